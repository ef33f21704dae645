"""Finds the likeliest errors that explain a shot but lead to another prediction.

An observable that is to have a given value is turned into one more detector, and the shot is
decoded again. The two corrections differ by a logical string, and perhaps by harmless loops.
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

    def string_from(self, faces: Ints, flips: Bits, is_fixed: Flags) -> Ints | None:
        """The lightest change that it finds which flips the fixed observables as `flips` says.

        None if no errors can do that without changing the detection events.
        """
        lattice, ones = self._lattice, np.ones(len(faces), dtype=np.uint8)
        targets = parities(ones, lattice.homology[faces]) ^ flips
        syndrome = np.append(parities(ones, lattice.faces[faces]), targets[is_fixed])
        found = self._experiment(is_fixed).errors(syndrome[np.newaxis], None)
        if found.is_unexplained[0]:
            return None
        changed = np.setxor1d(faces, found.chosen.indices)
        pieces = groups(connected_components(lattice.faces[changed])[0]).values()
        ones = np.ones(len(changed), dtype=np.uint8)
        strings = [
            changed[piece]
            for piece in pieces
            if parities(ones[piece], lattice.homology[changed[piece]])[is_fixed].any()
        ]
        return np.sort(np.concatenate(strings))

    def _experiment(self, is_fixed: Flags) -> Experiment:
        if (key := is_fixed.tobytes()) not in self._experiments:
            lattice = self._lattice
            fixed = lattice.homology[:, np.flatnonzero(is_fixed)]
            detectors = sparse_bits(scipy.sparse.hstack([lattice.faces, fixed]))
            never = np.zeros(lattice.num_faces, dtype=bool)
            errors = Errors(detectors, lattice.homology[:, :0], lattice.probabilities, never)
            self._experiments[key] = Experiment(ErrorModel.of(errors), "thorough")
        return self._experiments[key]
