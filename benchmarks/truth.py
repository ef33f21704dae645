"""How far the decoder is from maximum likelihood, on superdense circuits at p = 0.002.

Maximum likelihood cannot be computed on these codes. So each shot that the decoder fails is judged
again by the thorough search of both bases, which is given the true faults and the wrong answer as
its two classes. Those that still fail are a low estimate of maximum likelihood's failures, since it
would also fail some shots that the decoder gets right.
"""

import dataclasses
from pathlib import Path

import numpy as np
from measuring import arguments_of, timed, write_csv

from blockcolor.codes import memory_circuit
from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.search.searcher import Searcher, sampled_faults
from blockcolor.engine.solvers.methods import solver_for
from blockcolor.frontier.order import directions_of
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.problem import Problem, Shots, effects
from blockcolor.model.set_maps import no_sets
from blockcolor.model.sides import Side

RESULTS = Path(__file__).with_suffix("") / "truth.csv"
P, BATCH = 0.002, 4096
BATCHES = {9: 10, 13: 28, 17: 28}
# The judges treat every shot as this risky, which makes them use several sweeps.
RISK = 4.0


def as_bits(faces):
    sets, packed = no_sets(*faces.shape), np.packbits(faces.toarray(), 1, bitorder="little")
    sets.view(np.uint8)[:, : packed.shape[1]] = packed
    return sets


def measure(scale):
    for distance, batches in BATCHES.items():
        circuit = memory_circuit(noise="si1000", distance=distance, p=P)
        lattice = model_from_dem(dem_from_circuit(circuit)).lattice
        problem, random = Problem.of(lattice), np.random.default_rng(0)
        solver = solver_for(problem, "default")
        in_both_bases = solver_for(Problem.of(lattice, explain_all=True), "default")
        judging = dataclasses.replace(POLICIES["thorough"], sweeps=0)
        judge = Searcher(problem, Side.whole(lattice), None, directions_of(lattice), judging)
        batches, totals = max(round(scale * batches), 1), np.zeros(3)
        for _ in range(batches):
            faults = sampled_faults(lattice, BATCH, random)
            shots = Shots(np.ascontiguousarray(effects(faults, lattice.faces)))
            flips, (verdicts, seconds) = (
                effects(faults, lattice.homology),
                timed(solver.classify, shots),
            )
            rows, unavoidable = np.flatnonzero((verdicts.observables != flips).any(axis=1)), 0
            if len(rows):
                truth, failed = as_bits(faults[rows]), shots.rows(rows)
                answer = as_bits(in_both_bases.correct(failed).faces)
                found = judge.judge(failed, truth, truth ^ answer, np.full(len(rows), RISK))
                unavoidable = (judge.observables(found.chosen) != flips[rows]).any(axis=1).sum()
            totals += len(rows), unavoidable, seconds
        shots = batches * BATCH
        yield distance, shots, int(totals[0]), int(totals[1]), 1e6 * totals[2] / shots


if __name__ == "__main__":
    header = ["d", "shots", "errors", "errors_told_the_truth", "microseconds_per_shot"]
    write_csv(RESULTS, header, measure(arguments_of(__doc__).scale))
