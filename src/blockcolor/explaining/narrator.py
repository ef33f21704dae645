"""Turns what the decoder found for a shot into an explanation."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Bits, Flags, Floats, Ints
from blockcolor.explaining.alternatives import Alternatives
from blockcolor.explaining.causes import Causes
from blockcolor.explaining.scene import Scene
from blockcolor.explaining.shot_explanation import Explanation, Fault, LogicalString
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.lattice import parities

# A rival is sought in this many windows of a long experiment.
DOUBTFUL_WINDOWS = 3


class Verdict(NamedTuple):
    """A shot, and what the decoder gives for it.

    Attributes:
        surest: The prediction that the gaps are for.
        doubtful: For each observable, the detectors among which a rival is sought.
    """

    events: Bits
    errors: Ints
    surest: Bits
    gap: float
    observable_gaps: Floats
    doubtful: Flags


class Narrator:
    def __init__(self, model: ErrorModel, circuit: stim.Circuit | None) -> None:
        self._model, self._circuit = model, circuit
        self._alternatives, self._scene = Alternatives(model), Scene(model.lattice, circuit)

    def explanation(self, verdict: Verdict, flips: Bits | None) -> Explanation:
        model, gaps = self._model, verdict.observable_gaps
        faces = model.merging.face_of_error[np.setxor1d(verdict.errors, model.presumed_errors)]
        faces = np.unique(faces[faces >= 0])
        ones = np.ones(len(faces), dtype=np.uint8)
        prediction = parities(ones, model.lattice.homology[faces]) ^ model.presumed_observables
        # The search for gaps looks harder, and may favour another class than these errors' own.
        gap = verdict.gap if (prediction == verdict.surest).all() else -verdict.gap
        rival = mistake = None
        if np.isfinite(gaps).any():
            is_closest = np.arange(len(gaps)) == gaps.argmin()
            rival = self._string(faces, is_closest.astype(np.uint8), is_closest, verdict)
        if flips is not None and (wrong := flips ^ prediction).any():
            is_rival = rival and rival.observables == tuple(np.flatnonzero(wrong))
            mistake = (
                rival
                if is_rival
                else self._string(faces, wrong, np.ones(len(wrong), bool), verdict)
            )
        detectors = tuple(np.flatnonzero(verdict.events).tolist())
        found = (prediction, gap, self._faults(faces), rival)
        return Explanation(detectors, *found, flips, mistake, self._scene)

    def _string(
        self, faces: Ints, flips: Bits, is_fixed: Flags, verdict: Verdict
    ) -> LogicalString | None:
        is_searched = verdict.doubtful[flips.astype(bool)].any(axis=0)
        if (string := self._alternatives.string_from(faces, flips, is_fixed, is_searched)) is None:
            return None
        lattice = self._model.lattice
        dropped, added = np.intersect1d(string, faces), np.setdiff1d(string, faces)
        flipped = parities(np.ones(len(string), dtype=np.uint8), lattice.homology[string])
        weight = float(lattice.weights[added].sum() - lattice.weights[dropped].sum())
        observables = tuple(np.flatnonzero(flipped).tolist())
        return LogicalString(observables, self._faults(dropped), self._faults(added), weight)

    def _faults(self, faces: Ints) -> list[Fault]:
        """In the order of their detectors, which is that of time."""
        lattice, errors = self._model.lattice, self._model.merging.error_of_face[faces]
        rows = (map(tuple, each[faces].tolil().rows) for each in (lattice.faces, lattice.homology))
        columns = (errors.tolist(), *rows, lattice.probabilities[faces].tolist())
        faults = [Fault(*each) for each in zip(*columns, strict=True)]
        if self._circuit is not None and faults:
            causes = self._causes.of([(each.detectors, each.observables) for each in faults])
            faults = [each._replace(causes=own) for each, own in zip(faults, causes, strict=True)]
        return sorted(faults, key=lambda fault: fault.detectors)

    @cached_property
    def _causes(self) -> Causes:
        return Causes(self._circuit)
