"""No shortcut may change the answer: the error rate does not depend on how a model is written."""

import functools

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim
from experiments import biased, colour, erased, model_of, side_by_side, surface_code
from twins import failures, is_no_worse, sparse_errors_of

import blockcolor
from blockcolor.engine.solvers import methods
from blockcolor.engine.windows import experiment

SHOTS = 150


def bad_readout(rounds=120, data=0.03, readout=0.25):
    noise = {"before_round_data_depolarization": data, "before_measure_flip_probability": readout}
    return stim.Circuit.generated("repetition_code:memory", distance=9, rounds=rounds, **noise)


def chain(length, p):
    loop = f"repeat {length} {{\nerror({p}) D0 D1\nshift_detectors 1\n}}"
    return stim.DetectorErrorModel(f"error({p}) D0 L0\n{loop}\nerror({p}) D0")


# A model that takes each shortcut; and the function that offers it, with what declines it.
SHORTCUTS = {
    "windows": (lambda: bad_readout(), (experiment, "lengths_of", lambda _: None)),
    "lengthwise": (lambda: chain(200, 0.45), (experiment, "lengths_of", lambda _: None)),
    "heralds": (
        lambda: erased(colour("bitflip", 13, 0.06), "X_ERROR", 0.15),
        (methods, "heralds_of", lambda lattice: np.zeros(lattice.num_vertices, dtype=bool)),
    ),
    "generators": (
        lambda: biased(colour("depolarize", 9, 0.1), 0.1, (1, 200, 1)),
        (methods, "better_generators", lambda _: None),
    ),
    "bases": (lambda: colour("si1000", 5, 0.006, rounds=2), (methods, "sides_of", lambda *_: None)),
    "matching": (lambda: surface_code(5, 0.012, rounds=3), (methods, "is_graph", lambda _: False)),
    "parts": (
        lambda: side_by_side(model_of(colour("bitflip", 7, p)) for p in (0.03, 0.06, 0.09)),
        None,
    ),
}


def decoder_of(checks, logical, p):
    return blockcolor.Decoder(
        checks.T, error_probabilities=p, faults_matrix=logical.T, effort="fast"
    )


def outcomes(checks, logical, p, errors, **given):
    """Where the predictions differ from the truth."""
    predictions = decoder_of(checks, logical, p).decode_batch(errors @ checks % 2, **given)
    return predictions ^ errors @ logical % 2


@functools.cache
def case(name):
    made = SHORTCUTS[name][0]()
    dem = model_of(made) if isinstance(made, stim.Circuit) else made
    effects, p = sparse_errors_of(dem)
    errors = (np.random.default_rng(0).random((SHOTS, len(p))) < p).astype(np.uint8)
    written = effects[:, : dem.num_detectors], effects[:, dem.num_detectors :], p, errors
    return written, outcomes(*written)


def with_detectors_in_the_observables(checks, logical, p, errors, random):
    added = (random.random((checks.shape[1], logical.shape[1])) < 0.5).astype(int)
    return outcomes(checks, (logical + checks @ added) % 2, p, errors)


def with_detectors_renumbered(checks, logical, p, errors, random):
    return outcomes(checks[:, random.permutation(checks.shape[1])], logical, p, errors)


def with_errors_renumbered(checks, logical, p, errors, random):
    order = random.permutation(len(p))
    return outcomes(checks[order], logical[order], p[order], errors[:, order])


def with_negligible_errors(checks, logical, p, errors, random):
    """One flips only the observables, and the others two detectors that are numbered close."""
    extra, firsts = np.zeros((4, checks.shape[1]), int), random.choice(checks.shape[1] - 3, 3)
    extra[[1, 2, 3], firsts] = extra[[1, 2, 3], firsts + np.arange(1, 4)] = 1
    flips = np.outer([1, 0, 0, 0], np.ones(logical.shape[1], int))
    both = (
        scipy.sparse.vstack([old, scipy.sparse.csr_array(new)], format="csr")
        for old, new in ((checks, extra), (logical, flips))
    )
    return outcomes(*both, np.append(p, [1e-15] * 4), np.pad(errors, ((0, 0), (0, 4))))


def with_probabilities_in_the_shots(checks, logical, p, errors, random):
    stated = random.choice([0, 1e-30], len(p))
    return outcomes(checks, logical, stated, errors, error_probabilities=p)


@pytest.mark.parametrize(
    "rewritten",
    [
        with_detectors_in_the_observables,
        with_detectors_renumbered,
        with_errors_renumbered,
        with_negligible_errors,
        with_probabilities_in_the_shots,
    ],
)
@pytest.mark.parametrize("name", SHORTCUTS)
def test_the_error_rate_does_not_depend_on_how_a_model_is_written(name, rewritten):
    written, plain = case(name)
    other = rewritten(*written, np.random.default_rng(1))
    assert 5 <= failures(plain, 0) <= SHOTS / 3
    assert is_no_worse(other, plain, 0)
    assert is_no_worse(plain, other, 0)


@pytest.mark.parametrize("name", [name for name, (_, offer) in SHORTCUTS.items() if offer])
def test_the_error_rate_is_no_lower_without_the_shortcut(name, monkeypatch):
    written, plain = case(name)
    monkeypatch.setattr(*SHORTCUTS[name][1])
    assert is_no_worse(plain, outcomes(*written), 0)


def test_parts_are_decoded_as_if_alone():
    (checks, logical, p, errors), plain = case("parts")
    for index, own in enumerate(np.split(np.arange(len(p)), 3)):
        alone = outcomes(checks[own], logical[own], p[own], errors[:, own])
        np.testing.assert_array_equal(alone[:, index], plain[:, index])


@pytest.mark.parametrize("stated", [0.3, 0.01], ids=["in the model", "in the shots"])
def test_chains_that_are_long_in_time_do_not_outrun_a_window(stated):
    dem = model_of(bad_readout(100, 0.003, 0.3))
    effects, p = sparse_errors_of(dem)
    shots, flips, _ = dem.compile_sampler(seed=0).sample(SHOTS)
    made = decoder_of(effects[:, :-1], effects[:, -1:], np.where(p > 0.2, stated, p))
    ours = made.decode_batch(shots, error_probabilities=p)
    assert is_no_worse(ours, pymatching.Matching(dem).decode_batch(shots), flips)


@pytest.mark.parametrize("inner", [[[1, 1]], [[1, 1, 1]]], ids=["pairs", "triples"])
def test_inner_checks_that_look_like_heralds_keep_their_meaning(inner):
    """Each qubit is the first of a few bits with a parity check. The twin sums over the others."""
    effects, _ = sparse_errors_of(model_of(colour("bitflip", 11, 0.1)))
    count, size, p = effects.shape[0], len(inner[0]), 0.14
    outer = scipy.sparse.kron(effects, np.eye(size, 1, dtype=int), format="csr")
    parity = scipy.sparse.kron(np.eye(count, dtype=int), np.transpose(inner), format="csr")
    errors = (np.random.default_rng(0).random((1000, count * size)) < p).astype(np.uint8)
    odd = (1 - (1 - 2 * p) ** (size - 1)) / 2
    others = np.where(errors @ parity % 2, 1 - odd, odd)
    given = p * others / (p * others + (1 - p) * (1 - others))
    twin = outcomes(
        effects[:, :-1], effects[:, -1:], p, errors[:, ::size], error_probabilities=given
    )
    checks = scipy.sparse.hstack([outer[:, :-1], parity], format="csr")
    assert is_no_worse(outcomes(checks, outer[:, -1:], p, errors), twin, 0)
