"""Where the default decoder's work goes: the shots that each stage settles, and its cost."""

from collections import defaultdict
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import arguments_of, write_csv

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.engine.search.searcher import Searcher

RESULTS = Path(__file__).with_suffix("") / "stages.csv"
# The distance, the noise and the shots of each superdense circuit.
CASES = [
    (5, 0.002, 20_000),
    (7, 0.001, 40_000),
    (9, 0.002, 5000),
    (13, 0.001, 5000),
    (21, 1e-4, 5000),
]


def searched(dem, shots):
    """The predictions, and the reports of the searches of one basis and of the joint searches."""
    decoder, reports = blockcolor.Decoder(dem), defaultdict(list)

    def recording(method, kind):
        def record(*given, **options):
            found = method(*given, **options)
            reports[kind].append(found.reports)
            return found

        return record

    basis, joint = recording(Searcher.search, "basis"), recording(Searcher.judge, "joint")
    with mock.patch.multiple(Searcher, search=basis, judge=joint):
        predictions = decoder.decode_batch(shots)
    return predictions, {kind: np.concatenate(each) for kind, each in reports.items()}


def measure(scale):
    for distance, p, count in CASES:
        circuit = memory_circuit(noise="si1000", distance=distance, p=p)
        shots = circuit.compile_detector_sampler(seed=0).sample(int(scale * count))
        _, reports = searched(circuit.detector_error_model(), shots)
        total = sum(each["work"].sum() for each in reports.values())
        basis, joint = reports["basis"], reports.get("joint", reports["basis"][:0])
        stages = {
            "glance": basis[basis["sweeps"] == 0],
            "one sweep": basis[basis["sweeps"] == 1],
            "more sweeps": basis[basis["sweeps"] > 1],
            "judged jointly": joint,
        }
        for stage, own in stages.items():
            yield distance, p, len(shots), stage, len(own), own["work"].sum() / max(total, 1)


if __name__ == "__main__":
    header = ["d", "p", "shots", "stage", "searches", "share_of_work"]
    write_csv(RESULTS, header, measure(arguments_of(__doc__).scale))
