"""The failures that gaps predict, beside those that happen, range by range."""

import itertools
from pathlib import Path

import numpy as np
from measuring import arguments_of, timed, write_csv
from transversal import chain

import blockcolor
from blockcolor.codes import memory_circuit, transversal_circuit
from blockcolor.codes.memory import circuit_name

RESULTS = Path(__file__).with_suffix("") / "gaps.csv"
CASES = [
    ({"noise": "si1000", "distance": 7, "p": 0.002}, 30_000),
    ({"noise": "si1000", "distance": 5, "p": 0.001, "rounds": 60}, 5000),
    ({"noise": "si1000", "distance": 13, "p": 0.003}, 1200),
    ({"noise": "depolarize", "distance": 11, "p": 0.12}, 10_000),
    ({"noise": "bitflip", "distance": 45, "p": 0.095}, 600),
]
BOUNDS = (0, 2, 4, 7, 10, np.inf)
HEADER = ["circuit", "least_gap", "shots", "predicted", "observed", "time_over_plain_decode"]


def cases():
    """A name, a circuit, its shots, and whether each observable gets a gap."""
    for settings, count in CASES:
        yield (
            circuit_name(**settings).removesuffix(".stim"),
            memory_circuit(**settings),
            count,
            False,
        )
    computation = transversal_circuit(chain(8, 8), distance=5, p=0.001)
    yield "eight patches,d=5,p=0.001", computation, 600, False
    yield "eight patches,d=5,p=0.001,each observable", computation, 600, True


def measure(scale):
    for name, circuit, count, is_each in cases():
        decoder = blockcolor.Decoder(circuit)
        sampler = circuit.compile_detector_sampler(seed=0)
        shots, flips = sampler.sample(int(scale * count), separate_observables=True)
        decode = (
            decoder.decode_batch_with_observable_gaps if is_each else decoder.decode_batch_with_gaps
        )
        decode(shots[:64])
        (predictions, gaps), seconds = timed(decode, shots)
        slowdown = seconds / (4 * timed(decoder.decode_batch, shots[: len(shots) // 4])[1])
        is_wrong = predictions != flips if is_each else (predictions != flips).any(axis=1)
        risks = np.exp(-np.logaddexp(0, gaps))
        for least, beyond in itertools.pairwise(BOUNDS):
            own = (gaps >= least) & (gaps < beyond)
            yield name, least, own.sum(), risks[own].sum(), is_wrong[own].sum(), slowdown


if __name__ == "__main__":
    write_csv(RESULTS, HEADER, measure(arguments_of(__doc__).scale))
