"""Sends shots up the ladder of one lattice, in calls short enough to interrupt."""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Bits, Flags, Floats, Ints, SparseBits, Words
from blockcolor.model.lattice import Incidence, Lattice, from_places
from blockcolor.model.problem import Problem, Seek, Shots, effects
from blockcolor.model.set_maps import SetMap
from blockcolor.model.sides import Side
from blockcolor.model.span import any_corrections, span_of
from blockcolor.search.climb import Answers, search
from blockcolor.search.clusters import Clusters, explain_light
from blockcolor.search.fitting import MAX_LENGTHENING, FittedLadder, fitted, lengthened
from blockcolor.search.gaps import by_observable, tempered
from blockcolor.search.ladder import Budget
from blockcolor.search.workspace import Sizes, workspace_for
from blockcolor.sweep.beliefs import visiting_order
from blockcolor.sweep.forcing import with_forced_sweeps
from blockcolor.sweep.reweighting import ShotInputs, reweighting_of
from blockcolor.sweep.strips import layers_passed, strips_of
from blockcolor.sweep.tables import FLOAT32_WEIGHT, SweepTables, odds_of

# If even the lightest face is heavier than this, all weights are scaled down to suit the beliefs
# and the pruning depths. So far from the threshold, weight decides and degeneracy does not.
MAX_LIGHTEST_WEIGHT = 10.0
# The model's usual slack is measured on shots with about so many errors in all.
SAMPLED_ERRORS, FEWEST_SAMPLES, MOST_SAMPLES = 8000, 32, 256
# Clusters are tried first if they explain this share of those shots.
LIGHT_SHARE = 0.1


class Found(NamedTuple):
    """For each shot, the side's faces that explain its vertices, and how sure that is.

    Attributes:
        rivals: Faces of the closest other class, or the same faces if none was seen.
        gaps: Those that were sought, calibrated.
        reports: What was known when the shot was settled: see `climb.REPORT`.
    """

    chosen: Words
    rivals: Words
    gaps: Floats
    reports: np.ndarray

    def rows(self, rows: Ints) -> "Found":
        return Found(self.chosen[rows], self.rivals[rows], self.gaps[rows], self.reports[rows])


class Seeds(NamedTuple):
    """What lower rungs found for each shot: the problem's faces, their rival, and their slack."""

    chosen: Words
    rivals: Words
    slacks: Floats


