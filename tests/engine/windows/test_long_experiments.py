"""Experiments that are decoded in windows, in batches and as streams."""

import functools
import tracemalloc

import numpy as np
import pymatching
import pytest
import stim
from experiments import colour, decoder, dem_with, model, model_of, surface_code
from twins import at_most, failures, is_no_worse, sampled_from, sparse_errors_of

import blockcolor


def unwindowed(dem):
    """Decodes shots with their detectors shuffled, so that time has no direction."""
    effects, probabilities = sparse_errors_of(dem)
    order = np.random.default_rng(0).permutation(dem.num_detectors)
    columns = np.r_[order, dem.num_detectors : effects.shape[1]]
    made = blockcolor.Decoder(dem_with(effects[:, columns], probabilities, dem.num_detectors))
    return lambda shots: made.decode_batch(shots[:, order])


LONG = {
    "one basis": (lambda: model_of(colour("si1000", 3, 0.001, rounds=60)), 400),
    "quiet": (lambda: model_of(colour("si1000", 5, 0.001, rounds=60)), 800),
    "both bases": (lambda: model("windows, both bases"), 200),
    "torus": (lambda: model_of(colour("phenom", 4, 0.005, rounds=60, code="torus")), 200),
}


@pytest.mark.parametrize(("make", "count"), LONG.values(), ids=LONG)
def test_windows_are_as_accurate_as_the_whole_and_have_honest_gaps(make, count):
    dem = make()
    shots, flips = sampled_from(dem, count)

    predictions, gaps = blockcolor.Decoder(dem).decode_batch_with_gaps(shots)

    assert is_no_worse(predictions, unwindowed(dem)(shots), flips)
    wrong, expected = (predictions != flips).any(axis=1), np.sum(1 / (1 + np.exp(gaps)))
    assert 5 <= wrong.sum() <= 0.2 * count
    assert wrong.sum() < at_most(1.5 * expected)
    assert expected < 1.5 * at_most(wrong.sum())
    is_sure = gaps > np.median(gaps)
    promised = np.sum(1 / (1 + np.exp(gaps[is_sure])))
    assert promised < 0.3 * expected  # Gaps that tell nothing would promise half.
    assert wrong[is_sure].sum() <= at_most(1.5 * promised)


def test_a_flattened_loop_is_as_accurate_as_the_loop():
    dem = model("windows")
    shots, flips = sampled_from(dem, 300)
    flat = blockcolor.Decoder(dem.flattened()).decode_batch(shots)
    assert failures(flat, flips) < 0.15 * flips.sum()
    assert is_no_worse(flat, decoder("windows").decode_batch(shots), flips)


def test_ten_times_the_rounds_keeps_the_error_rate_per_round():
    rates = []
    for rounds, count in ((20, 4000), (200, 400)):
        dem = model_of(colour("si1000", 5, 0.001, rounds=rounds))
        shots, flips = sampled_from(dem, count)
        wrong = failures(blockcolor.Decoder(dem, effort="fast").decode_batch(shots), flips)
        rates.append(-np.log1p(-2 * wrong / count) / 2 / rounds)
    assert rates[1] == pytest.approx(rates[0], rel=0.6)


@pytest.mark.parametrize("effort", ["fast", "default"])
def test_a_long_surface_code_is_no_worse_than_correlated_matching(effort):
    dem = surface_code(9, 0.004, rounds=50).detector_error_model(decompose_errors=True)
    shots, flips = sampled_from(dem, 300)
    matching = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True)
    theirs = matching.decode_batch(shots, enable_correlations=True)
    assert is_no_worse(decoder("matched windows", effort).decode_batch(shots), theirs, flips)


def test_errors_above_a_half_in_a_loop_are_presumed_in_batches_and_streams():
    body = "error(0.998) D0 L0\nerror(1) D1 D3\n"
    body += "error(0.002) D0 D1\nerror(0.002) D1 D2\nerror(0.002) D2"
    timelike = "\n".join(f"error(0.002) D{k} D{k + 3}" for k in range(3))
    dem = stim.DetectorErrorModel(f"repeat 201 {{\n{body}\n{timelike}\nshift_detectors 3\n}}")
    shots, flips = sampled_from(dem, 200)
    made = blockcolor.Decoder(dem)
    stream = made.stream(shots=200)

    for piece in np.array_split(shots, 7, axis=1):
        stream.push(piece)

    assert failures(made.decode_batch(shots), flips) <= 8
    np.testing.assert_array_equal(stream.finish(), made.decode_batch(shots))


@pytest.mark.parametrize("length", [100, 6000])
def test_a_logical_that_runs_lengthwise_keeps_its_distance(length):
    loop = f"repeat {length} {{\nerror(0.3) D0 D1\nshift_detectors 1\n}}"
    dem = stim.DetectorErrorModel(f"error(0.3) D0 L0\n{loop}\nerror(0.3) D0")
    shots, flips = sampled_from(dem, 300)
    assert failures(blockcolor.Decoder(dem).decode_batch(shots), flips) == 0


