"""Every effort beside each peer at its best, on the same shots in one run."""

from pathlib import Path

import numpy as np
import pymatching
import stim
from measuring import COLUMNS, ONE_BASIS, TESSERACT, arguments_of, race, write_csv

from blockcolor.codes import memory_circuit
from blockcolor.codes.memory import circuit_name

RESULTS = Path(__file__).with_suffix("")
OURS = {"blockcolor": 4, "blockcolor-fast": 2}
# With the seconds of each of Tesseract's presets: enough for 100 failures where that is in reach.
COLOUR_CODES = [
    ({"noise": "bitflip", "distance": 13, "p": 0.08}, (0, 0, 4)),
    ({"noise": "depolarize", "distance": 11, "p": 0.12}, (0, 0, 0)),
    ({"noise": "si1000", "distance": 5, "p": 0.002}, (0, 0, 25)),
    ({"noise": "si1000", "distance": 9, "p": 0.002}, (0, 0, 0)),
    ({"noise": "uniform", "distance": 9, "p": 0.002, "circuit": "midout"}, (0, 0, 0)),
]
# Where the default falls short of maximum likelihood, with the shots that all three efforts take.
HARD = [
    ({"noise": "si1000", "distance": 13, "p": 0.003}, 1500),
    ({"noise": "bitflip", "distance": 45, "p": 0.1}, 500),
]
SURFACE_CODES = [(5, 0.004, 40_000), (7, 0.006, 8000), (9, 0.006, 4000)]


class Unpacked:
    """A peer's batch method, as sinter would call it."""

    def __init__(self, decode, num_detectors):
        self._decode, self._count = decode, num_detectors

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        shots = np.unpackbits(bit_packed_detection_event_data, 1, self._count, bitorder="little")
        return np.reshape(self._decode(shots), (-1, 1)).astype(np.uint8)


def named(settings):
    return circuit_name(**settings).removesuffix(".stim")


def chromobius_for(settings):
    """At code capacity it needs every detector that there is."""
    return "chromobius" if settings["noise"] in ("bitflip", "depolarize") else ONE_BASIS


def colour_codes(scale):
    for settings, seconds in COLOUR_CODES:
        budgets = {**OURS, "restriction": 1, chromobius_for(settings): 2}
        budgets |= dict(zip(TESSERACT, seconds, strict=True))
        budgets = {name: scale * each for name, each in budgets.items() if each}
        for row in race(memory_circuit(**settings), budgets, scale * 200_000):
            yield named(settings), *row


def hard(scale):
    for settings, shots in HARD:
        budgets = dict.fromkeys([*OURS, "blockcolor-thorough", chromobius_for(settings)], np.inf)
        for row in race(memory_circuit(**settings), budgets, scale * shots):
            yield named(settings), *row


def surface_codes(scale):
    channels = (
        *("after_clifford_depolarization", "before_round_data_depolarization"),
        *("before_measure_flip_probability", "after_reset_flip_probability"),
    )
    for distance, p, shots in SURFACE_CODES:
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_x",
            distance=distance,
            rounds=distance,
            **dict.fromkeys(channels, p),
        )
        dem = circuit.detector_error_model(decompose_errors=True)
        matching = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True)

        def match(shots, matching=matching):
            return matching.decode_batch(shots, enable_correlations=True)

        peer = {"correlated-pymatching": Unpacked(match, dem.num_detectors)}
        budgets = dict.fromkeys(["blockcolor", "blockcolor-fast", *peer], np.inf)
        for row in race(circuit, budgets, scale * shots, decoders=peer):
            yield f"surface,d={distance},p={p}", *row


def concatenated(scale):
    """color-code-stim's decoder, on its own circuits."""
    from color_code_stim import ColorCode

    for distance, shots in ((5, 30_000), (9, 16_000)):
        code = ColorCode(d=distance, rounds=distance, p_circuit=0.002)
        peer = {"concatenated-matching": Unpacked(code.decode, code.circuit.num_detectors)}
        budgets = dict.fromkeys(["blockcolor", "blockcolor-fast", *peer], np.inf)
        for row in race(code.circuit, budgets, scale * shots, decoders=peer):
            yield f"color-code-stim,d={distance},p=0.002", *row


if __name__ == "__main__":
    measures = (colour_codes, hard, surface_codes, concatenated)
    parts = {each.__name__: each for each in measures}
    arguments = arguments_of(__doc__, parts=list(parts))
    for part in arguments.parts:
        write_csv(RESULTS / f"{part}.csv", ["circuit", *COLUMNS], parts[part](arguments.scale))
