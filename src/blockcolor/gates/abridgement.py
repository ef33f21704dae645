"""A short circuit that stands in for a long one, whose middle rounds are all alike.

Of each long stretch of equal rounds, only the start, one period from the middle, and the end are
kept. A detector of a round that was cut has a twin in that middle period, with the same faults.
"""

import collections
import itertools
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Floats, Ints
from blockcolor.gates.sites import SitedCircuit, SitedLine
from blockcolor.gates.strengths import strengths_at
from blockcolor.model.dem import dem_from_circuit, model_from_dem

# A period has this many equal rounds, since their gates may permute two or three bases.
PERIOD_ROUNDS = 6
KEPT_PERIODS = 3
_WITH_COORDINATES = ("DETECTOR", "SHIFT_COORDS")


class Abridgement(NamedTuple):
    """Attributes:
    sited: The short circuit. Its sites are those of the long one.
    twins: For each detector of the long circuit, the one of the short circuit that is like it.
    tick_shifts: For each, how many more TICKs come before it than before its twin.
    """

    sited: SitedCircuit
    twins: Ints
    tick_shifts: Ints

    @classmethod
    def whole(cls, sited: SitedCircuit) -> "Abridgement":
        detectors = np.arange(sited.circuit.num_detectors)
        return cls(sited, detectors, np.zeros_like(detectors))

    @property
    def shifts(self) -> Ints:
        """Add a detector's shift to one near its twin, to get the one that is as near to it."""
        return np.arange(len(self.twins)) - self.twins


def abridged(sited: SitedCircuit) -> Abridgement:
    """The whole circuit if nothing repeats, or if a fault is felt over too many rounds to cut."""
    rounds = sited.rounds()
    numbers: dict[object, int] = {}
    kinds = np.array([numbers.setdefault(_shape_of(each), len(numbers)) for each in rounds])
    stand_ins = [_stand_ins(kinds, kept) for kept in (KEPT_PERIODS, KEPT_PERIODS + 1)]
    if (stand_ins[1] == np.arange(len(rounds))).all():
        return Abridgement.whole(sited)
    try:
        short, longer = (_cut(sited, rounds, each) for each in stand_ins)
        # If one more period changes no detector's faults, then no number of them does.
        is_alike = np.allclose(_firing(short), _firing(longer), rtol=1e-6, atol=0)
    except (ValueError, IndexError):  # Stim's errors for results that are read across a cut.
        is_alike = False
    return short if is_alike else Abridgement.whole(sited)


def _shape_of(lines: list[SitedLine]) -> tuple[object, ...]:
    return tuple(line.targets if line.name in _WITH_COORDINATES else line for line, _ in lines)


def _stand_ins(kinds: Ints, kept_periods: int) -> Ints:
    """For each round, the one that is kept in its place, which may be itself."""
    stand_ins, order = np.arange(len(kinds)), np.argsort(kinds, kind="stable")
    gaps = collections.Counter(np.diff(order)[np.diff(kinds[order]) == 0].tolist())
    period = PERIOD_ROUNDS * max(gaps, key=gaps.__getitem__, default=1)
    start = 0
    for is_repeated, run in itertools.groupby(kinds[period:] == kinds[:-period]):
        length = len(list(run))
        if is_repeated:
            cut = np.arange(max(length // period + 1 - kept_periods, 0) * period)
            stand_ins[start + 2 * period + cut] = start + period + cut % period
        start += length
    return stand_ins


def _cut(sited: SitedCircuit, rounds: list[list[SitedLine]], stand_ins: Ints) -> Abridgement:
    is_kept = stand_ins == np.arange(len(rounds))
    kept = list(itertools.compress(rounds, is_kept))
    names = [collections.Counter(line.name for line, _ in each) for each in kept]
    own = np.array([(each["DETECTOR"], each["TICK"]) for each in names])
    places = (np.cumsum(is_kept) - 1)[stand_ins]
    counts = own[places]
    shifts = counts.cumsum(axis=0) - own.cumsum(axis=0)[places]
    detector_shifts, tick_shifts = np.repeat(shifts, counts[:, 0], axis=0).T
    short = sited.with_lines([line for each in kept for line in each], sited.sites)
    return Abridgement(short, np.arange(len(tick_shifts)) - detector_shifts, tick_shifts)


def _firing(abridgement: Abridgement) -> Floats:
    """The summed strength of the faults of each detector of the long circuit."""
    lattice = model_from_dem(dem_from_circuit(abridgement.sited.circuit)).lattice
    return np.asarray(strengths_at(lattice.probabilities) @ lattice.faces)[abridgement.twins]
