"""Models that are two bases but for a few detectors."""

from unittest import mock

import numpy as np
import pytest
from experiments import bridged, colour, model_of
from twins import is_calibrated, is_no_worse, sampled_from

import blockcolor
from blockcolor.engine.solvers import methods
from blockcolor.model.bridges import bridges_of
from blockcolor.model.dem import model_from_dem


def test_the_planted_bridge_is_found():
    is_bridge = bridges_of(model_from_dem(bridged(7, 0.001)).lattice)
    assert is_bridge[0]
    assert is_bridge.sum() <= 3


@pytest.mark.parametrize(("noise", "p"), [("uniform", 0.001), ("bitflip", 0.05)])
def test_plain_memories_have_no_bridges(noise, p):
    assert bridges_of(model_from_dem(model_of(colour(noise, 7, p))).lattice) is None


def test_splitting_at_bridges_costs_no_accuracy_and_keeps_the_gap_of_the_empty_shot():
    dem = bridged(5, 0.003)
    shots, flips = sampled_from(dem, 3000)
    shots[0] = flips[0] = 0
    with mock.patch.object(methods, "BridgedSolver", wraps=methods.BridgedSolver) as made:
        predictions, gaps = blockcolor.Decoder(dem).decode_batch_with_gaps(shots)
    with mock.patch.object(methods, "bridges_of", return_value=None):
        whole = blockcolor.Decoder(dem).decode_batch_with_gaps(shots)

    assert made.called
    assert is_no_worse(predictions, whole.predictions, flips)
    assert is_calibrated((predictions != flips).any(axis=1), gaps)
    assert np.max(gaps) <= whole.gaps[0] + 0.01
