"""The glance settles most quiet shots, and none that has a far likelier class."""

import numpy as np
import pytest
from experiments import colour, model_of
from planting import neighbouring_faults, with_half_strings
from twins import at_most, failures, sampled_from

from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.search.searcher import Searcher
from blockcolor.frontier.order import directions_of
from blockcolor.model.dem import model_from_dem
from blockcolor.model.problem import Problem, Shots, effects
from blockcolor.model.set_maps import no_sets
from blockcolor.model.sides import sides_of


class Glancing:
    def __init__(self, dem, effort="default"):
        problem = Problem.of(lattice := model_from_dem(dem).lattice)
        side, other = sorted(
            sides_of(lattice, problem.is_open), key=lambda s: -s.lattice.homology.nnz
        )
        self.lattice, self.side = lattice, side
        self.searcher = Searcher(
            problem, side, other, directions_of(side.lattice), POLICIES[effort]
        )

    def __call__(self, shots):
        """Which shots are settled, and the faces of those."""
        chosen = no_sets(len(shots), self.side.lattice.num_faces)
        is_settled = self.searcher.glance(Shots(np.ascontiguousarray(shots, np.uint8)), chosen)
        return is_settled, self.searcher.faces(chosen[is_settled])


@pytest.mark.parametrize(
    ("distance", "rounds", "p", "effort", "share"),
    [(5, 5, 1e-4, "default", 0.95), (11, 5, 0.001, "default", 0.7), (19, 15, 0.001, "fast", 0.8)],
)
def test_most_quiet_shots_are_settled_by_faces_that_explain_them(
    distance, rounds, p, effort, share
):
    """The largest shots often need a repair."""
    dem = model_of(colour("si1000", distance, p, rounds=rounds))
    glance, (shots, flips) = Glancing(dem, effort), sampled_from(dem, 2000)

    is_settled, faces = glance(shots)

    assert is_settled.mean() > share
    own = glance.side.vertices
    np.testing.assert_array_equal(
        effects(faces, glance.lattice.faces)[:, own], shots[is_settled][:, own]
    )
    np.testing.assert_array_equal(effects(faces, glance.lattice.homology), flips[is_settled])


def test_a_shot_is_settled_alike_in_any_batch():
    dem = model_of(colour("si1000", 9, 0.0015, rounds=4))
    glance, (shots, _) = Glancing(dem), sampled_from(dem, 300)
    (forwards, faces), (backwards, others) = glance(shots), glance(shots[::-1])
    assert 0 < forwards.sum() < len(shots)
    np.testing.assert_array_equal(forwards, backwards[::-1])
    np.testing.assert_array_equal(faces.toarray(), others.toarray()[::-1])


@pytest.mark.parametrize("p", [1e-4, 0.001])
def test_chains_of_faults_are_not_settled_wrongly(p):
    dem = model_of(colour("si1000", 11, p, rounds=4))
    glance = Glancing(dem)
    for shots, flips, *_ in (with_half_strings(dem, 20, 50), neighbouring_faults(dem, 4, 20_000)):
        is_settled, faces = glance(shots)
        assert failures(effects(faces, glance.lattice.homology), flips[is_settled]) <= at_most(0.1)
