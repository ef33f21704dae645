"""Stim's own simulation of the logical circuit is the reference."""

import re

import numpy as np
import pytest
import stim
from twins import has_logical_error

from blockcolor.codes import memory_circuit, transversal_circuit

NOISES = ["uniform", "si1000"]


def logic_of(text):
    return stim.Circuit(text.replace(";", "\n"))


def random_logic(seed, qubits=3):
    """Random gates, rounds, readouts and restarts, with every observable that is deterministic."""
    rng = np.random.default_rng(seed)
    while True:
        logic = stim.Circuit()
        for qubit in range(qubits):
            logic.append(rng.choice(["R", "RX"]), [qubit])
        for _ in range(14):
            name = rng.choice(["X", "Y", "Z", "H", "S", "S", "S_DAG", "CX", "CX", "CZ", "M"])
            targets = rng.permutation(qubits)[: 1 + (name[0] == "C")].tolist()
            logic.append(rng.choice(["M", "MX"]) if name == "M" else name, targets)
            if name == "M":
                logic.append(rng.choice(["R", "RX"]), targets)
            if rng.random() < 0.3:
                logic.append("TICK")
        for qubit in range(qubits):
            logic.append(rng.choice(["M", "MX"]), [qubit])
        parities = [each.targets_copy() for each in logic.missing_detectors()]
        for index, records in enumerate(parities):
            logic.append("OBSERVABLE_INCLUDE", records, index)
        if parities:
            return logic


def extent(circuit):
    """The most that the detectors of one error lie apart, in y and in time."""
    places = circuit.get_detector_coordinates()
    errors = (each for each in circuit.detector_error_model().flattened() if each.type == "error")
    lit = ([t.val for t in e.targets_copy() if t.is_relative_detector_id()] for e in errors)
    return np.max([np.ptp([places[k][1:3] for k in each], axis=0) for each in lit], axis=0).tolist()


def signs(circuit):
    return circuit.reference_detector_and_observable_signs()[1].tolist()


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("distance", [3, 5, 7, 9])
def test_observables_have_the_signs_of_the_logic(distance, noise):
    seen = set()
    for seed in range(30 if distance == 3 else 5):
        logic = random_logic(100 * distance + seed)
        circuit = transversal_circuit(logic, distance=distance, p=0, noise=noise)
        circuit.detector_error_model()  # It refuses a detector or an observable that is random.
        assert signs(circuit) == signs(logic)
        seen.update(signs(logic))
    assert seen == {False, True}


@pytest.mark.parametrize("distance", [3, 5, 7, 9])
def test_s_is_not_its_inverse(distance):
    # Swapping S with its inverse everywhere would change no sign, so this reads the logical Y.
    circuit = transversal_circuit(logic_of("RX 0;S 0"), distance=distance, p=0, noise="uniform")
    simulator = stim.TableauSimulator()
    simulator.do(circuit)
    coordinates = circuit.get_final_qubit_coordinates()
    side = [qubit for qubit, (x, y) in coordinates.items() if y == 0 and x == int(x)]
    x, z = (stim.PauliString("*".join(f"{pauli}{qubit}" for qubit in side)) for pauli in "XZ")
    assert simulator.peek_observable_expectation(1j * x * z) == 1


@pytest.mark.parametrize("seed", range(20))
def test_a_round_after_each_reset_and_before_each_measurement_keeps_distance_3(seed):
    text = re.sub(r"(?m)^RX? .*", r"\g<0>\nTICK", str(random_logic(seed)))
    logic = stim.Circuit(re.sub(r"(?m)^MX? .*", r"TICK\n\g<0>", text))
    circuit = transversal_circuit(logic, distance=3, noise=NOISES[seed % 2])
    assert not has_logical_error(circuit.detector_error_model(), 2)


def test_s_beside_a_reset_and_a_measurement_loses_distance():
    logic = logic_of("RX 0;S 0;TICK;S 0;MX 0;OBSERVABLE_INCLUDE(0) rec[-1]")
    dem = transversal_circuit(logic, distance=3).detector_error_model()
    assert has_logical_error(dem, 2)
    assert not has_logical_error(dem, 1)


@pytest.mark.parametrize("noise", NOISES)
def test_detectors_are_all_there_and_local(noise):
    logic = logic_of(
        "RX 0;R 1;CX 0 1;TICK;REPEAT 4 {;S 0;S_DAG 1;TICK;H 0 1;TICK;};M 0 1;"
        "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
    )
    circuit = transversal_circuit(logic, distance=5, noise=noise)
    assert circuit.count_determined_measurements() == circuit.num_detectors + 1
    assert extent(circuit) == extent(memory_circuit(distance=5, p=0.001, noise=noise))


def test_idle_rounds_stay_a_loop_and_qubits_need_not_be_consecutive():
    logic = logic_of("R 7 1000000;REPEAT 1000 {;TICK;};M 1000000;OBSERVABLE_INCLUDE(2) rec[-1]")
    circuit = transversal_circuit(logic, distance=3)
    assert (circuit.num_qubits, circuit.num_observables) == (26, 3)
    assert len(circuit) < 500


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R 0;SQRT_X 0", "`SQRT_X 0`: expected one of R, RX"),
        ("R 0;REPEAT 2 {;SHIFT_COORDS(1);}", r"`SHIFT_COORDS\(1\)`"),
        ("R 0;M(0.1) 0", r"`M\(0.1\) 0`: it has a probability"),
        ("R 0;M !0", "`M !0`: expected only plain qubits"),
        ("R 0 1;M 0;CX rec[-1] 1", r"`CX rec\[-1\] 1`"),
        ("R 0;OBSERVABLE_INCLUDE(0) Z0", "expected only rec"),
        ("R 0;M 0;OBSERVABLE_INCLUDE(0) rec[-2]", "past the first measurement"),
        ("R 0;M 0;OBSERVABLE_INCLUDE(0) rec[-0]", r"the latest result is rec\[-1\]"),
        ("R 0 1;MZZ 0 1", "`MZZ 0 1` is not transversal"),
        ("R 0;CX 0 1", "`CX 0 1` acts on qubit 1, which has no patch"),
        ("R 0;M 0;H 0", "`H 0` acts on qubit 0"),
        ("RX 0;M 0;OBSERVABLE_INCLUDE(3) rec[-1]", r"INCLUDE\(3\) rec\[-1\]` is not deterministic"),
        ("R 0;REPEAT 1000000000000 {;TICK;}", "at most 100000 instructions"),
    ],
)
def test_bad_logic(text, cause):
    with pytest.raises(ValueError, match=cause):
        transversal_circuit(logic_of(text))
