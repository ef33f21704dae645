"""What a comparison measures: a rate for each task. Rates that belong together are a family."""

import itertools
from typing import Any, NamedTuple

import sinter

from blockcolor.files.path_facts import REPEAT_KEY
from blockcolor.studies.intervals import Interval

_DISTANCE_KEYS = ("d", "distance")
_ROUNDS_KEYS = ("r", "rounds")
# Experiments that differ only in this ran the same code on different parts of a chip.
PATCH_KEY = "patch"
# The members of one memory may differ in these, besides their distance.
MEMORY_KEYS = (*_ROUNDS_KEYS, PATCH_KEY, REPEAT_KEY)


class ShotRate(NamedTuple):
    """One decoder's logical errors per shot on one circuit, with the size of that circuit.

    Attributes:
        json_metadata: What names the circuit in the tables, and decides its family.
        reason: Why an estimate is wide or in doubt. Empty if it is neither.
        counts: The shots and errors behind the rate. None if it was estimated by splitting.
        circuit_distance: The fewest faults found to make a logical error, if any were sought.
    """

    decoder: str
    json_metadata: dict[str, Any]
    error: Interval
    reason: str = ""
    qubits: int = 0
    observables: int = 1
    counts: sinter.AnonTaskStats | None = None
    circuit_distance: int | None = None

    @property
    def microseconds(self) -> float | None:
        """The time per shot. Estimates have none, nor have predictions recorded elsewhere."""
        if self.counts is None or not self.counts.seconds:
            return None
        return float(1e6 * self.counts.seconds / self.counts.shots)

    @property
    def distance(self) -> float | None:
        return self.number(*_DISTANCE_KEYS)

    @property
    def rounds(self) -> float | None:
        return self.number(*_ROUNDS_KEYS)

    def as_one_shot(self) -> "ShotRate":
        """Without its rounds, so that nothing is made of them."""
        kept = {key: value for key, value in self.json_metadata.items() if key not in _ROUNDS_KEYS}
        return self._replace(json_metadata=kept)

    def number(self, *keys: str) -> float | None:
        """The first positive number that the metadata has under these keys."""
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

    They agree in all else, except for whole numbers that grow with distance, as a count of qubits
    does. Any other number, such as a strength of noise, parts families.
    """
    rates = sorted(rates, key=lambda each: each.distance or 0)
    free = {*_DISTANCE_KEYS, *across}
    counts = {k for each in rates for k, v in each.json_metadata.items() if _is_count(k, v)}
    return [
        family
        for _, kin in _grouped(rates, free | counts)
        for family in _grouped(kin, free | {key for key in counts if _is_size(key, kin)})
    ]


def memories_of(rates: list[ShotRate]) -> list[Family]:
    """The families whose members may differ in their rounds, patches and repeats too."""
    return families_of(rates, across=MEMORY_KEYS)


def sizes_in(family: Family) -> list[str]:
    """The keys that differ between its members only because they grow with distance."""
    keys = {key for each in family.members for key in each.json_metadata}
    return sorted(keys - {*family.shared, *_DISTANCE_KEYS, *MEMORY_KEYS})


def _is_count(key: str, value: Any) -> bool:
    return isinstance(value, int) and key != "p" and not is_name(key, value)


def _is_size(key: str, rates: list[ShotRate]) -> bool:
    pairs = {(each.distance or 0, each.json_metadata.get(key, 0)) for each in rates}
    if len(pairs) < 2 or not all(isinstance(value, int) and value >= d for d, value in pairs):
        return False
    return all(a[0] < b[0] and a[1] < b[1] for a, b in itertools.pairwise(sorted(pairs)))


def _grouped(rates: list[ShotRate], free: set[str]) -> list[Family]:
    groups: dict[object, Family] = {}
    for rate in rates:
        shared = {key: value for key, value in rate.json_metadata.items() if key not in free}
        key = frozenset(shared.items()), rate.decoder, rate.rounds is None, rate.distance is None
        groups.setdefault(key, Family(shared, [])).members.append(rate)
    return list(groups.values())
