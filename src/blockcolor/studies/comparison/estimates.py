"""A comparison's rates with their intervals, however they were measured, and their curves."""

from collections import defaultdict
from typing import Any, NamedTuple

import sinter

from blockcolor.model.circuit_text import used_qubits
from blockcolor.studies.rare.pooling import counted_interval, is_firm

_DISTANCE_KEYS = ("d", "distance")
_ROUNDS_KEYS = ("r", "rounds")
# Experiments that differ only in this ran the same code on different parts of a chip.
PATCH_KEY = "patch"


class Estimate(NamedTuple):
    """Logical errors per shot, as in `ErrorRate`, with the size of the circuit."""

    decoder: str
    json_metadata: dict[str, Any]
    rate: float
    low: float
    high: float
    reason: str
    qubits: int = 0
    observables: int = 1

    @classmethod
    def of(cls, task: sinter.Task, rate: float, low: float, high: float, reason: str) -> "Estimate":
        sizes = len(used_qubits(task.circuit)), task.circuit.num_observables
        return cls(task.decoder, task.json_metadata, rate, low, high, reason, *sizes)

    @classmethod
    def counted(cls, task: sinter.Task, stats: sinter.TaskStats) -> "Estimate":
        kept = stats.shots - stats.discards
        return cls.of(task, stats.errors / kept, *counted_interval(stats.errors, kept), "")

    @property
    def firm(self) -> bool:
        return is_firm(self.low, self.high)

    @property
    def distance(self) -> float | None:
        return self._number(_DISTANCE_KEYS)

    @property
    def rounds(self) -> float | None:
        return self._number(_ROUNDS_KEYS)

    def _number(self, keys: tuple[str, ...]) -> float | None:
        values = (self.json_metadata.get(key) for key in keys)
        return next((each for each in values if isinstance(each, int | float) and each > 0), None)


class Family(NamedTuple):
    """One decoder on circuits that differ only in size or patch, and have the `shared` metadata."""

    shared: dict[str, Any]
    members: list[Estimate]


def is_name(key: str, value: Any) -> bool:
    """Whether this item of metadata tells a kind of circuit, and not its size or its noise."""
    return isinstance(value, str) or key in ("code", "c")


def families_of(results: list[Estimate], *, across: tuple[str, ...] = ()) -> list[Family]:
    """Members differ in distance, and may differ in the keys that the families run `across`.

    Other numbers, such as a count of qubits, may grow with distance. So they part families only
    where two members could not be told apart otherwise.
    """
    families = []
    for family in _grouped(results, across, by_numbers=False):
        places = {(e.distance, *map(e.json_metadata.get, across)) for e in family.members}
        is_clear = len(places) == len(family.members)
        families += [family] if is_clear else _grouped(family.members, across, by_numbers=True)
    return families


def memories_of(results: list[Estimate]) -> list[Family]:
    """The families whose members may differ in their rounds and patches too."""
    return families_of(results, across=(*_ROUNDS_KEYS, PATCH_KEY))


def _grouped(results: list[Estimate], across: tuple[str, ...], *, by_numbers: bool) -> list[Family]:
    groups = defaultdict(list)
    for result in sorted(results, key=lambda each: each.distance or 0):
        shared = tuple(
            (key, value)
            for key, value in result.json_metadata.items()
            if key not in (*_DISTANCE_KEYS, *across)
            and (by_numbers or key == "p" or is_name(key, value))
        )
        groups[shared, result.decoder, result.rounds is None].append(result)
    return [Family(dict(shared), members) for (shared, *_), members in groups.items()]
