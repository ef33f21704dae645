"""The faces in the form that `splice` takes, with a hash in place of each one's observables."""

from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Floats, Ints
from blockcolor.model.keys import class_labels
from blockcolor.model.lattice import Incidence, Lattice


class SweptFaces(NamedTuple):
    vertices: Incidence
    weights: Floats
    homology: Ints

    @classmethod
    def of(cls, lattice: Lattice) -> "SweptFaces":
        return cls(
            vertices=lattice.vertices_of_face,
            weights=lattice.weights.astype(np.float32),
            homology=class_labels(lattice.homology),
        )
