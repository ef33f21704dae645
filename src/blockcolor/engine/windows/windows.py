"""Cuts a long experiment into overlapping windows of its detectors, in the order that they come.

A window's first detectors are its core, and the faces there are kept. The rest, its buffer, only
looks ahead, and is solved again in the next window. Windows with equal errors share one solver, so
a loop costs the same to prepare whatever its length.

That is sound if the buffer is heavy (`window_lengths`), no logical string is longer than a window
(`lengthwise`), and a shot's own probabilities are near the model's (`tunings`).
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Flags, Floats, Ints, SparseBits
from blockcolor.engine.solvers.solver import Chooser, Solver
from blockcolor.engine.windows.stretches import Stretches
from blockcolor.engine.windows.window_lengths import Lengths
from blockcolor.model.error_model import ErrorModel, Merging, merged
from blockcolor.model.errors import errors_on
from blockcolor.model.lattice import on_columns, on_entries, on_rows
from blockcolor.model.problem import Problem, Seek, Shots, Verdicts, effects
from blockcolor.model.shot_odds import face_odds
from blockcolor.model.span import Span, span_of, unexplained


class Decoding(NamedTuple):
    """The result for some shots. Where one is unexplained, the rest of its row means nothing."""

    verdicts: Verdicts
    is_unexplained: Flags

    @classmethod
    def blank(cls, shots: int, observables: int, seek: Seek) -> "Decoding":
        flips = np.zeros((shots, observables), np.uint8)
        verdicts = Verdicts(flips, seek.gaps(shots, observables, np.inf))
        return cls(verdicts, np.zeros(shots, dtype=bool))

    def put(self, rows: Ints, others: "Decoding") -> None:
        self.verdicts.observables[rows], self.verdicts.gaps[rows] = others.verdicts
        self.is_unexplained[rows] = others.is_unexplained


class Template(NamedTuple):
    """What windows with equal errors share. Its vertices are the window's detectors.

    Attributes:
        probabilities: Those of the window's errors.
        kept_vertices: For each face, the solved vertices that it flips, if it is kept.
        kept_homology: Likewise its observables.
    """

    merging: Merging
    probabilities: Floats
    solver: Solver
    span: Span
    is_kept: Flags
    kept_vertices: SparseBits
    kept_homology: SparseBits


class Window(NamedTuple):
    """The model's detectors from `start` up to `stop`."""

    model: ErrorModel
    start: int
    stop: int
    template: Template

    @property
    def errors(self) -> Ints:
        """Those of the model that flip any of the detectors."""
        return errors_on(self.model.runs, self.start, self.stop)

    def classify(self, events: Bits, probabilities: Any, *, seek: Seek) -> Decoding:
        """For a window that is the whole model."""
        shots, is_unexplained = self._shots(events, probabilities)
        verdicts = self.template.solver.classify(shots, seek=seek)
        return Decoding(verdicts, is_unexplained)

    def advance(
        self, events: Bits, probabilities: Any = None, *, seek: Seek = Seek.NOTHING
    ) -> tuple[Decoding, SparseBits]:
        """Also returns the faces that are kept, and takes what they explain out of `events`."""
        template = self.template
        own = None if probabilities is None else probabilities[:, self.errors]
        shots, is_unexplained = self._shots(events, own)
        faces, gaps = template.solver.correct(shots, seek=seek)
        if template.kept_vertices.shape[1]:
            events ^= effects(faces, template.kept_vertices)
        found = Decoding(Verdicts(effects(faces, template.kept_homology), gaps), is_unexplained)
        return found, on_entries(faces, template.is_kept[faces.indices])

    def _shots(self, events: Bits, probabilities: Any) -> tuple[Shots, Flags]:
        """No solver may see an unexplained shot, so it gets an empty one in its place."""
        template, syndromes = self.template, np.ascontiguousarray(events)
        if (is_unexplained := unexplained(template.span, syndromes)).any():
            syndromes = syndromes * ~is_unexplained[:, np.newaxis]
        odds = face_odds(template.merging, template.probabilities, probabilities)
        return Shots(syndromes, odds), is_unexplained


