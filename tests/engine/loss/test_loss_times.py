"""The twin lists every time of loss. Each scar has a detector of its own, so beliefs are exact."""

import numpy as np
import pytest
import scipy.sparse

from blockcolor.engine.loss.evidence import BeliefGraph, FaceEvidence
from blockcolor.engine.loss.loss_times import AtomTables, Inference, Suspicions, weaken_biases
from blockcolor.gates.envelope import Scars
from blockcolor.gates.lives import NO_RESULT
from blockcolor.model.keys import ABSENT
from blockcolor.model.lattice import Incidence

VISITS, SCARS = 6, 8


@pytest.mark.parametrize("seed", range(5))
def test_a_scars_chance_is_its_posterior_given_the_other_scars_detectors(seed):
    rng = np.random.default_rng(seed)
    priors, noise = rng.uniform(0.001, 0.01, VISITS), rng.uniform(0.02, 0.2, SCARS)
    firsts, lasts = np.sort(rng.integers(VISITS, size=(2, SCARS)), axis=0)
    fired = rng.integers(2, size=SCARS, dtype=np.uint8)

    times = np.arange(VISITS)[:, np.newaxis]
    is_at_work = (firsts <= times) & (times <= lasts)
    likelihoods = np.where(is_at_work, 0.5, np.where(fired, noise, 1 - noise))
    weights = (priors * likelihoods.prod(axis=1))[:, np.newaxis] / likelihoods
    expected = (weights * is_at_work).sum(axis=0) / weights.sum(axis=0)

    spots, results = np.arange(SCARS), np.array([NO_RESULT] * (VISITS - 1) + [0])
    starts, scars = np.array([0, VISITS]), Scars(spots, firsts, lasts)
    atoms = AtomTables(
        starts, results, priors, np.array([0, SCARS]), scars, np.array([ABSENT]), spots
    )
    # A detector has its scar's face, and another for the rest of the noise.
    faces = scipy.sparse.csr_array(np.tile(np.eye(SCARS, dtype=np.uint8), 2))
    graph = BeliefGraph(Incidence.of(faces), np.concatenate([np.ones(SCARS), 1 - 2 * noise]))
    shots, biases = (fired[np.newaxis], np.ones((1, 1), dtype=np.uint8)), np.ones((1, SCARS))
    scratch = Suspicions.sized_for(atoms), FaceEvidence.sized_for(graph)
    weaken_biases(atoms, graph, Inference(rounds=2, trust=1.0), shots, scratch, biases)
    assert 1 - biases[0] == pytest.approx(expected, abs=1e-4)
