"""Decodes a user's whole model: window by window if it is long, and otherwise as one window."""

import functools
from functools import cached_property
from typing import Any

import numpy as np

from blockcolor.arrays import Bits, Flags
from blockcolor.engine.solvers.methods import solver_for
from blockcolor.engine.windows.chosen_errors import ChosenErrors, ErrorFinder
from blockcolor.engine.windows.lengthwise import has_lengthwise_string
from blockcolor.engine.windows.tunings import Tuning, groups_of
from blockcolor.engine.windows.window_lengths import lengths_of
from blockcolor.engine.windows.windows import Decoding, Window, whole_window, windows_of
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.problem import Seek, gap_of_either
from blockcolor.options import Effort


class Experiment:
    """Takes syndromes less the presumed one, and sparse rows of probabilities of at most 1/2.

    Such a row's stored entries, zeros too, replace the probabilities of those errors for its shot.
    """

    def __init__(self, model: ErrorModel, effort: Effort) -> None:
        self._model, self._effort = model, effort
        self._choose = functools.partial(solver_for, effort=effort)
        self._others: dict[Tuning, Experiment] = {}

    @cached_property
    def windows(self) -> list[Window]:
        lengths = lengths_of(self._model)
        if lengths is None or has_lengthwise_string(self._model, lengths):
            return [self._whole]
        return windows_of(self._model, lengths, self._choose)

    def classify(self, syndromes: Bits, probabilities: Any, *, seek: Seek) -> Decoding:
        if probabilities is None:
            return self._classify(self.windows, syndromes, None, seek)
        found = Decoding.blank(len(syndromes), self._model.num_observables, seek)
        for rows, own, tuning, fits_windows in groups_of(self._model, probabilities):
            tuned = self._tuned(tuning)
            windows = tuned._windows_if(fits_windows)
            found.put(rows, tuned._classify(windows, syndromes[rows], own, seek))
        return found

    def errors(self, syndromes: Bits, probabilities: Any) -> ChosenErrors:
        """Errors in the class that `classify` gives. With probabilities, it takes a single shot."""
        tuned, fits_windows = self, True
        if probabilities is not None:
            ((_, probabilities, tuning, fits_windows),) = groups_of(self._model, probabilities)
            tuned = self._tuned(tuning)
        windows = tuned._windows_if(fits_windows)
        return tuned._error_finder.errors(windows, syndromes, probabilities)

    def least_sure(self, syndrome: Bits, count: int) -> Flags:
        """Of shape (observables, detectors): where the `count` windows with its least gaps lie."""
        windows, left = self.windows, syndrome[np.newaxis].copy()
        found = np.full((self._model.num_observables, len(syndrome)), len(windows) <= count)
        if len(windows) > count:
            steps = [
                w.advance(left[:, w.start : w.stop], seek=Seek.EACH_OBSERVABLE) for w in windows
            ]
            gaps = np.array([step.verdicts.gaps[0] for step, _ in steps])
            for row, own in zip(found, gaps.T, strict=True):
                for place in np.argsort(own, kind="stable")[:count]:
                    # A string that one window only touches lies whole in a neighbour.
                    near = windows[max(place - 1, 0) : place + 2]
                    row[near[0].start : near[-1].stop] = True
        return found

    def _classify(
        self, windows: list[Window], syndromes: Bits, probabilities: Any, seek: Seek
    ) -> Decoding:
        if len(windows) == 1:
            return windows[0].classify(syndromes, probabilities, seek=seek)
        found, left = (
            Decoding.blank(len(syndromes), self._model.num_observables, seek),
            syndromes.copy(),
        )
        observables, gaps = found.verdicts
        for window in windows:
            events = left[:, window.start : window.stop]
            step, _ = window.advance(events, probabilities, seek=seek)
            observables ^= step.verdicts.observables
            gaps[:] = gap_of_either(gaps, step.verdicts.gaps)
            found.is_unexplained[step.is_unexplained] = True
        # In a model that changes with time, one window's choice can make the next unexplainable.
        if len(rows := np.flatnonzero(found.is_unexplained)) and self._model.can_unroll:
            own = None if probabilities is None else probabilities[rows]
            found.put(rows, self._whole.classify(syndromes[rows], own, seek=seek))
        return found

    def _windows_if(self, fits_windows: bool) -> list[Window]:
        return self.windows if fits_windows else [self._whole]

    def _tuned(self, tuning: Tuning) -> "Experiment":
        if tuning == Tuning():
            return self
        if tuning not in self._others:
            self._others[tuning] = Experiment(tuning.applied_to(self._model), self._effort)
        return self._others[tuning]

    @cached_property
    def _whole(self) -> Window:
        return whole_window(self._model, self._choose)

    @cached_property
    def _error_finder(self) -> ErrorFinder:
        return ErrorFinder(self._model, self._effort, lambda: self._whole)
