"""Finds the errors behind a prediction. Solvers give only the faces that decide its class."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Flags, Ints, SparseBits
from blockcolor.engine.windows.completion import Completer
from blockcolor.engine.windows.fusing import Fuser
from blockcolor.engine.windows.windows import Window
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.lattice import sparse_bits
from blockcolor.model.problem import Shots, renumbered
from blockcolor.model.shot_odds import face_odds
from blockcolor.model.span import span_of, unexplained
from blockcolor.options import Effort


class ChosenErrors(NamedTuple):
    """Shape (shots, errors): the errors of each shot. An unexplained shot has none."""

    chosen: SparseBits
    is_unexplained: Flags


class ErrorFinder:
    """`whole` gives the model as one window, which a long model seldom needs."""

    def __init__(self, model: ErrorModel, effort: Effort, whole: Callable[[], Window]) -> None:
        self._model, self._whole, self._span = model, whole, span_of(model.lattice)
        self._completer, self._fuser = Completer(model.lattice, effort), Fuser(model.lattice)

    def errors(self, windows: list[Window], syndromes: Bits, probabilities: Any) -> ChosenErrors:
        """With probabilities, it takes a single shot."""
        model, is_unexplained = self._model, unexplained(self._span, syndromes)
        syndromes = syndromes * ~is_unexplained[:, np.newaxis]
        faces = self._faces(windows, syndromes, probabilities)
        chosen = renumbered(faces, self._likeliest_errors(probabilities), model.num_errors)
        return ChosenErrors(chosen, is_unexplained)

    def _faces(self, windows: list[Window], syndromes: Bits, probabilities: Any) -> SparseBits:
        model = self._model
        shots = Shots(syndromes, face_odds(model.merging, model.probabilities, probabilities))
        if len(windows) == 1:
            solver = windows[0].template.solver
            found, is_solved = solver.correct(shots).faces, solver.is_solved
        else:
            found, is_solved, is_stuck = self._by_windows(windows, syndromes, probabilities)
            if is_stuck.any():  # Only those shots are decoded whole, as in `Experiment.classify`.
                parts = [self._faces([self._whole()], syndromes[is_stuck], probabilities)]
                if not is_stuck.all():
                    parts.append(self._faces(windows, syndromes[~is_stuck], probabilities))
                rows = np.argsort(np.argsort(~is_stuck, kind="stable"))
                return sparse_bits(scipy.sparse.vstack(parts, format="csr")[rows])
        return self._fuser.fused(shots, self._completer.completed(shots, found, is_solved, windows))

    def _by_windows(
        self, windows: list[Window], syndromes: Bits, probabilities: Any
    ) -> tuple[SparseBits, Flags, Flags]:
        """Faces of the whole lattice, the vertices that they solve, and the shots left stuck."""
        left, is_solved = syndromes.copy(), np.zeros(syndromes.shape[1], dtype=bool)
        merging, is_stuck = self._model.merging, np.zeros(len(left), dtype=bool)
        total = scipy.sparse.csr_array((len(left), merging.lattice.num_faces), dtype=np.uint8)
        for window in windows:
            found, kept = window.advance(left[:, window.start : window.stop], probabilities)
            is_stuck |= found.is_unexplained
            errors = window.errors[window.template.merging.error_of_face]
            total = total + renumbered(kept, merging.face_of_error[errors], total.shape[1])
            is_solved[window.start : window.stop] |= window.template.solver.is_solved
        return sparse_bits(total), is_solved, is_stuck

    def _likeliest_errors(self, probabilities: Any) -> Ints:
        """The likeliest error of each face, which a shot's own probabilities may change."""
        merging = self._model.merging
        if probabilities is None or not probabilities.nnz:
            return merging.error_of_face
        own = self._model.probabilities.copy()
        own[probabilities.indices] = probabilities.data
        order = np.argsort(own, kind="stable")
        likeliest = np.zeros(merging.lattice.num_faces + 1, dtype=np.int64)
        likeliest[merging.face_of_error[order]] = order
        return likeliest
