"""A run advances in short turns, and counts each cost as a share of the work that it plans."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from numpy.random import Generator

from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.judge import Judge
from blockcolor.studies.rare.work import Work

TURN_SECONDS = 1.0
# These bound a turn's memory.
MAX_SHOTS = 8192
MAX_FAULTS = 2_000_000
# A batch has at most this many times as many shots as were used to measure the decoder's speed.
MAX_GROWTH = 4


class Turn(NamedTuple):
    judge: Judge
    rng: Generator
    plan: Work

    @property
    def cost(self) -> float:
        """The work done so far in this turn, as a share of the plan."""
        return self.judge.spent.share_of(self.plan)


@dataclass
class Tally:
    """Shots that were all drawn in one way, with their cost and their failures."""

    shots: int = 0
    cost: float = 0.0
    seconds: float = 0.0
    failures: FaultLists = field(default_factory=FaultLists)

    def next_size(self, turn: Turn, allowance: float, faults_per_shot: float) -> int:
        """How many shots to draw now, if the whole tally may cost `allowance`."""
        sizes = [MAX_GROWTH * max(self.shots, 1), MAX_SHOTS, MAX_FAULTS / (faults_per_shot + 1)]
        if self.cost:
            sizes.append((allowance - self.cost) * self.shots / self.cost)
        if self.seconds and turn.plan.seconds < math.inf:
            sizes.append(TURN_SECONDS * self.shots / self.seconds)
        return max(int(min(sizes)), 1)

    def add(self, turn: Turn, shots: int, failures: FaultLists) -> None:
        self.shots += shots
        self.cost += turn.cost
        self.seconds += turn.judge.spent.seconds
        self.failures = FaultLists.stacked([self.failures, failures])

    def sample(self, turn: Turn, scale: float, allowance: float, most: int = MAX_SHOTS) -> None:
        """Draws a batch of plain shots."""
        noise = turn.judge.noise
        count = min(self.next_size(turn, allowance, noise.total_at(scale)), most)
        shots = noise.fresh(turn.rng, count, scale)
        self.add(turn, count, shots.where(turn.judge.fails(shots)))
