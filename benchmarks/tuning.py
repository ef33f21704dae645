"""Moves one number of the default policy at a time, and decodes the same shots again.

A number is well chosen if neither neighbour is both cheaper and more accurate. The cost is the
count of states that the sweeps handle, which is the same in every run. Failures are few, so
`changed` also counts the predictions that differ from the policy's own. The hard shots are the
stored failures of the first rung at p = 0.001, which sampling would seldom show.
"""

import dataclasses
import math
from pathlib import Path
from unittest import mock

import numpy as np
from hard_shots import FOLDER as HARD_SHOTS
from measuring import arguments_of, write_csv
from rungs import searched

from blockcolor.codes import memory_circuit
from blockcolor.engine.search.policy import POLICIES

RESULTS = Path(__file__).with_suffix("")
CASES = {
    "circuit": ({"noise": "si1000", "distance": 7, "p": 0.003}, 1000),
    "hard": ({"noise": "si1000", "distance": 13, "p": 0.001}, None),
    "patch": ({"noise": "bitflip", "distance": 31, "p": 0.1}, 400),
}
FACTORS = (0.7, 1.4)
# These pick the method, and change nothing in a search.
SKIPPED = ("exact_entries", "widest_graph", "widest_graph_pair")


def neighbours(policy):
    for field in dataclasses.fields(policy):
        for factor in () if field.name in SKIPPED else FACTORS:
            # A growth is a ratio, so it is its logarithm that moves.
            value = getattr(policy, field.name)
            value = value**factor if field.name.endswith("growth") else value * factor
            if field.type is int:
                value = math.ceil(value) if factor > 1 else math.floor(value)
            yield field.name, value, dataclasses.replace(policy, **{field.name: value})


def shots_of(circuit, count, scale):
    if count is None:
        with np.load(HARD_SHOTS / "hard_shots_d13.npz") as stored:
            events = np.unpackbits(stored["events"], axis=1, count=circuit.num_detectors)
            return events, stored["flips"]
    sampler = circuit.compile_detector_sampler(seed=0)
    return sampler.sample(int(scale * count), separate_observables=True)


def measure(case, scale):
    settings, count = CASES[case]
    circuit, default, own = memory_circuit(**settings), POLICIES["default"], None
    dem, (shots, flips) = circuit.detector_error_model(), shots_of(circuit, count, scale)
    for name, value, policy in [("none", "", default), *neighbours(default)]:
        with mock.patch.dict(POLICIES, default=policy):
            predictions, reports = searched(dem, shots)
        work = sum(each["work"].sum() for each in reports.values())
        own = own or (predictions, work)
        errors, changed = ((predictions != each).any(axis=1).sum() for each in (flips, own[0]))
        yield name, value, len(shots), errors, changed, work / own[1]


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=list(CASES))
    header = ["number", "value", "shots", "errors", "changed", "relative_work"]
    for part in arguments.parts:
        write_csv(RESULTS / f"{part}.csv", header, measure(part, arguments.scale))
