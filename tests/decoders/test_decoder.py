"""`Decoder` as users call it: arrays and check matrices."""

import pathlib
import pickle

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim
from twins import errors_of, failures, sampled

import blockcolor
from blockcolor.codes import memory_circuit

CHAIN = stim.DetectorErrorModel(
    "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2"
)
SHOTS = np.array([[1, 0, 0], [0, 0, 1], [1, 1, 0]])
FLIPS = [[1], [0], [0]]


@pytest.fixture(scope="module")
def chain():
    return blockcolor.Decoder.from_detector_error_model(CHAIN)


def read_only(array):
    return np.broadcast_to(array.astype(np.uint8), array.shape)


@pytest.mark.parametrize(
    "shots",
    [
        *(SHOTS.astype(dtype) for dtype in (bool, np.int8, np.uint16, ">i4", np.uint64, float)),
        SHOTS.tolist(),
        np.asfortranarray(SHOTS.astype(np.uint8)),
        np.repeat(SHOTS.astype(np.uint8), 2, axis=1)[:, ::2],
        read_only(SHOTS),
    ],
)
def test_any_kind_of_array(chain, shots):
    predictions = chain.decode_batch(shots)
    assert (predictions.dtype, predictions.tolist()) == (np.uint8, FLIPS)
    assert chain.decode(shots[0]).tolist() == FLIPS[0]
    np.testing.assert_array_equal(shots, SHOTS)


@pytest.mark.parametrize("shots", [[], np.zeros((0, 3))])
def test_an_empty_batch(chain, shots):
    assert chain.decode_batch(shots).shape == (0, 1)
    assert chain.decode_batch_with_gaps(shots).gaps.shape == (0,)


def test_bit_packing(chain):
    packed = np.packbits(SHOTS, axis=1, bitorder="little")
    flags = {"bit_packed_shots": True, "bit_packed_predictions": True}
    assert chain.decode_batch(packed, **flags).tolist() == FLIPS
    assert chain.decode_batch_with_gaps(packed, **flags).predictions.tolist() == FLIPS


@pytest.mark.parametrize(
    ("shots", "packed", "message"),
    [
        ([1, 0, 0], False, r"shape \(shots, 3\) .* but got shape \(3,\)"),
        ([[1, 0]], False, r"shape \(shots, 3\)"),
        ([[1, 0, 0]], True, r"shape \(shots, 1\)"),
        ([["1", "0", "0"]], False, "bool, integer or float dtype, but got <U1"),
        ([[1.0]], True, "bytes .* but got dtype float64"),
        ([[0, 0, 0], [0, 2, 0]], False, "shot 1 has 2 at position 1"),
        ([[0, -1, 0]], False, "shot 0 has -1"),
        ([[8]], True, "shot 0 has a bit set beyond"),
    ],
)
def test_wrong_arrays_are_refused(chain, shots, packed, message):
    with pytest.raises(ValueError, match=message):
        chain.decode_batch(shots, bit_packed_shots=packed)


@pytest.mark.parametrize("distance", [4, 24])
def test_an_unexplained_shot_is_named(distance):
    dem, shots, _ = sampled(
        memory_circuit(noise="bitflip", code="torus", distance=distance, p=0.001), 5000
    )
    shots[4500, 0] ^= 1
    decoder = blockcolor.Decoder.from_detector_error_model(dem)
    with pytest.raises(ValueError, match="shot 4500 ") as caught:
        decoder.decode_batch(shots)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    with pytest.raises(ValueError, match="No set of errors"):
        decoder.decode_to_errors(shots[4500])


REPETITION = np.eye(4, 5, dtype=int) + np.eye(4, 5, k=1, dtype=int)


@pytest.mark.parametrize("kind", [np.array, list, scipy.sparse.csc_matrix, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1, 1, 0, 0, 0]),
        ({"weights": [4, 4, 1, 1, 1]}, [0, 0, 1, 1, 1]),
        ({"weights": [4e6, 4e6, 1e6, 1e6, 1e6]}, [0, 0, 1, 1, 1]),
        ({"error_probabilities": [0.01, 0.01, 0.3, 0.3, 0.3]}, [0, 0, 1, 1, 1]),
        ({"faults_matrix": [[1, 0, 0, 0, 0], [0, 0, 0, 0, 1]]}, [1, 0]),
    ],
)
def test_check_matrices(kind, options, expected):
    decoder = blockcolor.Decoder.from_check_matrix(kind(REPETITION), **options)
    assert decoder.decode([0, 1, 0, 0]).tolist() == expected


def test_repetitions_mean_what_they_do_in_pymatching():
    options = {"repetitions": 3, "weights": np.linspace(30, 34, 5), "timelike_weights": 21.0}
    decoder = blockcolor.Decoder.from_check_matrix(REPETITION, **options)
    matching = pymatching.Matching.from_check_matrix(REPETITION, **options)
    shots = np.eye(12, dtype=np.uint8) ^ np.eye(12, k=5, dtype=np.uint8)
    np.testing.assert_array_equal(decoder.decode_batch(shots), matching.decode_batch(shots))
    for table in shots.reshape(12, 3, 4).transpose(0, 2, 1):
        np.testing.assert_array_equal(decoder.decode(table), matching.decode(table))


