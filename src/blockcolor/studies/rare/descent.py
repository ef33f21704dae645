"""Carries failures from a high scale of noise down to the model's own, by splitting.

Each failure has a weight, and the weights sum to the error rate at the present scale. The scale is
lowered in levels, and each level has three steps:

1. Copies of the failures are thinned: faults are dropped at random, to give shots at a lower scale.
   The copies that still fail are kept.
2. That misses the shots that fail at the lower scale but not at the higher one. To make up for
   them, fresh faults are added to each kept shot to bring it back to the higher scale, and this is
   tried until it fails. Its weight is multiplied by the number of tries, whose mean is the
   reciprocal of the chance of failing.
3. The shots are stirred by random moves of their faults. A move is undone if the shot stops
   failing.

The sum is unbiased however badly the moves mix. Poor mixing shows as variance instead: the weight
ends up on the descendants of only a few of the sampled failures, which are called roots.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from blockcolor.arrays import Floats, Ints
from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.poisson import resampled, sampled_faults
from blockcolor.studies.rare.turns import MAX_FAULTS, Tally, Turn

# We aim for these shares of the shots to still fail after a thinning, and after a move.
SURVIVAL = 0.2
ACCEPTANCE = 0.35
# Thinning is itself a random move, so a larger population is worth more than longer stirring.
STIRS = 3
MIN_POPULATION = 4
MAX_POPULATION = 2048
# One shot gets at most this many tries in step 2. Stopping there makes the estimate a little low.
MAX_TRIES = 64
# Steps are in the natural logarithm of the scale.
FIRST_STEP = 0.12
MAX_STEP = 0.7


@dataclass
class Descent:
    """The failures at the present scale, and how the next level will be made.

    Attributes:
        roots: For each failure, the index of the sampled failure that it descends from.
        allowance: What is left to spend, as a share of the run's limit.
        decode_cost: The recent cost of one decode, in the same unit.
        step: How far the next thinning lowers the logarithm of the scale.
        shares: For each kind of move, the share of a shot's faults that it changes.
    """

    scale: float
    shots: FaultLists
    weights: Floats
    roots: Ints
    allowance: float
    decode_cost: float
    step: float = FIRST_STEP
    stirs_left: int = 0
    shares: Floats = field(default_factory=lambda: np.array([0.15, 0.15, 0.08]))
    decodes: int = 0

    @classmethod
    def of(cls, turn: Turn, tally: Tally, scale: float, allowance: float) -> "Descent":
        """Starts a descent from the failures that were sampled at this scale."""
        roots = np.arange(tally.failures.count)
        # A shot that fails may cost far more to decode than the mean shot, so a few are timed.
        timed = turn.judge.fails(tally.failures.picked(roots[:MIN_POPULATION]))
        weights = np.full(len(roots), 1 / tally.shots)
        return cls(scale, tally.failures, weights, roots, allowance, turn.cost / len(timed))

    @property
    def is_done(self) -> bool:
        return self.scale == 1

    def advance(self, turn: Turn) -> None:
        if self.stirs_left:
            self._stir(turn)
        else:
            self._lower(turn)
        self.allowance = max(self.allowance - turn.cost, 0.0)
        self.decodes += int(turn.judge.spent.decodes)
        self.decode_cost += (turn.cost / turn.judge.spent.decodes - self.decode_cost) / 3

    def _lower(self, turn: Turn) -> None:
        judge, rng, height = turn.judge, turn.rng, math.log(self.scale)
        levels = max(round(height / self.step), 1)
        step = height / levels
        lower = self.scale * math.exp(-step) if levels > 1 else 1.0
        count = round(self._population(turn, levels) / SURVIVAL)
        parents = resampled(rng, self.weights, count)
        thinned = judge.noise.thinned(rng, self.shots.picked(parents), self.scale, lower)
        survives = judge.fails(thinned)
        # Survival is about exp(-step * the number of faults that a failure needs).
        needed = -math.log((survives.sum() + 0.5) / (count + 1)) / step
        ideal = min(-math.log(SURVIVAL) / needed, 2 * step, MAX_STEP)
        self.step = math.sqrt(self.step * ideal) if survives.any() else step / 2
        if survives.any():
            shots = thinned.where(survives)
            tries = _tries_to_fail(turn, shots, lower, self.scale)
            self.weights = self.weights.sum() / count * tries
            self.scale, self.shots, self.roots = lower, shots, self.roots[parents[survives]]
            self.stirs_left = STIRS

    def _population(self, turn: Turn, levels: int) -> float:
        # Higher levels get more of the allowance. Their decodes cost more, and a root whose
        # descendants all die there is lost for good.
        share = 1.5 / (levels + 0.5)
        decodes_each = 1 / SURVIVAL + 1.5 + STIRS * (levels > 1)
        affordable = share * self.allowance / (decodes_each * self.decode_cost)
        most = min(MAX_POPULATION, SURVIVAL * MAX_FAULTS / turn.judge.noise.total_at(self.scale))
        return max(min(affordable, most), MIN_POPULATION)

    def _stir(self, turn: Turn) -> None:
        noise, which = turn.judge.noise, self.stirs_left % 3
        move = (noise.nudged, noise.nudged, noise.redrawn)[which]
        proposed = move(turn.rng, self.shots, self.shares[which], self.scale)
        is_taken = turn.judge.fails(proposed)
        self.shots = self.shots.replaced(proposed, is_taken)
        self.shares[which] = min(self.shares[which] * math.exp(is_taken.mean() - ACCEPTANCE), 0.9)
        self.stirs_left -= 1


def _tries_to_fail(turn: Turn, shots: FaultLists, lower: float, scale: float) -> Floats:
    noise = turn.judge.noise
    dropped = np.cumsum(noise.rates_at(scale) - noise.rates_at(lower))
    tries, waiting = np.zeros(shots.count), np.arange(shots.count)
    while len(waiting) and tries.max() < MAX_TRIES:
        tries[waiting] += 1
        added = sampled_faults(turn.rng, len(waiting), dropped)
        waiting = waiting[~turn.judge.fails(shots.picked(waiting) + added)]
    return tries
