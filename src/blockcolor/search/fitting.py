"""Fits the ladder to a lattice. All that differs between models is derived here, from the model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from blockcolor._numba.rough import rough
from blockcolor.model.lattice import Lattice
from blockcolor.search import ladder
from blockcolor.search.ladder import Budget, Rung
from blockcolor.sweep.beliefs import LOWEST, Propagation

# The first rung's list has so many states for each error expected in a layer, over the typical
# weight of an error, since heavy ones are easier to tell apart. It stays within these bounds.
STATES_PER_ERROR, SHORTEST_LIST, LONGEST_LIST = 84, 48, 256
# A shot's own odds, such as erasures, lengthen its lists in the same proportion, up to this.
MAX_LENGTHENING = 3
# Thresholds and depths suit errors of this typical weight, as in a circuit at p = 0.001. They
# stretch in proportion to it, within these bounds: rarer errors would all fall below them.
TUNED_WEIGHT, MIN_STRETCH, MAX_STRETCH = 5.5, 0.85, 2.0
# A message's cap, times the root of the faces at a vertex: more faces make more short cycles.
OWN_CAP, OTHER_CAP = 5.0, 2.6
MAX_ROUNDS, MAX_OTHER_ROUNDS = 8, 4
PER_LAYER = 1.3
# The errors expected at a vertex, in circuits at p = 0.001 and 0.002.
QUIET, BUSY = 0.065, 0.1
# Where the sweeps of one side disagree by more nats, those of both would only disagree more.
CLOSE_DISAGREEMENT = 1.5
# Close calls are rare on a quiet lattice, so their bounds are this many times as wide.
QUIET_WIDENING = 2.0

_RUNG = np.dtype(
    [(name, np.int64) for name in ("threshold", "capacity", "hops", "sweeps")]
    + [(name, np.float64) for name in ("depth", "slack", "gap", "per_nat", "power")]
)


class FittedLadder(NamedTuple):
    """The ladder as the kernel takes it.

    Attributes:
        work: The states that a shot may take in all.
        layers: Those that a sweep passes: about the faces on a logical string.
        per_layer: The nats by which sweeps disagree if they differ in a piece of that many faces.
        usual_slack: The mean, on shots sampled from the model.
        slack_unit: What counts as one nat more: large where slack varies much between shots.
        most_lit: Shots with more lit vertices are noisier than the model, and so have more slack.
        crowding: Their slack grows as this power of the lit vertices, as clusters meet.
        extra_work: Each nat of slack, up to so many, allows the work again. Such shots are rare.
        agreement: Masses decide while two sweeps agree on them to within so many nats.
        entropy: A gap by mass exceeds that by weight by at most this.
        weight_trust: A gap by weight counts for this share of itself.
        unseen_gap: What a rival that no sweep saw is assumed to trail by.
        per_sweep: The nats by which sweeps that find the same correction are held to disagree.
        doubted_size: Blocks grow around pieces of so many faces,
        doubted_share: and around clusters with this share of the largest slack.
        largest_block: A block with more than this share of the vertices is the whole lattice.
    """

    rungs: np.ndarray
    repairs: np.ndarray
    rival_looks: np.ndarray
    propagation: Propagation
    other_propagation: Propagation
    work: float
    layers: float
    per_layer: float
    usual_slack: float = 0.0
    slack_unit: float = 1.0
    most_lit: float = math.inf
    crowding: float = 5.0
    extra_work: float = 15.0
    agreement: float = 2.0
    entropy: float = 4.0
    weight_trust: float = 0.5
    unseen_gap: float = 10.0
    per_sweep: float = 0.1
    doubted_size: int = 8
    doubted_share: float = 0.6
    largest_block: float = 0.6


class CloseCalls(NamedTuple):
    """Which shots of one basis go on to the joint rungs.

    Attributes:
        gap: Those with a smaller gap, and as much again as their slack,
        widest: up to this,
        disagreement: whose sweeps disagree by fewer nats.
    """

    gap: float
    widest: float
    disagreement: float


def close_calls(lattice: Lattice, budget: Budget) -> CloseCalls:
    widening = 1 + (QUIET_WIDENING - 1) * _quietness(lattice)
    return CloseCalls(budget.close_gap, widening * budget.widest_gap, widening * CLOSE_DISAGREEMENT)


def fitted(lattice: Lattice, layers: float, budget: Budget, *, is_seeded: bool) -> FittedLadder:
    weight = _typical_weight(lattice)
    length = STATES_PER_ERROR * float(lattice.probabilities.sum()) / layers / max(weight, 1)
    length = SHORTEST_LIST if is_seeded else min(max(length, SHORTEST_LIST), LONGEST_LIST)
    stretch = min(max(weight / TUNED_WEIGHT, MIN_STRETCH), MAX_STRETCH)
    # Light errors mislead. Beliefs about both bases count each face many times, so they are trusted
    # less. On one basis two sweeps can lose the same class, so more must agree, budget allowing.
    lightness = max(MIN_STRETCH * TUNED_WEIGHT / max(weight, 2), 1)
    distrust = lightness if is_seeded else 1
    quorum = 1 if is_seeded else max(lightness * min(budget.length, 1), 1)
    flipped, quietness = _flipped(lattice), _quietness(lattice)
    # On a quiet lattice few shots climb, so shallow upper rungs save little, and leave a floor.
    upper_depth = budget.depth + quietness * max(1 - budget.depth, 0)
    # On a busy one, too many close calls have slack for the upper joint rungs, and they mend none.
    joint_rungs = ladder.JOINT_RUNGS if quietness > 0.5 else ladder.JOINT_RUNGS[:2]

    def row(rung: Rung, *, is_first: bool) -> tuple[float, ...]:
        reach = stretch * (budget.depth if is_first else upper_depth)
        return (
            int(rough(rung.threshold**reach)) if rung.threshold else LOWEST,
            round(rung.length * length * budget.length * distrust**2),
            rung.hops,
            round(rung.sweeps * quorum) if is_first else rung.sweeps,
            rung.depth * reach * distrust,
            rung.slack + budget.tolerance,
            rung.gap * budget.caution,
            rung.per_nat * budget.caution,
            rung.power / distrust**2,
        )

    def table(rungs: Sequence[Rung]) -> np.ndarray:
        rows = [row(each, is_first=index == 0) for index, each in enumerate(rungs)]
        return np.array(rows, dtype=_RUNG)

    cap = 1 / math.sqrt(max(lattice.faces.nnz, 1) / max(lattice.num_vertices, 1))
    # News must cross a cluster, and clusters grow with the chance that a vertex is flipped.
    rounds = min(max(round((1.5 + 10 * flipped) * budget.rounds), 2), MAX_ROUNDS)
    return FittedLadder(
        rungs=table(joint_rungs if is_seeded else ladder.RUNGS),
        repairs=table(ladder.REPAIRS),
        rival_looks=table(ladder.RIVAL_LOOKS),
        propagation=Propagation(max(rounds, 3 * is_seeded), int(rough(min(cap * OWN_CAP, 1.0)))),
        other_propagation=Propagation(
            min(rounds + 1, MAX_OTHER_ROUNDS), int(rough(min(cap * OTHER_CAP, 1.0)))
        ),
        slack_unit=math.inf if is_seeded else 1.0,
        work=float(budget.work * lattice.num_faces),
        layers=float(layers),
        per_layer=PER_LAYER * quorum,
    )


def lengthened(fit: FittedLadder, factor: int) -> FittedLadder:
    rungs, repairs, rival_looks = tables = [each.copy() for each in fit[:3]]
    for table in tables:
        table["capacity"] *= factor
    return fit._replace(rungs=rungs, repairs=repairs, rival_looks=rival_looks)


def _flipped(lattice: Lattice) -> float:
    """The errors expected at a vertex."""
    faults = float(lattice.probabilities @ np.diff(lattice.faces.indptr))
    return faults / max(lattice.num_vertices, 1)


def _quietness(lattice: Lattice) -> float:
    return float(np.interp(_flipped(lattice), (QUIET, BUSY), (1, 0)))


def _typical_weight(lattice: Lattice) -> float:
    """The mean weight of the errors that happen."""
    shares = scipy.special.softmax(-np.logaddexp(0.0, lattice.weights))
    return float(shares @ lattice.weights)
