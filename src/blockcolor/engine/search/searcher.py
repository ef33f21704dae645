"""Searches the shots of one lattice, in calls that are short enough to interrupt."""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Bits, Flags, Floats, Ints, SparseBits, Words
from blockcolor.engine.search.ensemble import Answers, search
from blockcolor.engine.search.gaps import by_observable, risks_for_gaps, tempered
from blockcolor.engine.search.glance import Glancer
from blockcolor.engine.search.plans import Plan, Statistics, glance_plan, plan_of
from blockcolor.engine.search.policy import Policy
from blockcolor.engine.search.surprise import slices_of
from blockcolor.engine.search.workspace import Sizes, workspace_for
from blockcolor.engine.sweep.beliefs import visiting_order
from blockcolor.engine.sweep.forcing import with_forced_sweeps
from blockcolor.engine.sweep.reweighting import ShotInputs, reweighting_of
from blockcolor.engine.sweep.strips import layers_passed, strips_of
from blockcolor.engine.sweep.sweep_tables import FLOAT32_WEIGHT, SweepTables, odds_of
from blockcolor.model.lattice import Incidence, Lattice, from_places
from blockcolor.model.problem import Problem, Seek, Shots, effects
from blockcolor.model.set_maps import SetMap
from blockcolor.model.sides import Side
from blockcolor.model.span import any_corrections, span_of

# If even the lightest face is heavier than this, all weights are scaled down to fit 16-bit beliefs.
# At such low noise the lightest correction decides the class, so the scale does not matter.
MAX_LIGHTEST_WEIGHT = 10.0
# The model's usual surprise is measured on shots with about so many errors in all.
SAMPLED_ERRORS, FEWEST_SAMPLES, MOST_SAMPLES = 8000, 32, 256
# A glance takes about a quarter of a search's time, so it must settle this share of those shots.
GLANCED_SHARE = 0.3
# A shot's lists grow with the errors that its own odds expect, such as erasures, up to this factor.
MAX_LENGTHENING = 3
# Gaps cost a forced sweep for each observable. With more, rivals come from free sweeps alone.
MAX_FORCED_FOR_GAPS = 4
# The bound on a gap falls by this share for each factor of e in the number of errors.
GAP_LOST_PER_ERROR = 0.02


class Found(NamedTuple):
    """For each shot, the side's faces that explain its vertices, and how sure that answer is.

    Attributes:
        strings: The faces in which the closest rival differs. It is empty if none was seen.
        gaps: The calibrated gaps, if they were sought.
        reports: What the search saw: see `ensemble.REPORT`.
    """

    chosen: Words
    strings: Words
    gaps: Floats
    reports: np.ndarray

    def rows(self, rows: Ints) -> "Found":
        return Found(self.chosen[rows], self.strings[rows], self.gaps[rows], self.reports[rows])


