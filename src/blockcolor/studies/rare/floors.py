"""Looks for error floors: failures that need so few faults that they dominate at low noise.

Other failures would hide them at higher scales, so they are sought at the model's own noise.
"""

from dataclasses import dataclass, field

import numpy as np

from blockcolor.arrays import Floats, Ints
from blockcolor.studies.rare.chains import Chains
from blockcolor.studies.rare.faults import FaultLists, no_ints
from blockcolor.studies.rare.poisson import drawn
from blockcolor.studies.rare.turns import Tally, Turn

# Single faults are tried many to a shot, but sparsely enough that they seldom meet.
DETECTORS_PER_FAULT = 64
# Nearly every shot with a culprit fails, and computing a failure's boost takes time. So a batch of
# such shots has at most this many.
MAX_BLAMED = 100


def no_floats() -> Floats:
    return np.empty(0)


@dataclass
class Survey:
    """Tries each face alone, likeliest first. `culprits` are those that make the decoder fail."""

    tried: int = 0
    culprits: Ints = field(default_factory=no_ints)

    def advance(self, turn: Turn, tally: Tally, allowance: float) -> None:
        judge, noise = turn.judge, turn.judge.noise
        width = max(noise.model.num_detectors // DETECTORS_PER_FAULT, 1)
        count = tally.next_size(turn, allowance, width)
        # Faces with similar rates are shuffled. Otherwise those that share a shot would be
        # neighbours on the lattice, as they are in the model.
        shuffled = np.random.default_rng(0).permutation(len(noise.rates))
        order = shuffled[
            np.argsort(-np.frexp(noise.rates[shuffled])[1].astype(np.int16), kind="stable")
        ]
        faces = order[self.tried : self.tried + count * width]
        count = -(-len(faces) // width)
        groups = FaultLists(count, np.arange(len(faces)) % count, faces)
        suspects = groups.where(judge.fails(groups)).faces
        if width > 1:
            suspects = suspects[judge.fails(FaultLists.of_rows(suspects[:, None]))]
        self.tried, self.culprits = self.tried + len(faces), np.append(self.culprits, suspects)
        tally.add(turn, count, FaultLists())

    def blame(self, turn: Turn, tally: Tally, allowance: float) -> None:
        """Samples plain shots, adds one culprit to each, and tallies those that fail."""
        noise = turn.judge.noise
        count = min(tally.next_size(turn, allowance, noise.total), MAX_BLAMED)
        added = self.culprits[drawn(turn.rng, np.cumsum(noise.rates[self.culprits]), count)]
        shots = noise.fresh(turn.rng, count, 1.0) + FaultLists.of_rows(added[:, None])
        tally.add(turn, count, shots.where(turn.judge.fails(shots)))


@dataclass
class Planting:
    """Samples shots with a chain added, and keeps the boost of each that fails."""

    tally: Tally = field(default_factory=Tally)
    boosts: Floats = field(default_factory=no_floats)

    def advance(self, turn: Turn, allowance: float) -> None:
        noise, planter = turn.judge.noise, turn.judge.planter
        count = self.tally.next_size(turn, allowance, noise.total)
        chains = planter.chains(turn.rng, count)
        shots = noise.fresh(turn.rng, count, 1.0) + FaultLists.of_rows(chains.rows)
        is_wrong = turn.judge.fails(shots)
        failures = shots.where(is_wrong)
        boosts = planter.boosts(failures, Chains(chains.kinds[is_wrong], chains.rows[is_wrong]))
        self.boosts = np.append(self.boosts, boosts[~np.isnan(boosts)])
        self.tally.add(turn, count, failures.where(~np.isnan(boosts)))
