"""How often the glance settles a shot wrongly, as its margin in the policy rises.

Such shots are too rare to sample. So they are found at a higher noise and a low margin, and both
are then moved in steps. The ratio of the rates at two noises is the share of failures that survive
the removal of faults, over the share that survive their addition. Rates are good to about a factor
of 3.
"""

import dataclasses
import itertools
from pathlib import Path

import numpy as np
from hard_shots import Splitting
from measuring import arguments_of, write_csv

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.search.searcher import Searcher
from blockcolor.frontier.order import directions_of
from blockcolor.model.dem import model_from_dem
from blockcolor.model.problem import Problem, Shots
from blockcolor.model.set_maps import no_sets
from blockcolor.model.sides import sides_of

RESULTS = Path(__file__).with_suffix("") / "glance.csv"
CASES = [(9, 0.001), (9, 0.0003), (13, 0.001), (17, 0.001)]
MARGINS = [-12, -9, -6, -4, -2, 0, 2, 3.5, 5, 6.5, 7.5]
HIGH_NOISE, POPULATION, MOVES = 0.0022, 300, 30


class Glances(Splitting):
    """A shot fails if the glance settles it wrongly."""

    def __init__(self, dem):
        super().__init__(dem)
        self._problem = Problem.of(model_from_dem(dem).lattice)
        sides = sides_of(self._problem.lattice, self._problem.is_open)
        self._sides = sorted(sides, key=lambda side: -side.lattice.homology.nnz)

    def use(self, margin):
        policy = dataclasses.replace(POLICIES["default"], glance_margin=margin)
        directions = directions_of(self._sides[0].lattice)
        self._searcher = Searcher(self._problem, *self._sides, directions, policy)

    def settled_and_wrong(self, shots):
        events, flips = self.events_and_flips(shots)
        chosen = no_sets(len(events), self._sides[0].lattice.num_faces)
        is_settled = self._searcher.glance(Shots(events), chosen)
        return is_settled, (self._searcher.observables(chosen) != flips).any(axis=1)

    def fails(self, shots):
        return np.logical_and(*self.settled_and_wrong(shots))

    def survivors(self, shots, scale):
        """The share that fail, and a new population that is bred from those."""
        rows = np.flatnonzero(self.fails(shots))
        bred = shots[self._random.choice(rows, POPULATION)]
        return len(rows) / shots.shape[0], self.moved(bred, scale, MOVES)


def measure(scale):
    for distance, p in CASES:
        dem = memory_circuit(noise="si1000", distance=distance, p=p).detector_error_model()
        glances, decoder = Glances(dem), blockcolor.Decoder(dem)
        glances.use(MARGINS[0])
        scales = np.geomspace(HIGH_NOISE / p, 1, 2 + int(6 * np.log(HIGH_NOISE / p)))
        rate, shots = glances.survivors(glances.sampled(int(scale * 60_000), scales[0]), scales[0])
        for high, low in itertools.pairwise(scales):
            copies = shots[np.tile(np.arange(POPULATION), 5)]
            share, shots = glances.survivors(glances.thinned(copies, low / high), low)
            rate *= share / glances.fails(shots + glances.sampled(POPULATION, high - low)).mean()
        for margin in MARGINS[1:]:
            glances.use(margin)
            share, shots = glances.survivors(shots, 1)
            rate, (events, flips) = rate * share, glances.events_and_flips(shots)
            if margin > 0:
                settled = glances.settled_and_wrong(glances.sampled(5000, 1))[0].mean()
                if_searched = decoder.decode_batch_with_gaps(events).predictions != flips
                yield distance, p, margin, settled, rate, rate * (1 - if_searched.mean())


if __name__ == "__main__":
    header = ["d", "p", "margin", "share_settled", "wrongly_settled", "that_a_search_gets_right"]
    write_csv(RESULTS, header, measure(arguments_of(__doc__).scale))
