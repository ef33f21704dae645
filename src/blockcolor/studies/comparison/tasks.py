"""What a comparison is asked: sinter's tasks, each of which gets a measurement of its rate."""

import abc
import os
import sys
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


class NamedTask(sinter.Task):  # type: ignore[misc]
    """Its `identity` names it in the figures.

    That may depend on the other tasks of a comparison. Its `json_metadata` is part of its strong
    id, so that must stay as it is for a stored run to resume.
    """

    def __init__(self, identity: dict[str, Any], **fields: Any) -> None:
        super().__init__(**fields)
        self.identity = identity


class Measurement(Assignment):
    """An assignment that finds one decoder's error rate on one circuit.

    Attributes:
        path: The file that it resumes from.
        advice: A sentence on how to get an estimate where there is only an upper limit.
    """

    advice: str

    def __init__(self, task: NamedTask, path: Path, needs: Assignment | None = None) -> None:
        super().__init__(task, needs)
        self.strong_id: str = task.strong_id()
        self.path, self._identity = path, task.identity

    @abc.abstractmethod
    def rate(self) -> ShotRate | None:
        """The rate so far, if there is any."""

    def remarks(self) -> list[str]:
        """Paragraphs that the reader of its rate should see."""
        return []

    def _rate_of(
        self, error: Interval, reason: str = "", counts: sinter.AnonTaskStats | None = None
    ) -> ShotRate:
        task, sizes = self.task, (self._qubits, self.task.circuit.num_observables)
        return ShotRate(task.decoder, self._identity, error, reason, *sizes, counts)

    @cached_property
    def _qubits(self) -> int:
        return len(used_qubits(self.task.circuit))


def tasks_of(circuits: dict[str, stim.Circuit], decoders: list[str]) -> list[NamedTask]:
    """Takes circuits by their paths. One that cannot be decoded is skipped, with a message."""
    tasks = []
    names = [_metadata_of(path) for path in circuits]
    # Files of one name in several folders make each of the folders a group of its own.
    has_namesakes = any(names.count(each) > 1 for each in names)
    for place, (path, circuit) in enumerate(circuits.items()):
        placed = {**names[place], "folder": os.path.dirname(path)}
        metadata = placed if names[place] in names[:place] else names[place]
        try:
            tasks += tasks_for(circuit, metadata, decoders, placed if has_namesakes else metadata)
        except ValueError as error:
            say_skipped(path, error)
    if not tasks:
        raise ValueError("None of the circuits can be decoded.")
    return tasks


def tasks_for(
    circuit: stim.Circuit,
    metadata: Any,
    decoders: list[str],
    identity: dict[str, Any] | None = None,
) -> list[NamedTask]:
    """The tasks have the strong ids that `sinter collect` would give them."""
    # Stim rounds probabilities when it sends a circuit to a worker, where sinter makes the model.
    circuit = stim.Circuit(str(circuit))
    dem = sinters_model(circuit)  # The strong id hashes it.
    fields = {"circuit": circuit, "detector_error_model": dem, "json_metadata": metadata}
    return [NamedTask(identity or metadata, decoder=name, **fields) for name in decoders]


def say_skipped(path: str | Path, error: ValueError) -> None:
    print(f"Skipping {path}: {str(error).splitlines()[0]}", file=sys.stderr)


def _metadata_of(path: str) -> dict[str, Any]:
    """As `--metadata_func auto` reads a file's name, or else sinter's default."""
    try:
        return dict(sinter.comma_separated_key_values(path))
    except ValueError:
        return {"path": path}
