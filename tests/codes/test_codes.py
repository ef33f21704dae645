import json
import runpy
from pathlib import Path

import chromobius
import numpy as np
import pytest
import released_text
import sinter
import stim
from twins import has_logical_error

from blockcolor.codes import memory_circuit
from blockcolor.codes.memory import circuit_name

CIRCUITS = Path(__file__).parents[2] / "circuits"
PATCHES = [("666", 3), ("666", 5), ("488", 3), ("488", 5), ("torus", 4)]
SETTINGS = (
    [
        {"code": code, "distance": distance, "noise": noise}
        for code, distance in PATCHES
        for noise in ("bitflip", "depolarize", "phenom")
    ]
    + [
        {"distance": distance, "noise": noise, "basis": basis, "rounds": rounds, "circuit": circuit}
        for circuit, sizes in [
            ("superdense", [(3, 1), (3, 4), (5, 2)]),
            ("midout", [(3, 1), (3, 7), (5, 4), (7, 2)]),
        ]
        for distance, rounds in sizes
        for noise in ("uniform", "si1000")
        for basis in "XZ"
    ]
    + [
        {"code": "488", "distance": distance, "noise": noise, "basis": basis, "rounds": 2}
        for distance, noise in [(3, "si1000"), (5, "uniform")]
        for basis in "XZ"
    ]
)


def circuit_distance(settings):
    """One fault in a mid-out cycle can spread to two qubits of a logical operator."""
    distance = settings["distance"]
    if settings.get("code") == "488" and "basis" in settings:
        return {3: 3, 5: 4}[distance]  # Two faults can spread to four qubits of an octagon.
    return (distance + 1) // 2 if settings.get("circuit") == "midout" else distance


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_no_lighter_logical_error_than_the_distance(settings):
    # Stim refuses to make a model unless every detector and observable is deterministic.
    dem = memory_circuit(p=0.001, **settings).detector_error_model()
    distance = circuit_distance(settings)
    assert not has_logical_error(dem, distance - 1)
    assert distance > 4 or has_logical_error(dem, distance)


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_a_logical_error_of_the_distance_exists(settings):
    errors = memory_circuit(p=0.001, **settings).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=3 + (settings.get("code") == "488"),
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(errors) == circuit_distance(settings)


@pytest.mark.parametrize("settings", [s for s in SETTINGS if s["distance"] > 3], ids=str)
def test_chromobius_decodes_them(settings):
    if settings.get("code") == "torus":  # Nine hexagons are too few for Chromobius.
        settings = {**settings, "distance": 8}
    p = 0.0005 if "basis" in settings else 0.005
    circuit = memory_circuit(p=p, **settings)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        5000, separate_observables=True, bit_packed=True
    )
    decoder = chromobius.compile_decoder_for_dem(circuit.detector_error_model())
    wrong = decoder.predict_obs_flips_from_dets_bit_packed(events) ^ flips
    assert np.count_nonzero(wrong) < np.count_nonzero(flips) / 5


@pytest.mark.parametrize("rounds", range(1, 8))
def test_the_midout_circuit_has_every_detector_and_three_neighbours_for_a_qubit(rounds):
    circuit = memory_circuit(noise="uniform", distance=7, p=0, rounds=rounds, circuit="midout")
    circuit = circuit.without_noise().flattened()
    assert (
        circuit.num_detectors + circuit.num_observables == circuit.count_determined_measurements()
    )
    assert circuit.num_ticks == 8 * rounds
    gates = (each.target_groups() for each in circuit if each.name == "CX")
    couplers = {tuple(sorted(t.value for t in pair)) for pairs in gates for pair in pairs}
    assert np.bincount(np.ravel(list(couplers))).max() == 3


@pytest.mark.parametrize("basis", "XZ")
def test_the_488_memory_has_every_detector(basis):
    circuit = memory_circuit(code="488", noise="si1000", distance=9, p=0, rounds=3, basis=basis)
    assert circuit.num_qubits == 9**2 + 2 * 9 - 2
    assert circuit.detector_error_model().num_detectors + 1 == (
        circuit.without_noise().count_determined_measurements()
    )


def test_si1000_uses_its_own_gates_and_rates():
    circuit = memory_circuit(noise="si1000", distance=3, p=0.001).flattened()
    used = {
        (each.name, *each.gate_args_copy())
        for each in circuit
        if stim.gate_data(each.name).is_noisy_gate or not each.gate_args_copy()
    }
    assert used == {
        *[("TICK",), ("H",), ("CZ",), ("R",), ("M", 0.005), ("X_ERROR", 0.002)],
        *[("DEPOLARIZE1", p) for p in (0.0001, 0.001, 0.002)],
        ("DEPOLARIZE2", 0.001),
    }


@pytest.mark.parametrize("noise", ["uniform", "si1000"])
@pytest.mark.parametrize("settings", [{}, {"circuit": "midout"}, {"code": "488"}], ids=str)
def test_a_qubit_has_one_gate_in_a_layer(noise, settings):
    busy = []
    for each in memory_circuit(noise=noise, distance=7, p=0.001, **settings).flattened():
        if each.name in ("H", "CX", "CZ", "R", "RX", "M", "MX"):
            busy += [target.value for target in each.targets_copy()]
        assert len(busy) == len(set(busy))
        if each.name == "TICK":
            busy = []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"noise": "loud"}, "noise to be 'bitflip' or"),
        ({"code": "torus", "noise": "si1000"}, "'488' or 'surface' for the superdense"),
        ({"code": "488", "noise": "si1000", "circuit": "midout"}, "'666' for the midout"),
        ({"distance": 3.0}, "distance to be an int, but got 3.0"),
        ({"noise": "si1000", "distance": "3"}, "distance to be an int"),
        ({"noise": "phenom", "rounds": 2.0}, "rounds to be an int"),
        ({"noise": "uniform", "p": None}, "needs p"),
        ({"noise": "uniform", "gates": "ISWAP"}, "'CX' or 'CZ'"),
        ({"distance": 4}, "3, 5, 7"),
        ({"code": "torus"}, "4, 8, 12"),
        ({"distance": 10**9 + 1}, "at most"),
        ({"p": float("nan")}, "p from 0 to 1"),
        ({"noise": "si1000", "p": 0.3}, "p from 0 to 0.2"),
        ({"rounds": 2}, "no rounds"),
        ({"noise": "phenom", "rounds": 0}, "at least one round"),
        ({"basis": "X"}, "take a basis"),
        ({"circuit": "midout"}, "take a circuit"),
        ({"noise": "uniform", "circuit": "inside-out"}, "'superdense' or 'midout'"),
        ({"noise": "uniform", "basis": "Y"}, "'X' or 'Z'"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(ValueError, match=cause):
        memory_circuit(**{"noise": "bitflip", "distance": 5, "p": 0.01, **settings})


def test_released_circuits_keep_their_text():
    assert released_text.digests() == json.loads(released_text.RECORD.read_text())


def test_names_are_sinter_metadata():
    metadata = sinter.comma_separated_key_values(circuit_name(noise="si1000", distance=5, p=1e-5))
    assert metadata == {"code": 666, "noise": "si1000", "basis": "X", "d": 5, "r": 5, "p": 1e-5}


def test_the_circuits_folder_matches_the_generator():
    expected = runpy.run_path(str(CIRCUITS / "regenerate.py"))["circuits"]()
    assert {path.name: stim.Circuit.from_file(path) for path in CIRCUITS.glob("*.stim")} == expected
