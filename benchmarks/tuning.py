"""Moves one setting of the ladder at a time, and measures the default effort on the same shots.

A setting is well chosen if neither neighbour is both faster and more accurate. Failures are few, so
`changed` also counts the predictions that differ from those of the settings as they are. The hard
shots are failures at p = 0.001 of a ladder with one rung, which sampling would seldom show.
"""

import contextlib
import math
from pathlib import Path
from unittest import mock

from measuring import arguments_of, timed, write_csv

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.search import fitting, ladder, searcher
from blockcolor.solvers import two_lattices

RESULTS = Path(__file__).with_suffix("") / "tuning.csv"
CASES = {
    "hard": ({"noise": "si1000", "distance": 11, "p": 0.001, "rounds": 5}, 60_000),
    "circuit": ({"noise": "si1000", "distance": 7, "p": 0.002}, 1500),
    "patch": ({"noise": "bitflip", "distance": 31, "p": 0.09}, 200),
}
TABLES = ("RUNGS", "JOINT_RUNGS", "REPAIRS")
FACTORS = (0.7, 1.4)
MEASURED = ("usual_slack", "slack_unit", "most_lit")


def moved(name, value, factor):
    if name == "threshold":
        return value**factor
    if name in ("hops", "sweeps") or name.endswith(("ROUNDS", "SAMPLES", "_size")):
        return (math.ceil if factor > 1 else math.floor)(factor * value) or min(value, 1)
    return factor * value


def fitted_with(name, value, factor):
    change = {name: moved(name, value, factor)}
    return lambda *given, **options: fitting.fitted(*given, **options)._replace(**change)


def neighbours(factor):
    """A name and a patch for each setting. A rung's setting moves on all rungs of its table."""
    for table in TABLES:
        rungs = getattr(ladder, table)
        for name in ladder.Rung._fields:
            new = [r._replace(**{name: moved(name, getattr(r, name), factor)}) for r in rungs]
            if table != "REPAIRS" or name in ("threshold", "length", "depth", "hops"):
                yield f"{table}.{name}", mock.patch.object(ladder, table, new)
    budget = ladder.BUDGETS["default"]
    # The budget's other fields multiply a setting of the rungs.
    for name in ("rounds", "work", "close_gap", "widest_gap"):
        new = budget._replace(**{name: factor * getattr(budget, name)})
        yield f"Budget.{name}", mock.patch.dict(ladder.BUDGETS, default=new)
    for name, value in fitting.FittedLadder._field_defaults.items():
        if name not in MEASURED:
            yield name, mock.patch.object(searcher, "fitted", fitted_with(name, value, factor))
    for module in (fitting, searcher, two_lattices):
        for name, value in vars(module).items():
            if name.isupper() and isinstance(value, int | float) and name != "LOWEST":
                yield name, mock.patch.object(module, name, moved(name, value, factor))


def shots_of(case, scale):
    settings, count = CASES[case]
    circuit = memory_circuit(**settings)
    sampler = circuit.compile_detector_sampler(seed=0)
    shots, flips = sampler.sample(int(scale * count), separate_observables=True)
    if case == "hard":
        glance = [ladder.RUNGS[0]._replace(sweeps=1, threshold=3e-3)]
        with mock.patch.object(ladder, "RUNGS", glance):
            is_hard = (blockcolor.Decoder(circuit).decode_batch(shots) != flips).any(axis=1)
        shots, flips = shots[is_hard], flips[is_hard]
    return circuit.detector_error_model(), shots, flips


def measure(cases, scale):
    for case in cases:
        (dem, shots, flips), own = shots_of(case, scale), None
        moves = [(name, factor, patch) for factor in FACTORS for name, patch in neighbours(factor)]
        for name, factor, patch in [("none", 1, contextlib.nullcontext()), *moves]:
            with patch:
                decoder = blockcolor.Decoder(dem)
                decoder.decode_batch(shots[:16])
                predictions, seconds = timed(decoder.decode_batch, shots)
            own = own or (predictions, seconds)
            errors, changed = ((predictions != each).any(axis=1).sum() for each in (flips, own[0]))
            yield case, name, factor, len(shots), errors, changed, seconds / own[1]


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=list(CASES))
    header = ["case", "setting", "factor", "shots", "errors", "changed", "relative_time"]
    write_csv(RESULTS, header, measure(arguments.parts, arguments.scale))