class Searcher:
    """Searches `side`. The `other` side, if there is one, reweights it for each shot."""

    def __init__(
        self,
        problem: Problem,
        side: Side,
        other: Side | None,
        directions: list[Ints],
        budget: Budget,
        *,
        is_seeded: bool = False,
    ) -> None:
        whole = problem.lattice
        self._scale = max(float(whole.weights.min()) / MAX_LIGHTEST_WEIGHT, 1.0)
        self._odds = odds_of(self._scaled(whole))
        self._side = side = side.reordered(visiting_order(side.lattice))
        self._lattice = lattice = self._scaled(side.lattice)
        self._reweighting = reweighting_of(self._odds, side, other)
        self._ranks, self._homology = directions[0], SetMap(whole.homology[side.face_of_part])
        layers = max(min(layers_passed(lattice, each).max(initial=1) for each in directions), 1)
        self._tables = SweepTables.of(
            lattice, side.vertices, directions, problem.is_open[side.vertices]
        )
        self._tables = self._tables._replace(strips=strips_of(lattice, directions, layers))
        self.ladder = fitted(lattice, layers, budget, is_seeded=is_seeded)
        both = [lattice, *([other.lattice] if other else [])]
        self._sizes = Sizes(
            vertices=max(each.num_vertices for each in both),
            faces=max(each.num_faces for each in both),
            edges=max(int(each.faces.nnz) for each in both),
            capacity=max(int(looks["capacity"].max()) for looks in self.ladder[:3]),
            observables=lattice.num_observables,
        )
        self._clusters: Clusters | None = None
        if not is_seeded:
            self._measure(_sampled(self._scaled(whole)))

    def search(self, shots: Shots, *, seek: Seek, seeds: Seeds | None = None) -> Found:
        count, observables = len(shots.syndromes), self._lattice.num_observables
        answers = Answers.blank(
            count, self._lattice.num_faces, observables * (seek == Seek.EACH_OBSERVABLE)
        )
        if seeds is not None:
            answers.chosen[:], answers.rivals[:] = map(self._in_side, seeds[:2])
            answers.reports["slack"], answers.reports["rung"] = seeds.slacks, 0
        is_light = self._explain_light(shots, answers.chosen)
        light = answers.chosen[is_light] if seek else None
        self._run(self.ladder, shots, np.flatnonzero(~is_light | bool(seek)), answers, seek)
        if light is not None and len(light):
            self._restore(np.flatnonzero(is_light), light, answers)
        reports = answers.reports
        if reports["num_wrong"].any():
            self._complete(shots, answers.chosen, np.flatnonzero(reports["num_wrong"]))
        gaps = self._gaps(answers, seek)
        reports["gap"] *= self._scale
        return Found(answers.chosen, answers.rivals, gaps, reports)

    def faces(self, chosen: Words) -> SparseBits:
        """The problem's faces for these of the side."""
        places, count = np.flatnonzero(chosen), len(self._odds)
        bits = np.unpackbits(chosen.ravel()[places].view(np.uint8), bitorder="little")
        found = np.flatnonzero(bits.view(bool))
        rows, parts = np.divmod(64 * places[found >> 6] + (found & 63), 64 * chosen.shape[1])
        places = np.sort(count * rows + self._side.face_of_part[parts])
        return from_places(places, count, (len(chosen), count))

    def observables(self, chosen: Words) -> Bits:
        """Those that these faces of the side flip."""
        return self._homology.bits(chosen)

    @cached_property
    def in_problem(self) -> SetMap:
        """As `faces`, but as bits."""
        return SetMap.renaming(self._side.face_of_part, len(self._odds))

    @cached_property
    def _in_side(self) -> SetMap:
        return SetMap.renaming(self._side.part_of_face, self._lattice.num_faces)

    def _restore(self, rows: Ints, light: Words, answers: Answers) -> None:
        """Light shots were searched only for their gaps. Their answers stand."""
        is_overruled = self.observables(answers.chosen[rows] ^ light).any(axis=1)
        answers.chosen[rows], reports = light, answers.reports
        reports["sought_gap"][rows[is_overruled]] = 0
        reports["num_wrong"][rows], reports["slack"][rows], reports["gap"][rows] = 0, 0, np.inf

    def _gaps(self, answers: Answers, seek: Seek) -> Floats:
        """A rival that no sweep saw is taken to lie at the depth that was searched for it."""
        if not seek:
            return np.zeros(len(answers.reports))
        free, *_, held = self.ladder.rival_looks["depth"]
        unseen = held if len(self._forced_tables.forced_orders) else free
        gaps = np.nan_to_num(answers.reports["sought_gap"], posinf=unseen)
        if seek == Seek.EACH_OBSERVABLE:
            gaps = by_observable(gaps, answers.margins, free)
        disagreements = answers.reports["disagreement"]
        if len(self._tables.end_faces):  # A window's first sweep has no mass to be agreed with.
            disagreements = np.nan_to_num(disagreements, posinf=0)
        gaps = self._scale * tempered(gaps, answers.reports["slack"], disagreements)
        is_flipped = (
            np.bincount(self._lattice.homology.indices, minlength=self._sizes.observables) > 0
        )
        return np.where(is_flipped if gaps.ndim > 1 else is_flipped.any(), gaps, np.inf)

    def _run(
        self, ladder: FittedLadder, shots: Shots, rows: Ints, answers: Answers, seek: Seek
    ) -> None:
        tables = self._forced_tables if seek else self._tables
        if not seek:
            ladder = ladder._replace(rival_looks=ladder.rival_looks[:0])
        batch = self._batch(shots)
        for factor, left in self._by_lengthening(batch, rows):
            fit = ladder if factor == 1 else lengthened(ladder, factor)
            space = workspace_for(self._sizes._replace(capacity=factor * self._sizes.capacity))
            done = 0
            while done < len(left):
                done += search(tables, self._reweighting, fit, batch, left[done:], space, answers)

    def _by_lengthening(self, batch: ShotInputs, rows: Ints) -> list[tuple[int, Ints]]:
        """Groups the rows by how many times the model's errors their own odds expect."""
        if not len(batch.changes):
            return [(1, rows)]
        counts = np.diff(batch.changed.starts)
        added = np.bincount(np.repeat(np.arange(len(counts)), counts), batch.changes, len(counts))
        factors = np.clip(1 + added[rows] / self._odds.sum(), 1, MAX_LENGTHENING).astype(int)
        return [(int(factor), rows[factors == factor]) for factor in np.unique(factors)]

    def _measure(self, samples: Shots) -> None:
        """Learns what is usual for the model, from one sweep of each sample."""
        count, first = len(samples.syndromes), self.ladder.rungs[:1].copy()
        first["sweeps"] = 1
        glance = self.ladder._replace(rungs=first)
        answers = Answers.blank(count, self._lattice.num_faces)
        self._run(glance, samples, np.arange(count), answers, Seek.NOTHING)
        slacks = answers.reports["slack"][answers.reports["num_wrong"] == 0]
        lit = samples.syndromes[:, self._side.vertices].sum(axis=1)
        self.ladder = self.ladder._replace(
            usual_slack=float(slacks.mean()) if len(slacks) else 0.0,
            slack_unit=max((float(slacks.std()) - 1) / 2, 1.0) if len(slacks) else 1.0,
            most_lit=float(lit.mean() + 3 * lit.std() + 12),
        )
        # No string is longer than all the layers, so heavier samples cannot be light.
        heaviest = self.ladder.layers * float(np.median(self._lattice.weights))
        if np.quantile(answers.reports["weight"], LIGHT_SHARE) < heaviest / 2:
            self._clusters = Clusters.of(self._lattice, self._tables, self._distance(glance))
            if self._explain_light(samples, answers.chosen).mean() < LIGHT_SHARE:
                self._clusters = None

    def _distance(self, glance: FittedLadder) -> float:
        """The gap of the empty shot under its priors, or zero if no rival can be found."""
        looks = glance.rival_looks[[0, 2]]
        blind = glance.other_propagation._replace(rounds=0)
        answers = Answers.blank(1, self._lattice.num_faces)
        columns = len(self._reweighting.other_columns) + self._lattice.num_vertices
        empty = Shots(np.zeros((1, columns), dtype=np.uint8))
        ladder = glance._replace(rival_looks=looks, other_propagation=blind)
        self._run(ladder, empty, np.arange(1), answers, Seek.CLOSEST_RIVAL)
        return float(np.nan_to_num(answers.reports["sought_gap"][0], posinf=0))

    def _batch(self, shots: Shots) -> ShotInputs:
        if shots.odds is None:
            none = np.zeros(len(shots.syndromes) + 1, dtype=np.uint32)
            return ShotInputs(
                shots.syndromes, Incidence(none, none[:0]), np.empty(0, dtype=np.float32)
            )
        odds = np.maximum(shots.odds.data ** (1 / self._scale), np.exp(-FLOAT32_WEIGHT))
        changes = (odds - self._odds[shots.odds.indices]).astype(np.float32)
        return ShotInputs(shots.syndromes, Incidence.of(shots.odds), changes)

    def _explain_light(self, shots: Shots, chosen: Words) -> Flags:
        if self._clusters is None:
            return np.zeros(len(chosen), dtype=bool)
        is_light = explain_light(self._clusters, shots.syndromes, chosen)
        return is_light if shots.odds is None else is_light & (np.diff(shots.odds.indptr) == 0)

    def _complete(self, shots: Shots, chosen: Words, rows: Ints) -> None:
        """Where every sweep has failed, linear algebra explains what is left."""
        left = shots.syndromes[rows][:, self._side.vertices]
        left = left ^ SetMap(self._lattice.faces).bits(chosen[rows])
        rest = np.packbits(any_corrections(span_of(self._lattice), left), 1, bitorder="little")
        chosen.view(np.uint8)[rows, : rest.shape[1]] ^= rest

    def _scaled(self, lattice: Lattice) -> Lattice:
        return dataclasses.replace(lattice, weights=lattice.weights / self._scale)

    @cached_property
    def _forced_tables(self) -> SweepTables:
        return with_forced_sweeps(self._tables, self._lattice, self._ranks)


def _sampled(lattice: Lattice) -> Shots:
    """With a fixed seed, so that a decoder's answers depend on its model alone."""
    rng, chances = np.random.default_rng(0), lattice.probabilities
    count = int(np.clip(SAMPLED_ERRORS / (chances.sum() + 1), FEWEST_SAMPLES, MOST_SAMPLES))
    faces = np.repeat(np.arange(lattice.num_faces), rng.binomial(count, chances))
    places = np.unique(rng.integers(count, size=len(faces)) * lattice.num_faces + faces)
    errors = from_places(places, lattice.num_faces, (count, lattice.num_faces))
    return Shots(np.ascontiguousarray(effects(errors, lattice.faces)))
