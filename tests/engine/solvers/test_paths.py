"""What must hold whichever way the default decoder solves a model."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from experiments import PATHS, decoder, model
from twins import sampled_from, sparse_errors_of


@pytest.mark.parametrize("name", PATHS)
def test_errors_explain_the_shot_flip_the_prediction_and_are_light(name):
    dem, made = model(name), decoder(name)
    effects, probabilities = sparse_errors_of(dem)
    weights = np.log((1 - probabilities) / probabilities)
    happened = np.random.default_rng(0).random((12, len(weights))) < probabilities
    shots = (happened @ effects % 2)[:, : dem.num_detectors]

    found = [made.decode_to_errors(shot) for shot in shots]

    flipped = [effects[errors].sum(axis=0) % 2 for errors in found]
    np.testing.assert_array_equal(flipped, np.hstack([shots, made.decode_batch(shots)]))
    # What really happened explains the shot too, so the lightest is no heavier.
    assert sum(weights[errors].sum() for errors in found) <= 1.02 * (happened @ weights).sum()


@pytest.mark.parametrize("name", PATHS)
def test_answers_do_not_depend_on_batch_or_thread(name):
    shots, _ = sampled_from(model(name), 20)
    made = decoder(name)
    expected = made.decode_batch_with_gaps(shots)

    with ThreadPoolExecutor(3) as pool:
        pieces = list(pool.map(made.decode_batch_with_gaps, np.split(shots[::-1], [1, 6])))

    assert (expected.gaps >= 0).all()
    np.testing.assert_array_equal(made.decode_batch(shots, threads=3), expected.predictions)
    for whole, parts in zip(expected, zip(*pieces, strict=True), strict=True):
        np.testing.assert_array_equal(np.concatenate(parts)[::-1], whole)


@pytest.mark.parametrize(
    ("name", "effort"), [("swept", "fast"), ("two lattices", "thorough"), ("windows", "fast")]
)
def test_a_pickle_keeps_its_model_and_effort(name, effort):
    shots, _ = sampled_from(model(name), 6)
    made = decoder(name, effort)
    copied = pickle.loads(pickle.dumps(made)).decode_batch_with_gaps(shots[::-1])
    for ours, theirs in zip(made.decode_batch_with_gaps(shots), copied, strict=True):
        np.testing.assert_array_equal(ours, theirs[::-1])


@pytest.mark.parametrize("name", PATHS)
def test_a_shot_that_is_told_its_errors_gets_them_right(name):
    """Errors far beyond what the code corrects, given as erasures or as all but certain."""
    dem, made = model(name), decoder(name)
    effects, _ = sparse_errors_of(dem)
    random, count = np.random.default_rng(0), dem.num_errors
    given = np.where(random.random((8, count)) < 0.3, 0.9999, 0.0)
    given[::2] = np.where(random.random((4, count)) < 6 / count, 0.5, 0.0)
    happened = random.random(given.shape) < given
    shots, flips = np.split(happened @ effects % 2, [dem.num_detectors], axis=1)
    stored = scipy.sparse.csr_array(given + 1)
    stored.data = given.ravel()

    np.testing.assert_array_equal(made.decode_batch(shots, error_probabilities=given), flips)
    np.testing.assert_array_equal(made.decode_batch(shots, error_probabilities=stored), flips)
    for shot, flip, own in zip(shots[:2], flips, given, strict=False):
        errors = made.decode_to_errors(shot, error_probabilities=own)
        assert (effects[errors].sum(axis=0) % 2).tolist() == [*shot, *flip]
        assert own[errors].all()


@pytest.mark.parametrize("name", PATHS)
def test_a_stream_gives_the_predictions_of_a_batch(name):
    shots, _ = sampled_from(model(name), 20)
    cuts = np.sort(np.random.default_rng(0).integers(shots.shape[1], size=12))
    stream = decoder(name).stream(shots=len(shots))
    for piece in np.split(shots, [0, *cuts, cuts[-1]], axis=1):
        stream.push(piece)
    np.testing.assert_array_equal(stream.finish(), decoder(name).decode_batch(shots))
