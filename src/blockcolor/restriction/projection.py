"""Splits a CSS model into patches of one basis each, to be decoded apart.

A face that touches both bases is split into its part in each. Only the correlation between the two
parts is lost.
"""

from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Ints, SparseBits
from blockcolor.geometry.colours import colouring_of
from blockcolor.model.basis_parts import BasisParts
from blockcolor.model.error_model import merged
from blockcolor.model.lattice import Lattice, connected_components, groups


class Patch(NamedTuple):
    """A connected lattice of one basis. `detectors` are its vertices' indices in the model."""

    lattice: Lattice
    colours: Ints
    detectors: Ints


def patches_of(lattice: Lattice) -> list[Patch]:
    """The patches that flip some observable. The others cannot change a prediction."""
    bases, colours = colouring_of(lattice)
    parts = BasisParts(lattice, bases)
    _, shares, is_stuck = parts.shares()
    if is_stuck.any():
        raise ValueError(
            "The restriction decoder needs a CSS model, but the error on "
            f"{described(lattice.faces, int(is_stuck.argmax()))} flips other observables than its "
            "X and Z parts do together. The blockcolor decoder takes any model."
        )
    patches = []
    for columns, faces, homology in zip(parts.vertices, parts.faces, shares, strict=True):
        basis, *_ = merged(faces, homology, lattice.probabilities, lattice.coordinates[columns])
        face_labels, vertex_labels = connected_components(basis.faces)
        faces_of, vertices_of = groups(face_labels), groups(vertex_labels)
        for label in np.intersect1d(face_labels[np.diff(basis.homology.indptr) > 0], vertex_labels):
            own = columns[vertices_of[label]]
            patch = basis.restricted(faces_of[label], vertices_of[label])
            patches.append(Patch(patch, colours[own], own))
    return patches


def described(faces: SparseBits, face: int, detectors: Ints | None = None) -> str:
    """A face's detectors, as Stim writes them."""
    vertices = faces[[face]].indices
    return " ".join(f"D{each}" for each in (vertices if detectors is None else detectors[vertices]))
