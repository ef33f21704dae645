"""Stim's own simulation of the logical circuit is the reference."""

import math
import random
import re
from pathlib import Path

import chromobius
import numpy as np
import pytest
import stim
from twins import has_logical_error

from blockcolor.codes import NoiseModel, logic_circuit, memory_circuit, transversal_circuit

CNOT = stim.Circuit.from_file(Path(__file__).parents[2] / "circuits" / "logic" / "cnot.stim")


def logic_of(text):
    """The logic, with an observable for every parity of results that is deterministic."""
    logic = stim.Circuit(text.replace(";", "\n"))
    for index, parity in enumerate(logic.missing_detectors()):
        logic.append("OBSERVABLE_INCLUDE", parity.targets_copy(), index)
    return logic


def random_logic(seed, qubits=4):
    rng = random.Random(seed)
    lines = [f"{rng.choice(['R', 'RX'])} {qubit}" for qubit in range(qubits)]
    for _ in range(16):
        qubit, left = rng.randrange(qubits), rng.randrange(qubits - 1)
        choices = [f"{gate} {qubit}" for gate in ("X", "Y", "Z", "H", "S", "S_DAG")]
        choices += [f"M{basis} {qubit};R{rng.choice('XZ')} {qubit}" for basis in "XZ"]
        choices += [f"MXX {left} {left + 1}", f"MZZ {left + 1} {left}", "TICK"] * 2
        choices += ["{} {} {}".format(gate, *rng.sample(range(qubits), 2)) for gate in ("CX", "CZ")]
        lines.append(rng.choice(choices))
    return logic_of(";".join(lines + [f"M{rng.choice('XZ')} {qubit}" for qubit in range(qubits)]))


def observables_in_a_tableau_simulation(circuit, seed):
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(circuit)
    results, seen = simulator.current_measurement_record(), 0
    values = [False] * circuit.num_observables
    for each in circuit.flattened():
        seen += each.num_measurements
        for target in each.targets_copy() if each.name == "OBSERVABLE_INCLUDE" else ():
            values[int(each.gate_args_copy()[0])] ^= results[seen + target.value]
    return values


@pytest.mark.parametrize(("distance", "seeds"), [(3, 16), (5, 4), (7, 2)])
def test_observables_have_the_signs_of_the_logic_and_no_detector_is_missing(distance, seeds):
    seen = set()
    for seed in range(seeds):
        logic = random_logic(100 * distance + seed)
        gates = ("CX", "CZ")[seed % 2]
        circuit = logic_circuit(logic, distance=distance, noise=NoiseModel(), gates=gates)
        circuit.detector_error_model()  # It refuses a detector or an observable that is random.
        expected = observables_in_a_tableau_simulation(logic, seed)
        assert observables_in_a_tableau_simulation(circuit, seed) == expected
        # Until its first round a patch is a product state, with more stabilisers than a code has.
        encoded = stim.Circuit(re.sub(r"(?m)^RX? .*", r"\g<0>\nTICK", str(logic)))
        circuit = logic_circuit(encoded, distance=distance, noise=NoiseModel(), gates=gates)
        assert circuit.count_determined_measurements() == circuit.num_detectors + len(expected)
        seen.update(expected)
    assert seen == {False, True}


@pytest.mark.parametrize(("left", "product"), [(0, "MZZ"), (1, "MXX")])
@pytest.mark.parametrize("basis", "XZ")
def test_a_merge_keeps_the_memorys_distance(left, product, basis):
    # Patch 0 only holds a place when the seam under test is the one on a downward patch's right.
    pair = f"{left} {left + 1}"
    logic = logic_of(f"R 0;M 0;R{basis} {pair};{product} {pair};M{basis} {pair}")
    for distance, noise in ((3, "si1000"), (5, "uniform")):
        circuit = logic_circuit(logic, distance=distance, noise=noise)
        # Errors of one Pauli type are enough to flip these observables, and much fewer to search.
        detectors = circuit.get_detector_coordinates()
        kept = {k for k, place in detectors.items() if (place[3] >= 3) == (basis == "Z")}
        dem = stim.DetectorErrorModel()
        for error in circuit.detector_error_model().flattened():
            targets = error.targets_copy() if error.type == "error" else []
            if targets and all(t.is_logical_observable_id() or t.val in kept for t in targets):
                dem.append(error)
        assert not has_logical_error(dem, distance - 1)
        assert distance == 5 or has_logical_error(dem, distance)


