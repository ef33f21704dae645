"""Draws a sampled chain that defeats the first sweep, for docs/how-it-works.md."""

from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib.figure import Figure
from measuring import write_csv

from blockcolor.codes import memory_circuit
from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.search.searcher import Searcher, sampled_faults
from blockcolor.frontier.order import directions_of
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.problem import Problem, Seek, Shots, effects
from blockcolor.model.sides import sides_of

FOLDER = Path(__file__).with_suffix("")
DISTANCE, ROUNDS, P = 13, 5, 0.001
BATCH, BATCHES = 8192, 60
SHADES = ("#f6dcdc", "#dcefdc", "#dce4f6")
RIGHT, WRONG = "#0072b2", "#d55e00"


class Trial:
    """The observable's basis, searched by the first sweep alone and by the whole search."""

    def __init__(self):
        circuit = memory_circuit(noise="si1000", distance=DISTANCE, p=P, rounds=ROUNDS)
        self.whole = model_from_dem(dem_from_circuit(circuit)).lattice
        problem = Problem.of(self.whole)
        sides = sides_of(problem.lattice, problem.is_open)
        self.side, other = sorted(sides, key=lambda side: -side.lattice.homology.nnz)
        given = problem, self.side, other, directions_of(self.side.lattice), POLICIES["default"]
        with mock.patch("blockcolor.engine.search.searcher.GLANCED_SHARE", 2):  # No glance.
            self.first, self.all = Searcher(*given), Searcher(*given)
        plan = self.first.plan
        self.first.plan = plan._replace(sweeps=plan.sweeps[:1], judges=plan.judges[:0])

    def answers(self, searcher, faults):
        """The faces found, their reports, and whether they are wrong."""
        shots = Shots(np.ascontiguousarray(effects(faults, self.whole.faces)))
        found = searcher.search(shots, seek=Seek.NOTHING)
        faces = searcher.faces(found.chosen)
        flips = (effects(each, self.whole.homology) for each in (faces, faults))
        return faces, found.reports, np.not_equal(*flips).any(axis=1)

    def parts(self, faces):
        """Those in this basis, of one shot's faces."""
        parts, counts = np.unique(self.side.part_of_face[faces.indices], return_counts=True)
        return set(parts[(counts % 2 == 1) & (parts >= 0)])


def draw_patch(ax, lattice, title, faces, others, colour):
    """Time is projected away. Faces that are not among the `others` stand out."""
    places, colours = lattice.coordinates[:, :2], lattice.coordinates[:, 3].astype(int) % 3
    ax.scatter(*places.T, c=np.array(SHADES)[colours], s=190, marker="o", lw=0)
    lit = np.zeros(lattice.num_vertices, dtype=bool)
    for face in faces:
        vertices = lattice.faces[[face]].indices
        lit[vertices] ^= True
        style = {"color": "0.7", "lw": 1} if face in others else {"color": colour, "lw": 2.5}
        ax.fill(*places[vertices].T, alpha=0.6, **style)
        if np.ptp(places[vertices], axis=0).max() == 0:
            ax.plot(*places[vertices[0]], "o", mfc="none", ms=11, mew=style["lw"], c=style["color"])
    ax.scatter(*places[lit].T, marker="x", color="black", s=24, zorder=3)
    ax.set_title(title, fontsize=10)
    ax.set_axis_off()


def draw():
    trial, rng = Trial(), np.random.default_rng(0)
    surprises, failures = [], []
    for _ in range(BATCHES):
        faults = sampled_faults(trial.whole, BATCH, rng)
        faces, reports, is_wrong = trial.answers(trial.first, faults)
        surprises.append(reports["surprise"])
        for row in np.flatnonzero(is_wrong):
            is_corrected = not trial.answers(trial.all, faults[[row]])[2][0]
            report = reports[row]
            failures.append(
                (report["gap"], report["surprise"], is_corrected, faults[[row]], faces[[row]])
            )
    surprises = np.concatenate(surprises)
    rows = [
        (gap, surprise, corrected, np.mean(surprises >= surprise))
        for gap, surprise, corrected, *_ in failures
    ]
    write_csv(
        FOLDER / "failures.csv", ["gap", "surprise", "corrected", "share_with_such_surprise"], rows
    )

    # The surest of those that the search corrects, and of those the one with the fewest faults.
    _, surprise, _, faults, answer = max(
        failures, key=lambda each: (each[2], each[0], -each[3].nnz)
    )
    truth, wrong, lattice = trial.parts(faults), trial.parts(answer), trial.side.lattice
    figure = Figure(figsize=(10.5, 3.5), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    draw_patch(left, lattice, "What happened", truth, wrong, RIGHT)
    title = f"The first sweep's wrong answer: surprise {surprise:.0f}"
    draw_patch(middle, lattice, title, wrong, truth, WRONG)
    bins = np.linspace(0, surprises.max() + 1, 25)
    right.hist(surprises, bins, color="0.75", log=True, label=f"All {len(surprises):,} shots")
    right.hist([each[1] for each in failures], bins, color=WRONG, label="The first sweep fails")
    right.set(xlabel="Surprise, in nats", ylabel="Shots")
    right.legend(frameon=False)
    figure.savefig(FOLDER / "one_shot.png", dpi=100)


if __name__ == "__main__":
    draw()