def test_a_long_check_matrix_gets_its_lightest_correction():
    checks = np.eye(199, 200, dtype=int) + np.eye(199, 200, k=1, dtype=int)
    errors = np.random.default_rng(0).random((100, 200)) < 0.3
    made = blockcolor.Decoder(checks, error_probabilities=0.3)
    np.testing.assert_array_equal(made.decode_batch(errors @ checks.T % 2), errors)


def dead_end():
    """Far back in time the likelier of two errors looks right, but only the other fits the end."""
    start = "error(0.1) D0 L0\nerror(0.1) D0 D1 L1"
    body = "error(0.4) D0 D2\nerror(0.4) D1 D3\nshift_detectors 2"
    return stim.DetectorErrorModel(f"{start}\nrepeat 100 {{\n{body}\n}}")


def test_a_window_that_leaves_the_next_no_way_out_is_undone():
    dem = dead_end()
    shots, flips = sampled_from(dem, 100)
    made, effects = blockcolor.Decoder(dem), sparse_errors_of(dem)[0]
    np.testing.assert_array_equal(made.decode_batch(shots), flips)
    for shot, flip in zip(shots[:10], flips, strict=False):
        assert (effects[made.decode_to_errors(shot)].sum(axis=0) % 2).tolist() == [*shot, *flip]


def test_shots_at_a_dead_end_and_others_keep_their_own_weights_in_one_batch():
    dem = dead_end()
    shots = np.vstack([sampled_from(dem, 6)[0], np.arange(202) == 201, sampled_from(dem, 3)[0]])
    made = blockcolor.Decoder(dem)
    alone = [made.decode(shot, return_weight=True)[1] for shot in shots]
    np.testing.assert_allclose(made.decode_batch(shots, return_weights=True)[1], alone)


def test_a_stream_that_meets_a_dead_end_says_so():
    shot = np.arange(202) == 201
    stream = blockcolor.Decoder(dead_end()).stream()
    stream.push(shot)
    with pytest.raises(ValueError, match="decode_batch"):
        stream.finish()
    with pytest.raises(ValueError, match="Start another"):
        stream.finish()


def test_the_memory_of_a_stream_does_not_grow_with_the_rounds():
    peaks = []
    for rounds in (60, 60, 500):
        made = blockcolor.Decoder(surface_code(3, 0.001, rounds=rounds), effort="fast")
        stream, piece = made.stream(shots=128), np.zeros((128, 8), dtype=np.uint8)
        tracemalloc.start()
        for _ in range(rounds):
            stream.push(piece)
        assert not stream.finish().any()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The first run warms up. The last is pushed 128 * 4000 bytes.
    assert peaks[2] < peaks[1] + 100_000


@functools.cache
def chain():
    return blockcolor.Decoder(
        stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1\ndetector D2")
    )


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([0, 0], r"shape \(2, k\), but got shape \(2,\)"),
        ([[0]], r"shape \(2, k\)"),
        (0, r"shape \(2, k\)"),
        ([[0, 0, 0]] * 2, "3 detectors in all, but 1 have been pushed and these are 3 more"),
        ([[0], [2]], "shot 1 has 2"),
        ([[0.5], [0]], "shot 0 has 0.5"),
        ([["0"], ["1"]], "dtype"),
    ],
)
def test_a_wrong_push_is_refused_and_ignored(events, message):
    stream = chain().stream(shots=2)
    stream.push([[1], [1]])
    with pytest.raises(ValueError, match=message):
        stream.push(events)
    with pytest.raises(ValueError, match="only 1 have been pushed"):
        stream.finish()
    stream.push([[0, 0], [1, 0]])
    assert stream.finish().tolist() == [[1], [0]]


def test_a_stream_ends_with_its_answer_or_with_an_unexplained_shot():
    done, failed = chain().stream(), chain().stream(shots=2)
    done.push([1, 0, 0])
    failed.push([[0, 0, 0], [0, 0, 1]])
    assert done.finish().tolist() == [[1]]
    with pytest.raises(ValueError, match=r"No set of errors .* shot 1 "):
        failed.finish()
    for call in (done.finish, lambda: done.push([]), failed.finish):
        with pytest.raises(ValueError, match="Start another"):
            call()


@pytest.mark.parametrize("count", [0, -1, 1.0, True, None, "2"])
def test_shots_and_threads_are_positive_integers(count):
    with pytest.raises(ValueError, match="shots to be a positive integer"):
        chain().stream(shots=count)
    with pytest.raises(ValueError, match="threads to be a positive integer"):
        chain().decode_batch([[0, 0, 0]], threads=count)