class Searcher:
    """Searches one `side` of a problem. The `other` side, if any, reweights it."""

    def __init__(
        self,
        problem: Problem,
        side: Side,
        other: Side | None,
        directions: list[Ints],
        policy: Policy,
    ) -> None:
        whole, self._policy = problem.lattice, policy
        self._scale = max(float(whole.weights.min()) / MAX_LIGHTEST_WEIGHT, 1.0)
        self._odds = odds_of(self._scaled(whole))
        self._side = side = side.reordered(visiting_order(side.lattice))
        self._lattice = lattice = self._scaled(side.lattice)
        self._reweighting = reweighting_of(self._odds, side, other)
        self._ranks, self._homology = directions[0], SetMap(whole.homology[side.face_of_part])
        layers = [float(layers_passed(lattice, each).max(initial=1)) for each in directions]
        self.statistics = Statistics.of(lattice, layers)
        self.plan, width = plan_of(policy, self.statistics), self.statistics.width
        tables = SweepTables.of(lattice, side.vertices, directions, problem.is_open[side.vertices])
        self._tables = tables._replace(
            strips=strips_of(lattice, directions, width),
            slices=slices_of(lattice, directions[0], width),
        )
        both = [lattice, *([other.lattice] if other else [])]
        self._sizes = Sizes(
            vertices=max(each.num_vertices for each in both),
            faces=max(each.num_faces for each in both),
            edges=max(int(each.faces.nnz) for each in both),
            capacity=self.plan.capacity,
            observables=lattice.num_observables,
        )
        self._nothing_lit = Shots(np.zeros((1, whole.num_vertices), np.uint8))
        self._glancer: Glancer | None = None
        if policy.sweeps:
            self._measure(_sampled(self._scaled(whole)))

    def search(self, shots: Shots, *, seek: Seek) -> Found:
        answers = self._blank(shots, seek)
        if seek:
            self._run(self._gap_tables, self.plan, shots, np.arange(len(answers.chosen)), answers)
        else:
            rows = np.flatnonzero(~self.glance(shots, answers.chosen))
            self._run(self._tables, self._plain_plan, shots, rows, answers)
        return self._found(shots, answers, seek)

    def glance(self, shots: Shots, chosen: Words) -> Flags:
        """Says which shots a glance settles, and adds their faces to `chosen`."""
        if self._glancer is None:
            return np.zeros(len(chosen), dtype=bool)
        is_settled, sweeper = shots.have_usual_odds(), workspace_for(self._sizes).sweeper
        self._glancer.settle(shots.syndromes, sweeper, chosen, is_settled)
        return is_settled

    def judge(
        self,
        shots: Shots,
        chosen: Words,
        strings: Words,
        risks: Floats,
        *,
        seek: Seek = Seek.NOTHING,
    ) -> Found:
        """Judges a correction of each shot against a rival. It is for a policy with no sweeps.

        The corrections, and the strings by which their rivals differ, are the problem's faces.
        """
        answers = self._blank(shots, seek)
        answers.chosen[:], answers.strings[:] = self._in_side(chosen), self._in_side(strings)
        answers.reports["risk"] = risks
        plan = self.plan if seek else self._plain_plan
        self._run(self._tables, plan, shots, np.arange(len(risks)), answers)
        return self._found(shots, answers, Seek.NOTHING)

    def faces(self, chosen: Words) -> SparseBits:
        """The problem's faces for these faces of the side."""
        places, count = np.flatnonzero(chosen), len(self._odds)
        bits = np.unpackbits(chosen.ravel()[places].view(np.uint8), bitorder="little")
        found = np.flatnonzero(bits.view(bool))
        rows, parts = np.divmod(64 * places[found >> 6] + (found & 63), 64 * chosen.shape[1])
        places = np.sort(count * rows + self._side.face_of_part[parts])
        return from_places(places, count, (len(chosen), count))

    def observables(self, chosen: Words) -> Bits:
        """The observables that these faces of the side flip."""
        return self._homology.bits(chosen)

    @cached_property
    def in_problem(self) -> SetMap:
        """As `faces`, but as bits."""
        return SetMap.renaming(self._side.face_of_part, len(self._odds))

    @cached_property
    def _in_side(self) -> SetMap:
        return SetMap.renaming(self._side.part_of_face, self._lattice.num_faces)

    @property
    def _plain_plan(self) -> Plan:
        return self.plan._replace(seekers=self.plan.seekers[:0])

    @cached_property
    def _forced_tables(self) -> SweepTables:
        return with_forced_sweeps(self._tables, self._lattice, self._ranks)

    @cached_property
    def _gap_tables(self) -> SweepTables:
        is_forced = self._lattice.num_observables <= MAX_FORCED_FOR_GAPS
        tables = self._forced_tables if is_forced else self._tables
        return tables._replace(light_strings=self._empty_shot.strings)

    @cached_property
    def _empty_shot(self) -> Answers:
        """The search of a shot with nothing lit, whose closest rival is the lightest string."""
        plan = self.plan._replace(judges=self.plan.judges[:0], seekers=self.plan.repairs[[-1, -1]])
        answers = Answers.blank(1, self._lattice.num_faces)
        self._run(self._forced_tables, plan, self._nothing_lit, np.arange(1), answers)
        return answers

    def _blank(self, shots: Shots, seek: Seek) -> Answers:
        observables = self._lattice.num_observables * (seek == Seek.EACH_OBSERVABLE)
        return Answers.blank(len(shots.syndromes), self._lattice.num_faces, observables)

    def _found(self, shots: Shots, answers: Answers, seek: Seek) -> Found:
        reports = answers.reports
        if reports["num_wrong"].any():
            self._complete(shots, answers.chosen, np.flatnonzero(reports["num_wrong"]))
        gaps = self._gaps(shots, answers, seek) if seek else np.zeros(len(reports))
        reports["gap"] *= self._scale
        return Found(answers.chosen, answers.strings, gaps, reports)

    def _gaps(self, shots: Shots, answers: Answers, seek: Seek) -> Floats:
        """A rival that no sweep saw is taken to lie at the depth that was searched for it."""
        unseen, reports = self.plan.seekers[0]["depth"], answers.reports
        gaps = np.nan_to_num(reports["gap"], posinf=unseen)
        # By Griffiths' inequality, no shot with the model's odds has a larger gap than the empty
        # one. Each error in it is one more place for a light string that no sweep has seen, which
        # ranks the shots that reach this bound.
        errors = np.maximum(reports["weight"], 0) / max(self.statistics.weight, 1)
        widest = self._empty_shot.reports["gap"] / (1 + GAP_LOST_PER_ERROR * np.log1p(errors))
        gaps = np.minimum(gaps, np.where(shots.have_usual_odds(), widest, np.inf))
        if seek == Seek.EACH_OBSERVABLE:
            gaps = by_observable(gaps, answers.margins, unseen)
        gaps = self._scale * tempered(gaps, risks_for_gaps(reports), self._policy)
        flips = np.bincount(self._lattice.homology.indices, minlength=self._sizes.observables)
        return np.where(flips if gaps.ndim > 1 else flips.any(), gaps, np.inf)

    def _run(
        self, tables: SweepTables, plan: Plan, shots: Shots, rows: Ints, answers: Answers
    ) -> None:
        inputs = self._inputs(shots)
        for factor, left in self._by_lengthening(inputs, rows):
            own = plan if factor == 1 else plan.lengthened(factor)
            space = workspace_for(self._sizes._replace(capacity=factor * self._sizes.capacity))
            done = 0
            while done < len(left):
                done += search(tables, self._reweighting, own, inputs, left[done:], space, answers)

    def _by_lengthening(self, inputs: ShotInputs, rows: Ints) -> list[tuple[int, Ints]]:
        """Groups the rows by how many times the model's errors their own odds expect."""
        if not len(inputs.changes):
            return [(1, rows)]
        counts = np.diff(inputs.changed.starts)
        added = np.bincount(np.repeat(np.arange(len(counts)), counts), inputs.changes, len(counts))
        factors = np.clip(1 + added[rows] / self._odds.sum(), 1, MAX_LENGTHENING).astype(int)
        return [(int(factor), rows[factors == factor]) for factor in np.unique(factors)]

    def _measure(self, samples: Shots) -> None:
        """Learns the model's usual surprise, and whether a glance pays, from a sweep of each."""
        count, plan = len(samples.syndromes), self._plain_plan
        once = plan._replace(sweeps=plan.sweeps[:1], judges=plan.judges[:0])
        answers = Answers.blank(count, self._lattice.num_faces)
        self._run(self._tables, once, samples, np.arange(count), answers)
        usual = self._policy.usual_surprise * float(answers.reports["surprise"].mean())
        lit = samples.syndromes[:, self._side.vertices].sum(axis=1)
        most_lit = float(lit.mean() + 3 * lit.std() + 12)
        self.plan = self.plan._replace(allowance=max(plan.allowance, usual), most_lit=most_lit)
        # A glance is more easily surprised than a search, so this saves preparing a useless one.
        widest = glance_plan(self._policy, self.statistics, np.inf)
        if (answers.reports["surprise"] <= widest.allowance).mean() >= GLANCED_SHARE:
            own = glance_plan(self._policy, self.statistics, self._empty_shot.reports["gap"][0])
            self._glancer = Glancer(self._lattice, self._tables, samples.syndromes.shape[1], own)
            if self.glance(samples, np.zeros_like(answers.chosen)).mean() < GLANCED_SHARE:
                self._glancer = None

    def _inputs(self, shots: Shots) -> ShotInputs:
        if shots.odds is None:
            none = np.zeros(len(shots.syndromes) + 1, dtype=np.uint32)
            return ShotInputs(shots.syndromes, Incidence(none, none[:0]), np.empty(0, np.float32))
        odds = np.maximum(shots.odds.data ** (1 / self._scale), np.exp(-FLOAT32_WEIGHT))
        changes = (odds - self._odds[shots.odds.indices]).astype(np.float32)
        return ShotInputs(shots.syndromes, Incidence.of(shots.odds), changes)

    def _complete(self, shots: Shots, chosen: Words, rows: Ints) -> None:
        """Where every sweep has failed, linear algebra explains the vertices that are left."""
        left = shots.syndromes[rows][:, self._side.vertices]
        left = left ^ SetMap(self._lattice.faces).bits(chosen[rows])
        rest = np.packbits(any_corrections(span_of(self._lattice), left), 1, bitorder="little")
        chosen.view(np.uint8)[rows, : rest.shape[1]] ^= rest

    def _scaled(self, lattice: Lattice) -> Lattice:
        if self._scale == 1:
            return lattice
        return dataclasses.replace(lattice, weights=lattice.weights / self._scale)


def sampled_faults(lattice: Lattice, shots: int, rng: np.random.Generator) -> SparseBits:
    """A sparse row for each shot, with the faces that happen in it."""
    count = lattice.num_faces
    faces = np.repeat(np.arange(count), rng.binomial(shots, lattice.probabilities))
    places = np.unique(rng.integers(shots, size=len(faces)) * count + faces)
    return from_places(places, count, (shots, count))


def _sampled(lattice: Lattice) -> Shots:
    """The seed is fixed, so that a decoder's answers depend on its model alone."""
    count = SAMPLED_ERRORS / (lattice.probabilities.sum() + 1)
    shots = int(np.clip(count, FEWEST_SAMPLES, MOST_SAMPLES))
    faults = sampled_faults(lattice, shots, np.random.default_rng(0))
    return Shots(np.ascontiguousarray(effects(faults, lattice.faces)))
