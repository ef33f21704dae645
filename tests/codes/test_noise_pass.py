"""The references are circuits written by hand, Stim's own noise, and the pass on unrolled loops."""

import dataclasses
import math
import random

import numpy as np
import pytest
import stim

from blockcolor.codes import NoiseModel, add_noise, memory_circuit, transversal_circuit

MODEL = NoiseModel(
    two_qubit=0.02,
    one_qubit=0.01,
    idle=0.03,
    wait=0.04,
    measure=0.05,
    after_measure=0.06,
    reset=0.07,
)


def circuit_of(text):
    return stim.Circuit(text.replace(";", "\n"))


@pytest.mark.parametrize(
    ("ideal", "noisy"),
    [
        ("RX 0;RY 1;TICK", "RX 0;Z_ERROR(.07) 0;RY 1;X_ERROR(.07) 1;TICK"),
        ("MRX !0;TICK", "MRX(.05) !0;Z_ERROR(.07) 0;TICK"),
        ("H[a\\Cb] 7;TICK[t]", "H[a\\Cb] 7;DEPOLARIZE1[a\\Cb](.01) 7;TICK[t]"),
        ("CX 0 1 1 2;TICK", "CX 0 1;DEPOLARIZE2(.02) 0 1;CX 1 2;DEPOLARIZE2(.02) 1 2;TICK"),
        (
            "CX sweep[4] 0 1 2;TICK",
            "CX sweep[4] 0 1 2;DEPOLARIZE2(.02) 1 2;DEPOLARIZE1(.03) 0;TICK",
        ),
        (
            "MPP X0*!Z1;CZ 2 rec[-1];TICK",
            "MPP(.05) X0*!Z1;DEPOLARIZE2(.06) 0 1;CZ 2 rec[-1];"
            "DEPOLARIZE1(.03) 2;DEPOLARIZE1(.04) 2;TICK",
        ),
        (  # Qubit 0 is read again, but qubit 1 is reset first.
            "M 0 1;TICK;TICK;R 1;M 0",
            "M(.05) 0 1;DEPOLARIZE1(.06) 0 1;TICK;DEPOLARIZE1(.03) 0;TICK;"
            "R 1;X_ERROR(.07) 1;M(.05) 0;DEPOLARIZE1(.06) 0",
        ),
        (
            "QUBIT_COORDS(0.123456789) 5;MPAD 1;X_ERROR(0) 3;TICK",
            "QUBIT_COORDS(0.123456789) 5;MPAD 1;TICK",
        ),
        (
            "REPEAT[r] 1000000000 {;S 0;TICK;}",
            "REPEAT[r] 1000000000 {;S 0;DEPOLARIZE1(.01) 0;TICK;}",
        ),
        (
            "MPP X0*X1*X2 Z3*Z4 Y5;MXX 6 7;TICK",
            "MPP(.05) X0*X1*X2 Z3*Z4 Y5;DEPOLARIZE1(.06) 0 1 2;DEPOLARIZE2(.06) 3 4;"
            "DEPOLARIZE1(.06) 5;MXX(.05) 6 7;DEPOLARIZE2(.06) 6 7;TICK",
        ),
        (  # Qubit 2 holds no state.
            "MR 0;I 1 2;TICK;H[noiseless] 1",
            "MR(.05) 0;X_ERROR(.07) 0;I 1 2;DEPOLARIZE1(.03) 1;DEPOLARIZE1(.04) 1;TICK;"
            "H[noiseless] 1",
        ),
        (
            "II 0 1;TICK;SPP[noiseless] X0*X1*X2;TICK;I[noiseless] 0;I 1;TICK",
            "II 0 1;DEPOLARIZE1(.03) 0 1 2;TICK;SPP[noiseless] X0*X1*X2;TICK;"
            "I[noiseless] 0;I 1;DEPOLARIZE1(.03) 1 2;TICK",
        ),
        (
            "M[noiseless] 0;H 1;TICK;M[noiseless] 2;CX rec[-1] 0;TICK",
            "M[noiseless] 0;H 1;DEPOLARIZE1(.01) 1;DEPOLARIZE1(.03) 2;TICK;"
            "M[noiseless] 2;CX rec[-1] 0;TICK",
        ),
        (
            "REPEAT[noiseless] 5 {;H 0;TICK;TICK;};H 1;TICK",
            "REPEAT[noiseless] 5 {;H 0;TICK;TICK;};H 1;DEPOLARIZE1(.01) 1;DEPOLARIZE1(.03) 0;TICK",
        ),
    ],
)
def test_each_rule(ideal, noisy):
    assert add_noise(circuit_of(ideal), MODEL) == circuit_of(noisy)