def whole_window(model: ErrorModel, choose: Chooser) -> Window:
    merging, probabilities = model.merging, model.probabilities
    solver = choose(Problem.of(merging.lattice))
    return Window(model, 0, model.num_detectors, _template(merging, probabilities, solver, None))


def windows_of(
    model: ErrorModel, lengths: Lengths, choose: Chooser, *, explain_all: bool = False
) -> list[Window]:
    """Each window solves only the bases that it needs, unless a later one would miss the others."""
    reach, core = lengths.reach, lengths.core
    cuts, stretches = lengths.cuts(model.num_detectors), Stretches(model)
    templates: dict[Hashable, Template] = {}
    windows: list[Window] = []
    for cut, (start, stop) in zip(cuts, lengths.spans(model.num_detectors), strict=True):
        is_last = cut == cuts[-1]
        was_solved = np.zeros(3 * reach, dtype=bool)  # From two reaches before the cut.
        if windows:
            first = cut - 2 * reach - windows[-1].start
            was_solved = windows[-1].template.solver.is_solved[first : first + 3 * reach]
        key = (stretches.kind(start, stop), cut - start, is_last, was_solved.tobytes())
        if key not in templates:
            merging, probabilities, problem = _problem(model, start, cut, stop, was_solved)
            problem.is_needed[:] |= explain_all
            solver = choose(problem)
            gained = solver.is_solved[reach : 2 * reach] & ~was_solved[2 * reach :]
            if windows and gained.any() and not explain_all:
                return windows_of(model, lengths, choose, explain_all=True)
            core_stop = None if is_last else cut + core - start
            templates[key] = _template(merging, probabilities, solver, core_stop)
        windows.append(Window(model, start, stop, templates[key]))
    return windows


def _problem(
    model: ErrorModel, start: int, cut: int, stop: int, was_solved: Flags
) -> tuple[Merging, Floats, Problem]:
    detectors, observables, probabilities, _ = model.errors_on(start, stop)
    # Columns from `first` to a reach beyond the window, with none for the rest of a long model.
    reach = len(was_solved) // 3
    first = cut - 2 * reach
    detectors.indices -= first
    shape = (detectors.shape[0], stop + reach - first)
    detectors = scipy.sparse.csr_array((detectors.data, detectors.indices, detectors.indptr), shape)
    numbers = first + np.arange(shape[1])
    is_solved = np.pad(was_solved, (0, shape[1] - len(was_solved)))
    is_past = detectors @ (is_solved & (numbers < cut)).astype(np.int32) > 0
    is_cut_short = detectors @ (numbers >= stop).astype(np.int32) > 0
    # What an earlier window has decided is in the syndrome now. Its other basis was not decided.
    is_decided = is_solved[detectors.indices] & np.repeat(is_past, np.diff(detectors.indptr))
    detectors = on_entries(detectors, ~is_decided)[:, start - first : stop - first]
    observables = on_rows(observables, ~is_past & ~is_cut_short)
    merging = merged(detectors, observables, probabilities, model.coordinates(start, stop))
    is_needed, is_open = np.zeros((2, stop - start), dtype=bool)
    is_needed[cut - start : cut - start + reach] = was_solved[2 * reach :]
    is_open[detectors[is_cut_short].indices] = True
    return merging, probabilities, Problem(merging.lattice, is_needed, is_open)


def _template(
    merging: Merging, probabilities: Floats, solver: Solver, core_stop: int | None
) -> Template:
    lattice = merging.lattice
    is_kept, vertices = np.ones(lattice.num_faces, dtype=bool), lattice.faces[:, :0]
    if core_stop is not None:
        is_core = solver.is_solved & (np.arange(lattice.num_vertices) < core_stop)
        is_kept = np.diff(on_columns(lattice.faces, is_core).indptr) > 0
        vertices = on_columns(on_rows(lattice.faces, is_kept), solver.is_solved)
    homology = on_rows(lattice.homology, is_kept)
    return Template(merging, probabilities, solver, span_of(lattice), is_kept, vertices, homology)
