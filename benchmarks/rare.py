"""`estimate_error_rate` beside direct sampling: how often its intervals hold, and their cost."""

import math
from pathlib import Path

import numpy as np
import stim
from measuring import arguments_of, compiled, timed, write_csv

from blockcolor import estimate_error_rate
from blockcolor.codes import memory_circuit
from blockcolor.studies.rare.judge import sinters_model

FOLDER = Path(__file__).with_suffix("")
# A decoder, and a code, distance and p. Sampling reaches the first cases, and not all the second.
COVERAGE_CASES = [
    ("blockcolor", "superdense", 5, 2e-4),
    ("chromobius", "superdense", 7, 2e-4),
    ("pymatching", "surface", 7, 1e-3),
]
COST_CASES = [
    ("chromobius", "superdense", 7, 2e-4),
    ("blockcolor", "superdense", 7, 1e-4),
    ("pymatching", "surface", 9, 2e-4),
]
SEEDS = 30
# Too few for sampling to take over, so it is splitting that is tested.
DECODES = 50_000
SAMPLED_ERRORS = 300
SAMPLING_SECONDS = 40
SPAN = 3
# The fewest errors whose Poisson interval is within SPAN.
ERRORS_FOR_SPAN = 15


def model_of(code, distance, p):
    if code == "superdense":
        circuit = memory_circuit(noise="si1000", distance=distance, p=p)
    else:
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_x",
            distance=distance,
            rounds=distance,
            after_clifford_depolarization=p,
            after_reset_flip_probability=p,
            before_measure_flip_probability=p,
            before_round_data_depolarization=p,
        )
    return circuit, sinters_model(circuit)


def sampled(name, circuit, dem, max_errors, max_seconds):
    """The shots, errors and CPU seconds of direct sampling with Stim."""
    decode = compiled(name, dem).decode_shots_bit_packed
    sampler = circuit.compile_detector_sampler(seed=0)

    def count_errors(shots):
        events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
        return (decode(bit_packed_detection_event_data=events) != flips).any(axis=1).sum()

    count_errors(16)
    shots = errors = seconds = 0
    while errors < max_errors and seconds < max_seconds:
        found, took = timed(count_errors, 16384)
        shots, errors, seconds = shots + 16384, errors + found, seconds + took
    return shots, errors, seconds


def coverage(scale):
    for name, *case in COVERAGE_CASES:
        circuit, dem = model_of(*case)
        shots, errors, _ = sampled(name, circuit, dem, SAMPLED_ERRORS, scale * SAMPLING_SECONDS)
        found = [
            estimate_error_rate(dem, name, max_decodes=DECODES, seed=seed)
            for seed in range(math.ceil(scale * SEEDS))
        ]
        rate = errors / shots
        yield (
            *(name, *case, shots, errors, len(found)),
            sum(each.method == "splitting" for each in found),
            sum(each.low <= rate <= each.high for each in found),
            float(np.mean([each.rate for each in found]) / rate),
            float(np.median([each.high / each.low for each in found])),
        )


def cost(scale):
    """Sampling's cost is worked out from the estimated rate and its measured speed."""
    for name, *case in COST_CASES:
        circuit, dem = model_of(*case)
        shots, _, took = sampled(name, circuit, dem, math.inf, scale)
        found, seconds = timed(estimate_error_rate, dem, name, max_decodes=3e7, span=SPAN, seed=0)
        needed = ERRORS_FOR_SPAN / found.rate
        yield (
            *(name, *case, found.rate, found.low, found.high, found.decodes, seconds),
            *(needed, needed * took / shots),
        )


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=("coverage", "cost"))
    case_columns = ["decoder", "code", "distance", "p"]
    if "coverage" in arguments.parts:
        columns = ["shots", "errors", "estimates", "split", "held", "mean_ratio", "median_span"]
        write_csv(FOLDER / "coverage.csv", case_columns + columns, coverage(arguments.scale))
    if "cost" in arguments.parts:
        columns = ["rate", "low", "high", "decodes", "seconds", "direct_shots", "direct_seconds"]
        write_csv(FOLDER / "cost.csv", case_columns + columns, cost(arguments.scale))
