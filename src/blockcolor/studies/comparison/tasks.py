"""What a comparison is asked: sinter's tasks, each of which gets a measurement of its rate."""

import abc
import collections
import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits
from blockcolor.files.models import read_circuit
from blockcolor.files.tables import label_of
from blockcolor.gates.circuit_text import used_qubits
from blockcolor.gates.loss_marks import has_loss
from blockcolor.peers import Decoders, TaskWithDecoder, decoders_named, with_gaps
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.intervals import Interval
from blockcolor.studies.rare.judge import check_has_observable, sinters_model
from blockcolor.studies.workers.schedule import Assignment

Postselection: TypeAlias = Callable[[int, Any, Sequence[float]], object]
"""Takes a detector's index, its task's metadata and its coordinates. True discards its events."""
_KEPT_FIELDS = (
    "detector_error_model",
    "postselection_mask",
    "postselected_observables_mask",
    "collection_options",
)


class NamedTask(TaskWithDecoder):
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

    @property
    def label(self) -> str:
        return label_of(self._identity)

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


def tasks_of(
    circuits: dict[str, stim.Circuit],
    decoders: Decoders,
    postselection: Postselection | None = None,
) -> list[NamedTask]:
    """Takes circuits by their paths. One that cannot be decoded is skipped, with a message."""
    tasks = []
    for path, (metadata, identity) in _names_of(list(circuits)).items():
        mask = postselection_mask(circuits[path], metadata, postselection)
        try:
            tasks += tasks_for(
                circuits[path], metadata, decoders, identity, postselection_mask=mask
            )
        except ValueError as error:
            say_skipped(path, error)
    if not tasks:
        raise ValueError("None of the circuits can be decoded.")
    return tasks


def tasks_from(given: Iterable[object], decoders: Decoders, *, gaps: bool) -> list[NamedTask]:
    """Takes sinter's tasks, circuits and paths. A task that names a decoder gets only that one."""
    is_single = isinstance(given, str | stim.Circuit) or not isinstance(given, Iterable)
    if not (items := [given] if is_single else list(given)):
        raise ValueError("Expected at least one task.")
    paths = _names_of([os.fspath(each) for each in items if isinstance(each, str | os.PathLike)])
    known, groups = decoders_named(decoders), []
    for place, item in enumerate(items):
        if isinstance(item, str | os.PathLike):
            metadata, identity = paths[os.fspath(item)]
            task = sinter.Task(circuit=read_circuit(os.fspath(item)), json_metadata=metadata)
        elif isinstance(item, stim.Circuit | sinter.Task):
            task = item if isinstance(item, sinter.Task) else sinter.Task(circuit=item)
            identity = _identity_of(task.json_metadata) or {"task": place}
        else:
            kind = type(item).__name__
            raise ValueError(f"Expected a sinter.Task, a stim.Circuit or a path, but got a {kind}.")
        own = known if task.decoder is None else decoders_named([task.decoder], known)
        circuit = read_circuit(task.circuit_path) if task.circuit is None else task.circuit
        fields = {name: getattr(task, name) for name in _KEPT_FIELDS}
        own = with_gaps(own) if gaps else own
        groups.append(tasks_for(circuit, task.json_metadata, own, identity, **fields))
    tasks = list({each.strong_id(): each for group in groups for each in group}.values())
    # Tasks with one name would share a cell of the tables, so their places tell them apart.
    copies = collections.Counter((each.decoder, frozenset(each.identity.items())) for each in tasks)
    for place, group in enumerate(groups):
        for each in group:
            if copies[each.decoder, frozenset(each.identity.items())] > 1:
                each.identity = {**each.identity, "task": place}
    return tasks


def tasks_for(
    circuit: stim.Circuit,
    metadata: Any,
    decoders: Decoders,
    identity: dict[str, Any] | None = None,
    **fields: Any,
) -> list[NamedTask]:
    """The tasks have these `fields` of sinter's, and the strong ids that it would give them."""
    # Stim rounds probabilities when it sends a circuit to a worker, where sinter makes the model.
    circuit = stim.Circuit(str(circuit))
    if fields.get("detector_error_model") is None:
        fields["detector_error_model"] = sinters_model(circuit)  # The strong id hashes it.
    elif has_loss(circuit):
        raise ValueError(
            "The circuit loses atoms, which no detector error model can state. Leave the task's "
            "detector_error_model out, and each decoder gets a model that allows for the loss."
        )
    check_has_observable(circuit, "The circuit")
    fields |= {"circuit": circuit, "json_metadata": metadata}
    return [
        NamedTask(identity or metadata, decoder=name, method=method, **fields)
        for name, method in decoders_named(decoders).items()
    ]


def postselection_mask(
    circuit: stim.Circuit, metadata: Any, postselection: Postselection | None
) -> Bits | None:
    """None if no detector is chosen, as in sinter, whose strong id covers the mask."""
    if postselection is None:
        return None
    places = sorted(circuit.get_detector_coordinates().items())
    if not any(chosen := [bool(postselection(index, metadata, each)) for index, each in places]):
        print(f"No detector of {label_of(metadata)} is postselected.", file=sys.stderr)
        return None
    return np.packbits(chosen, bitorder="little")


def say_skipped(path: str | Path, error: ValueError) -> None:
    print(f"Skipping {path}: {str(error).splitlines()[0]}", file=sys.stderr)


def _names_of(paths: list[str]) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """The metadata and the identity of each file."""
    paths, found = list(dict.fromkeys(paths)), {}
    names = [_metadata_of(path) for path in paths]
    # Files of one name in several folders make each of the folders a group of its own.
    has_namesakes = any(names.count(each) > 1 for each in names)
    for place, path in enumerate(paths):
        placed = {**names[place], "folder": os.path.dirname(path)}
        metadata = placed if names[place] in names[:place] else names[place]
        found[path] = metadata, placed if has_namesakes else metadata
    return found


def _identity_of(metadata: Any) -> dict[str, Any]:
    """Any JSON as a flat dict of numbers and text."""
    try:
        plain = json.loads(json.dumps(metadata))
    except TypeError as error:
        raise ValueError(f"Expected a task's json_metadata to be JSON: {error}.") from None
    items = plain if isinstance(plain, dict) else {} if plain is None else {"task": plain}
    return {k: v if isinstance(v, int | float | str) else json.dumps(v) for k, v in items.items()}


def _metadata_of(path: str) -> dict[str, Any]:
    """As `--metadata_func auto` reads a file's name, or else sinter's default."""
    try:
        return dict(sinter.comma_separated_key_values(path))
    except ValueError:
        return {"path": path}
