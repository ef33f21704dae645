"""The rotated surface code, against Stim's own."""

import pytest
import stim
from commands import run

from blockcolor.codes import memory_circuit


def shape_of(circuit):
    """How many errors have each numbers of detectors and observables."""
    errors = (each for each in circuit.detector_error_model().flattened() if each.type == "error")
    effects = {tuple(map(str, each.targets_copy())) for each in errors}
    return sorted("".join(target[0] for target in each) for each in effects)


@pytest.mark.parametrize("noise", ["uniform", "si1000"])
@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(("distance", "rounds"), [(3, 1), (3, 2), (4, 3), (5, 5)])
def test_it_has_the_errors_and_the_distance_of_stims(noise, basis, distance, rounds):
    size = {"distance": distance, "rounds": rounds}
    ours = memory_circuit(code="surface", noise=noise, basis=basis, p=0.001, **size)
    kinds = (
        "after_clifford_depolarization",
        "before_round_data_depolarization",
        "before_measure_flip_probability",
    )
    task = f"surface_code:rotated_memory_{basis.lower()}"
    theirs = stim.Circuit.generated(task, **size, **dict.fromkeys(kinds, 0.001))
    assert (ours.num_qubits, ours.num_detectors) == (2 * distance**2 - 1, theirs.num_detectors)
    assert len(ours.shortest_graphlike_error()) == distance
    assert shape_of(ours) == shape_of(theirs)
    assert ("CX" in str(ours)) == (noise == "uniform")


@pytest.mark.parametrize("noise", ["bitflip", "depolarize", "phenom"])
def test_it_keeps_its_distance_with_no_gates(noise):
    circuit = memory_circuit(code="surface", noise=noise, distance=5, p=0.01)
    assert len(circuit.shortest_graphlike_error()) == 5


def test_each_code_gets_the_cycles_that_it_has(tmp_path):
    options = "--code 666 surface --circuit superdense midout --basis X Z --rounds 2 3"
    assert run(f"generate --noise uniform -d 3 -p 0.001 {options} --out_dir", tmp_path) == 0
    names = [each.name for each in tmp_path.iterdir()]
    assert [sum(word in name for name in names) for word in ("666", "midout", "surface")] == [
        8,
        4,
        4,
    ]