def test_a_large_check_matrix_gives_corrections():
    dem, shots, flips = sampled(memory_circuit(noise="bitflip", distance=25, p=0.04), 100)
    detectors, observables, _ = errors_of(dem)
    corrections = blockcolor.Decoder.from_check_matrix(detectors.T).decode_batch(shots)
    np.testing.assert_array_equal(corrections @ detectors % 2, shots)
    assert failures(corrections @ observables % 2, flips) == 0


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([1, 1], {}, "2D matrix"),
        ([[1, 2]], {}, "it holds 2"),
        ([[1, 1]], {"weights": [1, 2, 3]}, "one number or 2"),
        ([[1, 1]], {"error_probabilities": 1.5}, "between 0 and 1"),
        ([[1, 1]], {"faults_matrix": [[1]]}, "2 columns"),
        ([[1, 1]], {"repetitions": 0}, "positive integer"),
    ],
)
def test_wrong_check_matrices_are_refused(matrix, options, message):
    with pytest.raises(ValueError, match=message):
        blockcolor.Decoder.from_check_matrix(matrix, **options)


TRIANGLE = "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.01) D0 D2\nerror(1) L1"


@pytest.mark.parametrize("own", [None, [0.1, 0.1, 0.02, 1]])
def test_skipped_shots_predict_no_flip_and_leave_the_others_alone(own):
    made, shots = blockcolor.Decoder(TRIANGLE), [[1, 1, 0], [1, 0, 0], [0, 1, 1]] * 50
    options = {"error_probabilities": own, "threads": 2}
    predictions, gaps = made.decode_batch_with_gaps(shots, skip_unexplained=True, **options)
    assert predictions.tolist() == [[1, 1], [0, 0], [0, 1]] * 50
    assert np.isnan(gaps).tolist() == [False, True, False] * 50
    assert (made.decode_batch(shots, skip_unexplained=True, **options) == predictions).all()
    with pytest.raises(ValueError, match=r"shot 1 .*skip_unexplained=True"):
        made.decode_batch(shots, **options)


@pytest.mark.parametrize("name", ["blockcolor", "blockcolor-sparse", "restriction"])
def test_every_decoder_can_skip(name):
    # On a torus, no errors light just one vertex.
    circuit = blockcolor.codes.memory_circuit(code="torus", noise="bitflip", distance=8, p=0.01)
    made = blockcolor.sinter_decoders()[name].decoder_for_dem(circuit.detector_error_model())
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(20, separate_observables=True)
    shots[3], flips[3] = np.arange(shots.shape[1]) == 0, 0
    np.testing.assert_array_equal(made.decode_batch(shots, skip_unexplained=True), flips)
    if name != "blockcolor-sparse":
        _, weights = made.decode_batch(shots, skip_unexplained=True, return_weights=True)
        assert np.flatnonzero(np.isnan(weights)).tolist() == [3]


ONE_BIT = "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (blockcolor.Decoder, ONE_BIT),
        (blockcolor.Decoder, "error(0.1) D0 L0  # From runs/a.dem"),
        (blockcolor.Decoder, "\ufeff# Saved elsewhere\rerror(0.1)\xa0D0 L0\r"),
        (blockcolor.Decoder.from_stim_circuit, ONE_BIT),
        (blockcolor.Decoder.from_detector_error_model, "error(0.1) D0 L0"),
        (blockcolor.compile_decoder_for_dem, "error(0.1) D0 L0"),
    ],
)
def test_a_model_may_be_text(make, text):
    assert make(text).decode_batch([[0], [1]]).tolist() == [[0], [1]]


@pytest.mark.parametrize(
    ("make", "text", "cause"),
    [
        (blockcolor.Decoder, "my runs/d=5,p=0.1.stim", "path .* from_stim_circuit_file"),
        (blockcolor.Decoder.from_dem, pathlib.Path("m"), "from_detector_error_model_file"),
        (blockcolor.Decoder, "error(0.1) Q0", "not a detector error model: .*Q"),
        (blockcolor.Decoder, "CNOT 0", "not a Stim circuit"),
        (blockcolor.Decoder, "", "is empty"),
        (blockcolor.Decoder.from_dem, ONE_BIT, "is a Stim circuit, but"),
        (blockcolor.Decoder.from_stim_circuit, TRIANGLE, "is a detector error model, but"),
    ],
)
def test_text_that_is_no_such_model_is_refused(make, text, cause):
    with pytest.raises(ValueError, match=cause):
        make(text)


@pytest.mark.parametrize("name", ["Decoder", "RestrictionDecoder", "SparseDecoder", "WallDecoder"])
def test_every_class_takes_a_model_a_circuit_their_text_or_a_matrix(name):
    kind = getattr(blockcolor, name)
    circuit = blockcolor.codes.memory_circuit(noise="bitflip", distance=3, p=0.05)
    dem = circuit.detector_error_model()
    single_faults = np.eye(dem.num_errors, dtype=bool)
    events, flips, _ = dem.compile_sampler().sample(7, recorded_errors_to_replay=single_faults)
    for given in (dem, circuit, str(dem), str(circuit)):
        np.testing.assert_array_equal(kind(given).decode_batch(events), flips)
    matrix = kind(events.T, error_probabilities=0.05)
    np.testing.assert_array_equal(matrix.decode_batch(events), single_faults)
    with pytest.raises(TypeError, match="unexpected argument 'misspelt'"):
        kind(dem, misspelt=1)
