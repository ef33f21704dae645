"""What a comparison measures: a rate for each task. Rates that belong together are a family."""

from collections import defaultdict
from typing import Any, NamedTuple

import sinter

from blockcolor.studies.intervals import Interval

_DISTANCE_KEYS = ("d", "distance")
_ROUNDS_KEYS = ("r", "rounds")
# Experiments that differ only in this ran the same code on different parts of a chip.
PATCH_KEY = "patch"


class ShotRate(NamedTuple):
    """One decoder's logical errors per shot on one circuit, with the size of that circuit.

    Attributes:
        reason: Why an estimate is wide or in doubt. Empty if it is neither.
        counts: The shots and errors behind the rate. None if it was estimated by splitting.
    """

    decoder: str
    json_metadata: dict[str, Any]
    error: Interval
    reason: str = ""
    qubits: int = 0
    observables: int = 1
    counts: sinter.AnonTaskStats | None = None

    @property
    def microseconds(self) -> float | None:
        """The time per shot. Estimates have none, nor have predictions recorded elsewhere."""
        if self.counts is None or not self.counts.seconds:
            return None
        return float(1e6 * self.counts.seconds / self.counts.shots)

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
    members: list[ShotRate]


def is_name(key: str, value: Any) -> bool:
    """Whether this item of metadata tells a kind of circuit, and not its size or its noise."""
    return isinstance(value, str) or key in ("code", "c")


def families_of(rates: list[ShotRate], *, across: tuple[str, ...] = ()) -> list[Family]:
    """Members differ in distance, and may differ in the keys that the families run `across`.

    Other numbers, such as a count of qubits, may grow with distance. So they part families only
    where two members could not be told apart otherwise.
    """
    families = []
    for family in _grouped(rates, across, by_numbers=False):
        places = {(e.distance, *map(e.json_metadata.get, across)) for e in family.members}
        is_clear = len(places) == len(family.members)
        families += [family] if is_clear else _grouped(family.members, across, by_numbers=True)
    return families


def memories_of(rates: list[ShotRate]) -> list[Family]:
    """The families whose members may differ in their rounds and patches too."""
    return families_of(rates, across=(*_ROUNDS_KEYS, PATCH_KEY))


def _grouped(rates: list[ShotRate], across: tuple[str, ...], *, by_numbers: bool) -> list[Family]:
    groups = defaultdict(list)
    for rate in sorted(rates, key=lambda each: each.distance or 0):
        shared = tuple(
            (key, value)
            for key, value in rate.json_metadata.items()
            if key not in (*_DISTANCE_KEYS, *across)
            and (by_numbers or key == "p" or is_name(key, value))
        )
        groups[shared, rate.decoder, rate.rounds is None].append(rate)
    return [Family(dict(shared), members) for (shared, *_), members in groups.items()]