def test_exempt_qubits_and_their_operations_get_no_noise():
    ideal = circuit_of("CZ 0 1 2 3;TICK;M 0 1;TICK")
    assert add_noise(ideal, MODEL, noiseless_qubits=[0]) == circuit_of(
        "CZ 0 1 2 3;DEPOLARIZE2(.02) 2 3;TICK;M 0;M(.05) 1;DEPOLARIZE1(.06) 1;"
        "DEPOLARIZE1(.03) 2 3;DEPOLARIZE1(.04) 2 3;TICK"
    )
    for qubits in ([4], [-1], "0", 1, [0.0]):
        with pytest.raises(ValueError, match="from 0 to 3"):
            add_noise(ideal, MODEL, noiseless_qubits=qubits)


def test_loss_follows_two_qubit_gates_and_scales_with_p():
    ideal = circuit_of("CX[a] 0 1 sweep[0] 2;H 3;CZ[noiseless] 4 5;TICK")
    assert add_noise(ideal, NoiseModel(two_qubit=0.1, loss=0.2), p=0.01) == circuit_of(
        "CX[a] 0 1;DEPOLARIZE2[a](.01) 0 1;I_ERROR[loss](.02) 0 1;CX[a] sweep[0] 2;H 3;"
        "CZ[noiseless] 4 5;TICK"
    )
    assert "I_ERROR[loss](0.01) 0 1" in str(add_noise(ideal, NoiseModel(loss=0.2), p=0.01))


def test_chromobius_ignores_the_heralds_of_qubits_with_no_coordinates():
    chromobius = pytest.importorskip("chromobius")
    text = str(memory_circuit(noise="uniform", distance=3, p=0).without_noise())
    ideal = stim.Circuit("\n".join(line for line in text.splitlines() if "QUBIT" not in line))
    noisy = add_noise(ideal, NoiseModel(two_qubit=0.001, measure=0.001, erasure=0.5))
    dem = noisy.detector_error_model(approximate_disjoint_errors=True)
    events, flips, _ = dem.compile_sampler(seed=0).sample(2000, bit_packed=True)
    decoder = chromobius.compile_decoder_for_dem(dem)
    assert (decoder.predict_obs_flips_from_dets_bit_packed(events) != flips).sum() < flips.sum() / 2


