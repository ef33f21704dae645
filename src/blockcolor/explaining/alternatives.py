"""Finds the likeliest errors that explain a shot but lead to another prediction.

An observable that is to have a given value is turned into one more detector, and the shot is
decoded again. The two corrections differ by a logical string, and perhaps by harmless loops.
In a long experiment only the stretches where the decoder was least sure are searched.
"""

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Flags, Ints
from blockcolor.engine.windows.experiment import Experiment
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import Errors
from blockcolor.model.lattice import connected_components, groups, parities, sparse_bits


class Alternatives:
    """Corrections are sorted indices of the faces of the model's lattice."""

    def __init__(self, model: ErrorModel) -> None:
        self._lattice = model.lattice
        self._experiments: dict[bytes, Experiment] = {}

    def string_from(
        self, faces: Ints, flips: Bits, is_fixed: Flags, is_searched: Flags
    ) -> Ints | None:
        """The lightest change that it finds which flips the fixed observables as `flips` says.

        It looks first among the faces that lie wholly on the detectors that are `is_searched`.
        None if no errors can do that without changing the detection events.
        """
        lattice, experiment = self._lattice, self._experiment(is_fixed, is_searched)
        free = self._faces_on(is_searched)
        faces_there = np.intersect1d(faces, free)
        ones = np.ones(len(faces_there), dtype=np.uint8)
        targets = parities(ones, lattice.homology[faces_there]) ^ flips
        events = parities(ones, lattice.faces[faces_there])[is_searched]
        found = experiment.errors(np.append(events, targets[is_fixed])[np.newaxis], None)
        if found.is_unexplained[0]:
            if is_searched.all():
                return None
            return self.string_from(faces, flips, is_fixed, np.ones_like(is_searched))
        changed = np.setxor1d(faces_there, free[found.chosen.indices])
        pieces = groups(connected_components(lattice.faces[changed])[0]).values()
        ones = np.ones(len(changed), dtype=np.uint8)
        strings = [
            changed[piece]
            for piece in pieces
            if parities(ones[piece], lattice.homology[changed[piece]])[is_fixed].any()
        ]
        return np.sort(np.concatenate(strings))

    def _faces_on(self, is_searched: Flags) -> Ints:
        return np.flatnonzero(self._lattice.faces @ (~is_searched).astype(np.int32) == 0)

    def _experiment(self, is_fixed: Flags, is_searched: Flags) -> Experiment:
        lattice, free = self._lattice, self._faces_on(is_searched)

        def build() -> Experiment:
            homology = lattice.homology[free]
            columns = lattice.faces[free][:, is_searched], homology[:, is_fixed]
            never = np.zeros(len(free), dtype=bool)
            detectors = sparse_bits(scipy.sparse.hstack(columns))
            errors = Errors(detectors, homology[:, :0], lattice.probabilities[free], never)
            return Experiment(ErrorModel.of(errors), "thorough")

        if not is_searched.all():  # Other shots have other stretches, so it is not worth keeping.
            return build()
        if (key := is_fixed.tobytes()) not in self._experiments:
            self._experiments[key] = build()
        return self._experiments[key]
