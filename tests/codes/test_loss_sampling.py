"""The reference is a density matrix for each history of losses and results."""

import collections
import functools
import random

import numpy as np
import pytest
import scipy.stats
import stim
from lossy import QUBITS, random_lossy_lines

import blockcolor
from blockcolor import codes

PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def pauli(factors):
    return functools.reduce(np.kron, [PAULIS[factors.get(q, "I")] for q in range(QUBITS)])


def factors_of(name, targets):
    if name in ("MPP", "SPP"):
        return {target.value: target.pauli_type for target in targets}
    return {target.value: (name.lstrip("MR") or "Z")[0] for target in targets}


def branches(line, gone, record, state):
    """What one operation makes of one history, as (lost atoms, record, unnormalised state)."""
    name, targets, gate = line.name, line.targets_copy(), stim.gate_data(line.name)
    qubits, p = {each.qubit_value for each in targets} - {None}, sum(line.gate_args_copy())
    if name == "I_ERROR":
        yield from [(gone | qubits, record, p * state), (gone, record, (1 - p) * state)]
    elif name == "Y_ERROR":
        error = pauli(dict.fromkeys(qubits, "Y"))
        yield gone, record, (1 - p) * state + p * error @ state @ error
    elif gate.is_unitary:
        if targets[0].is_measurement_record_target:
            matrix = pauli(dict.fromkeys(qubits, name[1] if record[targets[0].value][0] else "I"))
        else:
            tableau = stim.Circuit(f"I {QUBITS - 1}\n{line}").to_tableau()
            matrix = tableau.to_unitary_matrix(endian="big")
        yield gone, record, state if gone & qubits else matrix @ state @ matrix.conj().T
    else:
        factors = factors_of(name, line.target_groups()[0])
        is_lost, is_inverted = bool(gone & qubits), targets[0].is_inverted_result_target
        for value in (0, 1):
            projector = (np.eye(2**QUBITS) + (-1) ** value * pauli(factors)) / 2
            after = state / 2 if is_lost and not gate.is_reset else projector @ state @ projector
            if gate.is_reset and value:
                flip = pauli({q: "X" if each == "Z" else "Z" for q, each in factors.items()})
                after = flip @ after @ flip
            left, wrong = gone - qubits if gate.is_reset else gone, 0.5 if is_lost else p
            for error, chance in enumerate([1 - wrong, wrong]):
                result = ((value ^ error ^ is_inverted, is_lost),) * gate.produces_measurements
                yield left, record + result, chance * after


def exact_distribution(lines):
    histories = {(frozenset(), ()): np.diag(np.eye(2**QUBITS, dtype=complex)[0])}
    for (line,) in map(stim.Circuit, lines):
        later = collections.defaultdict(float)
        for (gone, record), state in histories.items():
            for *key, after in branches(line, gone, record, state):
                if np.trace(after).real > 1e-9:
                    later[tuple(key)] += after
        histories = later
    chances = collections.Counter()
    for (_, record), state in histories.items():
        chances[record] += np.trace(state).real
    return chances


@pytest.mark.parametrize("seed", range(25))
def test_results_and_flags_have_their_exact_distribution(seed):
    lines = random_lossy_lines(random.Random(seed), length=12, results=4)
    circuit, shots = stim.Circuit("\n".join(lines)), 3000
    for back in range(circuit.num_measurements, 0, -1):
        circuit.append("DETECTOR", [stim.target_rec(-back)])
    # Small batches are run shot by shot, and large ones in bulk.
    sampler, size = codes.loss_sampling.LossSampler(circuit, seed), [shots, 10][seed % 2]
    batches = [sampler.sample(size) for _ in range(shots // size)]
    events, _, lost = map(np.vstack, zip(*batches, strict=True))
    pairs = np.dstack([events ^ circuit.reference_sample(), lost]).tolist()
    seen = collections.Counter(tuple(map(tuple, each)) for each in pairs)
    exact = exact_distribution(lines)
    assert seen.keys() <= exact.keys()
    counts = scipy.stats.binom(shots, np.minimum(list(exact.values()), 1))
    found = np.array([seen[each] for each in exact])
    assert np.minimum(counts.cdf(found), counts.sf(found - 1)).min() > 1e-6


def test_a_seed_repeats_and_loops_and_heralds_keep_their_columns():
    model = codes.NoiseModel(two_qubit=0.01, erasure=0.5, loss=0.01)
    circuit = codes.memory_circuit(noise=model, distance=3, rounds=6)
    first, again, other = (codes.sample_with_loss(circuit, 50, seed) for seed in (0, 0, 1))
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first.lost, other.lost)
    names = [each.name for each in circuit.flattened() for _ in range(each.num_measurements)]
    assert {names[each] for each in first.lost.nonzero()[1]} == set(names) - {"HERALDED_ERASE"}
    assert codes.sample_with_loss(circuit, 0).lost.shape == (0, circuit.num_measurements)


@pytest.mark.parametrize(
    ("text", "shots", "cause"),
    [
        ("I_ERROR[loss] 0", 1, "one probability"),
        ("I_ERROR[loss](0.1, 0.2) 0", 1, "one probability"),
        ("R 0\nOBSERVABLE_INCLUDE(0) Z0", 1, "made of results"),
        ("M 0", -1, "at least 0"),
        ("LOSS(0.1) 0", 1, r"has LOSS, .* write I_ERROR\[loss\]\(p\)"),
        ("R 0\n  LEAKAGE(0.1) 0", 1, r"has LEAKAGE, .* write I_ERROR\[loss\]\(p\)"),
    ],
)
def test_refusals(text, shots, cause):
    with pytest.raises(ValueError, match=cause):
        codes.sample_with_loss(text, shots)


@pytest.mark.parametrize("head", ["I_ERROR[LOSS]", "II_ERROR[loss]", "I_ERROR[leakage]"])
def test_a_line_that_only_looks_like_loss_is_warned_of(head):
    with pytest.warns(UserWarning, match="does nothing"):
        assert not codes.sample_with_loss(f"{head}(1) 0 1\nM 0 1", 1).lost.any()


def test_studies_that_cannot_handle_loss_say_so():
    circuit = codes.memory_circuit(noise=codes.NoiseModel(two_qubit=0.01, loss=0.01), distance=3)
    fit = functools.partial(blockcolor.fit_noise, events=np.zeros((9, circuit.num_detectors)))
    for study in (blockcolor.estimate_error_rate, blockcolor.error_budget, fit):
        with pytest.raises(ValueError, match="cannot handle atom loss"):
            study(circuit)
