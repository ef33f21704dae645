"""The failures that gaps predict, beside those that happen, range by range.

The part `damping` scores the two numbers of the policy that temper gaps. The lowest loss is best.
"""

import contextlib
import dataclasses
import itertools
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import arguments_of, timed, write_csv
from transversal import chain

import blockcolor
from blockcolor.codes import memory_circuit, transversal_circuit
from blockcolor.codes.memory import circuit_name
from blockcolor.engine.search.gaps import tempered
from blockcolor.engine.search.policy import POLICIES

FOLDER = Path(__file__).with_suffix("")
DAMPINGS = list(itertools.product((0.01, 0.02, 0.045, 0.1), (0, 0.025, 0.05, 0.1, 0.2)))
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


def untempered(decoder, shots):
    """Predictions, gaps and risks. Each risk comes back in the last digits of its gap."""

    def packed(gaps, risks, _):
        return np.round(np.minimum(gaps, 100), 1) + 0.001 * np.minimum(risks, 40)

    with contextlib.ExitStack() as patches:
        for module in ("search.searcher", "solvers.two_lattices"):
            patches.enter_context(mock.patch(f"blockcolor.engine.{module}.tempered", packed))
        predictions, both = decoder.decode_batch_with_gaps(shots)
    gaps = np.round(both, 1)
    return predictions, gaps, np.maximum(1000 * (both - gaps), 0)


def damping(scale):
    """The mean loss for each failure, on other shots than `measure` takes."""
    for name, circuit, count, _ in cases():
        if circuit.num_observables > 1 or "r=60" in name:  # Their gaps combine several searches'.
            continue
        sampler = circuit.compile_detector_sampler(seed=1)
        shots, flips = sampler.sample(int(scale * count), separate_observables=True)
        predictions, gaps, risks = untempered(blockcolor.Decoder(circuit), shots)
        signs = np.where((predictions != flips).any(axis=1), 1, -1)
        for base, per_risk in DAMPINGS:
            policy = dataclasses.replace(
                POLICIES["default"], damping=base, damping_per_risk=per_risk
            )
            loss = np.logaddexp(0, signs * tempered(gaps, risks, policy)).sum()
            yield name, base, per_risk, loss / max((signs > 0).sum(), 1)


if __name__ == "__main__":
    parts = {
        "gaps": (measure, HEADER),
        "damping": (damping, ["circuit", "damping", "damping_per_risk", "loss"]),
    }
    arguments = arguments_of(__doc__, parts=list(parts))
    for part in arguments.parts:
        write_csv(FOLDER / f"{part}.csv", parts[part][1], parts[part][0](arguments.scale))
