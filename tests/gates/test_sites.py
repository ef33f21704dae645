"""Sites and their strengths, beside Stim's own models."""

import collections

import numpy as np
import pytest
import stim

from blockcolor.codes import memory_circuit
from blockcolor.gates.abridgement import abridged
from blockcolor.gates.circuit_text import exact_text, used_qubits
from blockcolor.gates.readout import readout_model
from blockcolor.gates.sites import SitedCircuit
from blockcolor.gates.strengths import strengths_of
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.keys import same_faces

STIMS = stim.Circuit.generated(
    "surface_code:rotated_memory_x",
    distance=3,
    rounds=20,
    after_clifford_depolarization=0.01,
    before_round_data_depolarization=0.02,
    before_measure_flip_probability=0.03,
    after_reset_flip_probability=0.04,
)
ODD = stim.Circuit("""
    R 0 1 2
    REPEAT[a \\C{ b] 3 {
        CX sweep[0] 1
        HERALDED_ERASE[x](0.01) 2
        DETECTOR[y] rec[-1]
        E(0.0123456789) X0 X1
        ELSE_CORRELATED_ERROR(0.002) X2
        PAULI_CHANNEL_1(0.001, 0, 0.002) 0 1
        I_ERROR(0.3) 0
        MPP(0.02) !Z0*Z1 Z1*Z2
        MPAD(0.01) 1
        DETECTOR rec[-1] rec[-2]
        MR(0.03) 2
        CX rec[-1] 0
    }
    M 0 1
    DETECTOR rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-2]
""")


@pytest.mark.parametrize(("circuit", "error"), [(STIMS, 1e-9), (ODD, 0.02)])
def test_the_table_gives_stims_model_at_any_strengths(circuit, error):
    sited = SitedCircuit(circuit)
    assert sited.with_arguments([site.arguments for site in sited.sites]) == circuit
    model, table = strengths_of(sited)
    factors = np.random.default_rng(0).uniform(0.5, 2, len(sited.sites))
    scaled = sited.with_arguments([s.scaled(f) for s, f in zip(sited.sites, factors, strict=True)])
    theirs = model_from_dem(dem_from_circuit(scaled)).lattice
    ours = -np.expm1(-table @ factors) / 2
    np.testing.assert_allclose(ours[same_faces(theirs, model.lattice)], theirs.probabilities, error)
    assert any(run.repetitions > 1 for run in model.runs) or circuit is ODD


def operations(circuit):
    return {(site.probability, site.operation) for site in SitedCircuit(circuit).sites}


def test_operations_are_inferred_from_the_gates_around():
    gates = {(0.01, "two_qubit"), (0.01, "one_qubit")}
    assert operations(STIMS) == {*gates, (0.02, "idle"), (0.03, "measure"), (0.04, "reset")}
    assert operations(memory_circuit(noise="si1000", distance=3, p=0.01)) == {
        *((0.01, "two_qubit"), (0.001, "one_qubit"), (0.001, "idle"), (0.02, "idle")),
        *((0.05, "measure"), (0.01, "measure"), (0.02, "reset")),
    }
    apart = "R 0;X_ERROR(0.1) 0;H 0\nI 1;DEPOLARIZE1(0.2) 0\nDEPOLARIZE1(0.3) 1;X_ERROR(0.4) 0;M 0"
    expected = {(0.1, "reset"), (0.2, "one_qubit"), (0.3, "idle"), (0.4, "measure")}
    assert operations(stim.Circuit(apart.replace(";", "\nTICK\n"))) == expected
    assert operations(stim.Circuit("H 0\nZ_ERROR[idle](0.1) 0")) == {(0.1, "idle")}


def test_exact_text_keeps_every_digit_and_tag():
    circuit = ODD.copy()
    circuit.append(stim.CircuitInstruction("X_ERROR", [0], [1 / 3], tag="a]b\\c\nd\r#(1) 2"))
    assert stim.Circuit(exact_text(circuit)) == circuit


def test_padding_the_record_does_not_part_a_gate_from_its_noise():
    circuit = stim.Circuit("H 0\nTICK\nMPAD 1\nDEPOLARIZE1(0.1) 0")
    assert [site[:3] for site in SitedCircuit(circuit).sites] == [("one_qubit", "H", (0,))]
    assert used_qubits(circuit) == {0}


def test_noise_on_stored_data_is_idling():
    rounds = "MPP(0.1) Z0*Z1 Z1*Z2\nDEPOLARIZE1(0.2) 0 1\nTICK\nX_ERROR(0.3) 2\nMPP(0.1) Z1*Z2"
    assert operations(stim.Circuit(rounds)) == {(0.1, "measure"), (0.2, "idle"), (0.3, "idle")}
    assert operations(memory_circuit(noise="bitflip", distance=3, p=0.1)) == {(0.1, "idle")}


def test_a_qubit_that_is_only_reset_is_not_in_use():
    assert used_qubits(stim.Circuit("R 0 1\nRX 2\nI 2\nM 0\nMR 3")) == {0, 3}


def test_soft_readout_takes_a_chain_of_errors_that_ends_in_an_impossible_one():
    text = "E(0.1) X0\nELSE_CORRELATED_ERROR(0) X1\nM(0.2) 0\nDETECTOR rec[-1]"
    assert readout_model(stim.Circuit(text)).probabilities.tolist() == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("is_flat", [False, True])
def test_an_abridged_circuit_has_the_long_ones_faults(is_flat):
    long = stim.Circuit.generated(
        "color_code:memory_xyz", distance=3, rounds=64, after_clifford_depolarization=0.01
    )
    short = abridged(SitedCircuit(long.flattened() if is_flat else long))
    assert short.sited.circuit.num_detectors < long.num_detectors / 2

    def faults(circuit):
        """By their first detector."""
        found = collections.defaultdict(set)
        for error in circuit.flattened().detector_error_model():
            if error.type == "error":
                first, *others = error.targets_copy()
                rest = [t.val - first.val if t.is_relative_detector_id() else "L" for t in others]
                found[first.val].add((*rest, round(error.args_copy()[0], 9)))
        return found

    ours, theirs = faults(short.sited.circuit), faults(long)
    assert all(ours[twin] == theirs[k] for k, twin in enumerate(short.twins))


def test_faults_that_build_up_over_all_rounds_are_not_abridged():
    text = "REPEAT 99 {\nX_ERROR(0.001) 0 1\nMR 1\nDETECTOR rec[-1]\n}\nM 0\nDETECTOR rec[-1]"
    assert abridged(SitedCircuit(stim.Circuit(text))).sited.circuit.num_detectors == 100
