"""What a comparison is asked: sinter's tasks, each of which gets a measurement of its rate."""

import abc
import os
import sys
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import sinter
import stim

from blockcolor.gates.circuit_text import used_qubits
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.intervals import Interval
from blockcolor.studies.rare.judge import sinters_model
from blockcolor.studies.workers.schedule import Assignment


class Measurement(Assignment):
    """An assignment that finds one decoder's error rate on one circuit.

    Attributes:
        path: The file that it resumes from.
        advice: A sentence on how to get an estimate where there is only an upper limit.
    """

    advice: str

    def __init__(self, task: sinter.Task, path: Path, needs: Assignment | None = None) -> None:
        super().__init__(task, needs)
        self.strong_id: str = task.strong_id()
        self.path = path

    @abc.abstractmethod
    def rate(self) -> ShotRate | None:
        """The rate so far, if there is any."""

    def _rate_of(
        self, error: Interval, reason: str = "", counts: sinter.AnonTaskStats | None = None
    ) -> ShotRate:
        task, sizes = self.task, (self._qubits, self.task.circuit.num_observables)
        return ShotRate(task.decoder, task.json_metadata, error, reason, *sizes, counts)

    @cached_property
    def _qubits(self) -> int:
        return len(used_qubits(self.task.circuit))


def tasks_of(circuits: dict[str, stim.Circuit], decoders: list[str]) -> list[sinter.Task]:
    """Takes circuits by their paths. One that cannot be decoded is skipped, with a message."""
    tasks = []
    metadatas = told_apart((_metadata_of(path), os.path.dirname(path)) for path in circuits)
    for (path, circuit), metadata in zip(circuits.items(), metadatas, strict=True):
        try:
            tasks += tasks_for(circuit, metadata, decoders)
        except ValueError as error:
            say_skipped(path, error)
    if not tasks:
        raise ValueError("None of the circuits can be decoded.")
    return tasks


def tasks_for(circuit: stim.Circuit, metadata: Any, decoders: list[str]) -> list[sinter.Task]:
    """The tasks have the strong ids that `sinter collect` would give them."""
    # Stim rounds probabilities when it sends a circuit to a worker, where sinter makes the model.
    circuit = stim.Circuit(str(circuit))
    dem = sinters_model(circuit)  # The strong id hashes it.
    return [
        sinter.Task(circuit=circuit, detector_error_model=dem, decoder=name, json_metadata=metadata)
        for name in decoders
    ]


def told_apart(sources: Iterable[tuple[dict[str, Any], str]]) -> list[dict[str, Any]]:
    """Takes each source's metadata and folder. Metadata that came before gains its folder."""
    distinct: list[dict[str, Any]] = []
    for metadata, folder in sources:
        distinct.append({**metadata, "folder": folder} if metadata in distinct else metadata)
    return distinct


def say_skipped(path: str | Path, error: ValueError) -> None:
    print(f"Skipping {path}: {str(error).splitlines()[0]}", file=sys.stderr)


def _metadata_of(path: str) -> dict[str, Any]:
    """As `--metadata_func auto` reads a file's name, or else sinter's default."""
    try:
        return dict(sinter.comma_separated_key_values(path))
    except ValueError:
        return {"path": path}