@pytest.mark.parametrize("kind", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_stims_circuits_get_the_errors_that_stim_gives_them(kind):
    size = {"distance": 3, "rounds": 9}
    theirs = stim.Circuit.generated(
        kind, after_clifford_depolarization=0.01, after_reset_flip_probability=0.02, **size
    )
    model = NoiseModel(two_qubit=0.01, one_qubit=0.01, reset=0.02)
    assert add_noise(stim.Circuit.generated(kind, **size), model).flattened() == theirs.flattened()
    assert "REPEAT" in str(add_noise(stim.Circuit.generated(kind, **size), MODEL))


def random_circuit(rng, depth=2):
    lines = []
    for _ in range(rng.randint(1, 6)):
        a, b = rng.sample(range(4), 2)
        back = f"rec[-{rng.randint(1, 9)}]"
        choices = [f"H {a}", f"CZ {a} {b}", f"MR {a} {b}", f"MZZ {a} {b}", f"MPP X{a}*Y{b}"]
        choices += ["MPAD 0", "TICK", "TICK", f"CX {back} {a}", f"OBSERVABLE_INCLUDE(0) {back}"]
        if depth and rng.random() < 0.3:
            lines.append(f"REPEAT {rng.choice([1, 2, 13])} {{;{random_circuit(rng, depth - 1)};}}")
        else:
            lines.append(rng.choice(choices))
    return ";".join(lines)


def history_of_each_qubit(circuit):
    """Stim joins lines as it unrolls a loop, which reorders the noise of different qubits."""
    histories = {qubit: [] for qubit in range(4)}
    for each in circuit:
        qubits = histories if each.name == "TICK" else [t.qubit_value for t in each.targets_copy()]
        for qubit in qubits:
            histories.get(qubit, []).append((each.name, each.gate_args_copy()))
    return histories


def results_read(circuit):
    """For each rec target outside a detector, which result it reads. Heralds are not counted."""
    results, read = [], []
    for each in circuit.flattened():
        if each.name != "DETECTOR":
            targets = [t.value for t in each.targets_copy() if t.is_measurement_record_target]
            read += [results[target] for target in targets]
        for _ in range(each.num_measurements):
            known = len(results) - results.count(None)
            results.append(None if each.name == "HERALDED_ERASE" else known)
    return read


@pytest.mark.parametrize("seed", range(60))
def test_loops_get_the_noise_of_their_unrolled_form_and_records_follow_heralds(seed):
    rng = random.Random(seed)
    ending = ";".join(f"OBSERVABLE_INCLUDE(1) rec[-{k}]" for k in range(1, 10))
    ideal = circuit_of(f"MPAD {'0 ' * 9};TICK;{random_circuit(rng)};{ending}")
    looped, unrolled = (add_noise(each, MODEL).flattened() for each in (ideal, ideal.flattened()))
    assert looped.without_noise() == ideal.flattened()
    assert history_of_each_qubit(looped) == history_of_each_qubit(unrolled)
    erased = add_noise(ideal, dataclasses.replace(MODEL, erasure=0.5))
    assert results_read(erased) == results_read(ideal)
    assert erased.num_detectors == erased.num_measurements - ideal.num_measurements


def test_a_gate_is_erased_as_often_as_the_model_says_and_loops_stay():
    ideal = circuit_of("REPEAT 1000 {;CZ 0 1;TICK;}")
    noisy = add_noise(ideal, NoiseModel(two_qubit=0.4, erasure=0.75))
    heralds = noisy.compile_detector_sampler(seed=0).sample(100).reshape(-1, 2)
    assert heralds.any(axis=1).mean() == pytest.approx(0.3, abs=0.006)
    assert "DEPOLARIZE2(0.1)" in str(noisy)
    long = memory_circuit(
        noise=NoiseModel(two_qubit=0.01, erasure=1), distance=3, p=None, rounds=10**9
    )
    assert len(str(long)) < 50_000


@pytest.mark.parametrize(("bias", "share_of_z"), [(0.5, 1 / 3), (9, 0.9), (math.inf, 1), (0, 0)])
def test_bias(bias, share_of_z):
    ideal = circuit_of("MPP X0*X1 Z0*Z1;TICK;TICK;MPP X0*X1 Z0*Z1")
    noisy = add_noise(ideal, NoiseModel(idle=0.3, bias=bias), noiseless_qubits=[1])
    results = noisy.compile_sampler(seed=0).sample(10**5)
    x_flipped, z_flipped = (results[:, :2] ^ results[:, 2:]).T
    found = [np.mean(x_flipped & ~z_flipped), np.mean(z_flipped & ~x_flipped)]
    assert found == pytest.approx([0.3 * share_of_z, 0.15 * (1 - share_of_z)], abs=0.006)


def test_generators_take_a_model_and_scale_it_only_when_told():
    model, logic = NoiseModel.preset("si1000", 0.004), circuit_of("RX 0;TICK;MX 0")
    assert transversal_circuit(logic, noise=model, gates="CZ") == transversal_circuit(
        logic, p=0.004
    )
    assert transversal_circuit(logic, noise=model, gates="CZ", p=0.001) == transversal_circuit(
        logic
    )
    preset = memory_circuit(noise="si1000", distance=3, p=0.004)
    assert memory_circuit(noise=model, distance=3, p=None, gates="CZ") == preset
    assert add_noise(memory_circuit(noise="si1000", distance=3, p=0), model) == preset
    assert add_noise(preset.without_noise(), NoiseModel()) == preset.without_noise()


@pytest.mark.parametrize(
    ("text", "noise", "p", "cause"),
    [
        ("REPEAT 2 {;X_ERROR(0.1) 0;}", "uniform", 0.1, r"noisy already: it has X_ERROR\(0.1\)"),
        ("M(0.1) 0", "uniform", 0.1, "noisy already"),
        ("SPP X0*X1*X2", "uniform", 0.1, "no rule for SPP"),
        ("H 0", "phenom", 0.1, "'uniform' or 'si1000'"),
        ("H 0", "si1000", None, "needs p"),
        ("H 0", "si1000", "0.1", "p from 0 to 0.2"),
        ("H 0", MODEL, 0.5, "too large for this noise model"),
        ("H 0", NoiseModel(), 0.1, "cannot scale"),
        ("CX rec[-1] 0", NoiseModel(erasure=1), None, "past the first measurement"),
    ],
)
def test_refusals(text, noise, p, cause):
    with pytest.raises(ValueError, match=cause):
        add_noise(circuit_of(text), noise, p)


@pytest.mark.parametrize(
    "settings", [{"idle": -1}, {"erasure": 2}, {"bias": math.nan}, {"reset": "0"}]
)
def test_bad_models(settings):
    with pytest.raises(ValueError, match=f"Expected {next(iter(settings))} from 0"):
        NoiseModel(**settings)


def test_a_circuit_with_no_tick_is_warned_of():
    with pytest.warns(UserWarning, match="no TICK"):
        add_noise(circuit_of("H 0;M 0"), "uniform", 0.01)


def test_loss_that_is_written_by_hand_stays_and_its_atom_still_idles():
    ideal = stim.Circuit("R 0 1\nTICK\nH 0\nI_ERROR[loss](0.1) 1\nTICK\nM 0 1")
    expected = str(ideal).replace("(0.1) 1", "(0.1) 1\nDEPOLARIZE1(0.01) 1")
    assert add_noise(ideal, NoiseModel(idle=0.01)) == stim.Circuit(expected)
