"""The references are the exact sampler, chances worked out by hand, and Stim's loss-free model."""

import pickle
import random

import numpy as np
import pytest
import stim
from lossy import QUBITS, random_lossy_lines

import blockcolor
from blockcolor import codes
from blockcolor.gates.envelope import effects_of, scars_of, with_loss_averaged
from blockcolor.gates.lives import lives_of

pytestmark = pytest.mark.filterwarnings("ignore:The circuit loses atoms")


def circuit_of(text):
    return stim.Circuit(text.replace(";", "\n"))


def rank(rows):
    basis = []
    for row in (int("0" + "".join(map(str, each)), 2) for each in rows.astype(int)):
        for each in basis:
            row = min(row, row ^ each)
        basis += [row] * bool(row)
    return len(basis)


@pytest.mark.parametrize("seed", range(100))
def test_the_envelope_holds_all_that_a_loss_can_do(seed):
    """Bell pairs with reference qubits expose every error on the circuit's own."""
    rng = random.Random(seed)
    lines = [each for each in random_lossy_lines(rng, 14, 6, noise=0) if "loss" not in each]
    lines = lines[: rng.randrange(4, len(lines))]
    for _ in range(rng.choice([1, 1, 2])):
        lines.insert(rng.randrange(len(lines)), f"I_ERROR[loss](1) {rng.randrange(QUBITS)}")
    pairs = ";".join(f"R {q} {q + QUBITS};H {q};CX {q} {q + QUBITS}" for q in range(QUBITS))
    circuit = circuit_of(";TICK;".join([pairs, *lines, ""]))
    simulator = stim.TableauSimulator(seed=0)
    simulator.do(circuit)
    for each in simulator.canonical_stabilizers():
        for qubit in each.pauli_indices():  # Turned to Z and copied to a fresh ancilla, by gates.
            circuit.append(f"{'_XYZ'[each[qubit]]}CX", [qubit, 2 * QUBITS])
        circuit.append("MR", [2 * QUBITS])
    circuit += circuit.missing_detectors()
    lives = lives_of(circuit)
    scars = scars_of(lives)
    is_active = [lives.first_losses[a : b + 1].any() for a, b in zip(*scars[1:], strict=True)]
    allowed = effects_of(lives, scars.spots)[0].toarray()[is_active]
    events = codes.sample_with_loss(circuit, 40, seed).events
    assert rank(np.vstack([allowed, events])) == rank(allowed)


# Qubit 0 copies its bit to 1 and then to 2, and may be lost before either gate or after both.
COPIES = (
    "R 0 1 2;X 0;I_ERROR[loss]({}) 0;CX 0 1;I_ERROR[loss]({}) 0;CX 0 2;I_ERROR[loss]({}) 0;"
    "M 0 1 2;OBSERVABLE_INCLUDE(0) rec[-1]"
)


@pytest.mark.parametrize(
    ("text", "lost", "chance"),
    [
        (COPIES.format(0.1, 0, 0.1), [1, 0, 0], 0.1 / 0.19 / 2),
        (COPIES.format(0, 0.01, 0.03), [1, 0, 0], 0.01 / 0.0397 / 2),
        (COPIES.format(0, 0, 0.1), [0, 0, 1], 0.5),
        # It was seen after the first gate, and the loss is past by its second lost result.
        (
            "R 0 1;I_ERROR[loss](.5) 0;CX 0 1;M 0;I_ERROR[loss](.1) 0;CX 0 1;I_ERROR[loss](.5) 0;"
            "M 0;I_ERROR[loss](.5) 0;M 0 1;OBSERVABLE_INCLUDE(0) rec[-1]",
            [0, 1, 1, 0],
            0.1 / 0.55 / 2,
        ),
        # No result reads the atom.
        ("R 0 1;I_ERROR[loss](.2) 0;CX 0 1;R 0;M 1;OBSERVABLE_INCLUDE(0) rec[-1]", [0], 0.1),
        # Either atom of the product may be the lost one.
        (
            "R 0 1 2;I_ERROR[loss](.001) 0;I_ERROR[loss](.003) 1;CX 0 2;MZZ 0 1;M 2;"
            "OBSERVABLE_INCLUDE(0) rec[-1]",
            [1, 0],
            0.25 / 2,
        ),
    ],
)
def test_gaps_give_the_chance_that_the_loss_came_early_enough(text, lost, chance):
    gaps = blockcolor.Decoder(circuit_of(text)).decode_batch_with_gaps([[]], lost=[lost]).gaps
    assert 1 / (1 + np.exp(gaps[0])) == pytest.approx(chance, abs=1e-3)


