"""Moves one number of the default policy at a time, and decodes the same shots again.

A number is well chosen if neither neighbour is both cheaper and more accurate. The cost is the
count of states that the sweeps handle, which is the same in every run. Failures are few, so
`changed` also counts the predictions that differ from the policy's own. The hard shots are failures
of the first sweep at p = 0.001, which sampling would seldom show. They are not those of the tests.
"""

import dataclasses
import math
from pathlib import Path
from unittest import mock

from hard_shots import Splitting
from measuring import arguments_of, write_csv
from stages import searched

from blockcolor.codes import memory_circuit
from blockcolor.engine.search.policy import POLICIES

RESULTS = Path(__file__).with_suffix("")
CASES = {
    "circuit": ({"noise": "si1000", "distance": 7, "p": 0.003}, 1000),
    "hard": ({"noise": "si1000", "distance": 13, "p": 0.001}, None),
    "patch": ({"noise": "bitflip", "distance": 31, "p": 0.1}, 400),
}
FACTORS = (0.7, 1.4)
HARD_SHOTS = 150
# These pick the method, or are fitted by gaps.py or glance.py.
SKIPPED = ("exact_entries", "widest_graph", "damping", "glance")


def neighbours(policy):
    for field in dataclasses.fields(policy):
        for factor in () if field.name.startswith(SKIPPED) else FACTORS:
            value = factor * getattr(policy, field.name)
            if field.type is int:
                value = math.ceil(value) if factor > 1 else math.floor(value)
            yield field.name, value, dataclasses.replace(policy, **{field.name: value})


def shots_of(circuit, count, scale):
    if count is None:
        splitting = Splitting(circuit.detector_error_model(), seed=1)
        return splitting.events_and_flips(splitting.hard_shots(int(scale * HARD_SHOTS)))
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