def reach(circuit):
    """The longest gate, and the most that the detectors of one error lie apart in x, y and time."""
    qubits, detectors = circuit.get_final_qubit_coordinates(), circuit.get_detector_coordinates()
    assert len({tuple(place) for place in qubits.values()}) == circuit.num_qubits
    pairs = (
        pair for each in circuit.flattened() if each.name == "CZ" for pair in each.target_groups()
    )
    errors = (each for each in circuit.detector_error_model().flattened() if each.type == "error")
    lit = ([t.val for t in e.targets_copy() if t.is_relative_detector_id()] for e in errors)
    spans = [np.ptp([detectors[k][:3] for k in each], axis=0) for each in lit]
    return max(math.dist(qubits[a.value], qubits[b.value]) for a, b in pairs), *np.max(
        spans, axis=0
    )


def test_gates_and_detectors_are_as_local_as_the_memorys():
    memory = reach(memory_circuit(noise="si1000", distance=5, p=0.001, rounds=3))
    assert np.all(np.less_equal(reach(logic_circuit(CNOT, distance=5)), memory))


def test_merges_in_a_row_share_rounds_and_a_qubit_has_one_gate_in_a_layer():
    one, two = (
        logic_circuit(logic_of(f"R 0 1 2 3 4;{merges}"), distance=7, noise=NoiseModel())
        for merges in ("MXX 1 2", "MXX 1 2;MZZ 4 3")
    )
    assert one.num_ticks == two.num_ticks == 1 + 7 * 10
    assert "REPEAT" in str(two)
    busy = []
    for each in two.flattened():
        if each.name == "TICK":
            assert len(busy) == len(set(busy))
            busy = []
        elif each.name != "QUBIT_COORDS":
            busy += [target.value for target in each.targets_copy() if target.is_qubit_target]


@pytest.mark.parametrize("basis", "XZ")
def test_chromobius_decodes_it(basis):
    logic = logic_of(f"R{basis} 0 2;RX 1;MZZ 0 1;MXX 1 2;M 1;M{basis} 0 2")
    circuit = logic_circuit(logic, distance=5, p=0.0005)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        1000, separate_observables=True, bit_packed=True
    )
    decoder = chromobius.compile_decoder_for_dem(circuit.detector_error_model())
    wrong = decoder.predict_obs_flips_from_dets_bit_packed(events) ^ flips
    assert np.count_nonzero(wrong) < np.count_nonzero(flips) / 10


def test_logic_with_no_merge_is_the_transversal_circuit():
    logic = logic_of("RX 0;R 1;CX 0 1;TICK;MX 0 1")
    assert logic_circuit(logic, distance=3) == transversal_circuit(logic, distance=3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R 2 5 7;MZZ 7 2", "`MZZ 7 2` joins patches that are not neighbours: qubit 5"),
        ("R 0;MXX 0 1", "acts on qubit 1, which has no patch"),
        ("R 0 1;MYY 0 1", "expected one of R, RX, M, MX, MXX, MZZ"),
        ("R 0 1;MXX 0 1;OBSERVABLE_INCLUDE(0) rec[-1]", "not deterministic"),
    ],
)
def test_bad_logic(text, cause):
    with pytest.raises(ValueError, match=cause):
        logic_circuit(stim.Circuit(text.replace(";", "\n")))


@pytest.mark.parametrize("generator", [logic_circuit, transversal_circuit])
def test_a_distance_must_be_an_int(generator):
    with pytest.raises(ValueError, match=r"distance to be an int, but got 3\.0"):
        generator(stim.Circuit("R 0"), distance=3.0)