def test_a_decoder_without_flags_gets_the_average():
    averaged = with_loss_averaged(circuit_of(COPIES.format(0.1, 0, 0.1)))
    (error,) = averaged.detector_error_model()
    assert error.args_copy() == pytest.approx([0.05])


@pytest.fixture(scope="module")
def memory():
    model = codes.NoiseModel(two_qubit=0.001, measure=0.001, loss=0.004)
    circuit = codes.memory_circuit(noise=model, distance=5, rounds=3, gates="CX")
    return circuit, blockcolor.Decoder(circuit), *codes.sample_with_loss(circuit, 1500, seed=0)


def test_flags_cut_the_errors_and_gaps_foresee_the_rest(memory):
    circuit, decoder, events, flips, lost = memory
    predictions, gaps = decoder.decode_batch_with_gaps(events, lost=lost)
    errors, foreseen = (predictions != flips).sum(), (1 / (1 + np.exp(gaps))).sum()
    blind = blockcolor.Decoder(with_loss_averaged(circuit)).decode_batch(events)
    assert errors < (blind != flips).sum() / 2
    assert abs(errors - foreseen) < 3 * np.sqrt(foreseen)


def test_every_way_of_calling_agrees(memory):
    _, decoder, events, _, lost = memory
    events, lost = events[:60], lost[:60]
    expected = decoder.decode_batch(events, lost=lost)
    packed = np.packbits(events, axis=1, bitorder="little")
    others = [
        [decoder.decode(shot, lost=own.tolist()) for shot, own in zip(events, lost, strict=True)],
        decoder.decode_batch(packed, bit_packed_shots=True, lost=lost.astype(float), threads=2),
        decoder.decode_batch_with_observable_gaps(events, lost=np.asfortranarray(lost))[0],
        pickle.loads(pickle.dumps(decoder)).decode_batch(events, lost=lost),
    ]
    assert all(np.array_equal(each, expected) for each in others)
    assert decoder.decode_batch(events[:0], lost=lost[:0]).shape == (0, 1)


def test_flags_go_with_soft_readout_and_with_a_circuit_that_states_no_loss():
    text = "R 0 1 2;M(.1) 0 1 2;DETECTOR rec[-1] rec[-2];DETECTOR rec[-2] rec[-3]"
    decoder = blockcolor.Decoder(circuit_of(f"{text};OBSERVABLE_INCLUDE(0) rec[-3]"))
    assert decoder.decode([0, 1]) == 1
    assert decoder.decode([0, 1], lost=[0, 1, 1]) == 0
    _, gaps = decoder.decode_batch_with_gaps(
        [[0, 1]], lost=[[0, 1, 0]], readout_error_probabilities=[[0.2, 0.01, 0.4]]
    )
    assert gaps[0] == pytest.approx(np.log(0.8 * 0.4 / (0.2 * 0.6)), abs=1e-3)


def test_loss_is_never_dropped_in_silence():
    circuit = circuit_of(COPIES.format(0.1, 0, 0) + ";X_ERROR(.1) 3;M 3;DETECTOR rec[-1]")
    decoder = blockcolor.Decoder(circuit)
    for call in (decoder.decode, decoder.decode_to_errors, lambda _: decoder.stream()):
        with pytest.warns(UserWarning, match="decoded as if it did not"):
            call([0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lost": [[0, 0]]}, r"lost of shape \(2, 2\)"),
        ({"lost": [0, 0]}, r"lost of shape \(2, 2\)"),
        ({"lost": [[0, 0], [0]]}, "equally long"),
        ({"lost": [[0, 0], [0, 0.5]]}, "measurement 1 of shot 1 has 0.5"),
        ({"lost": [["0", "0"]] * 2}, "zeros and ones"),
        ({"lost": [[0, 0], [1, 0]]}, "reads no atom"),
        ({"lost": [[0, 0]] * 2, "error_probabilities": [0.1]}, "got both"),
        ({"lost": [[0, 0]] * 2, "return_weights": True}, "cannot go with lost"),
    ],
)
def test_bad_flags(options, cause):
    decoder = blockcolor.Decoder(circuit_of("MPAD 0;M(.1) 0;DETECTOR rec[-1]"))
    with pytest.raises(ValueError, match=cause):
        decoder.decode_batch([[0], [0]], **options)


def test_only_the_default_decoder_of_a_circuit_takes_flags():
    circuit = codes.memory_circuit(noise="bitflip", distance=3, p=0.1)
    for decoder, cause in [
        (blockcolor.Decoder(circuit.detector_error_model()), "made from a circuit"),
        (blockcolor.RestrictionDecoder(circuit), "takes no flags"),
    ]:
        with pytest.raises(ValueError, match=cause):
            decoder.decode([0] * 3, lost=[0] * 7)
