"""A lattice as the arrays that sweeps read. Nothing here changes from shot to shot."""

from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Flags, Floats, Ints, Words
from blockcolor.frontier.order import face_order
from blockcolor.model.keys import class_labels
from blockcolor.model.lattice import Incidence, Lattice
from blockcolor.model.set_maps import no_sets

# The odds of a heavier face would not be a normal float32 number.
FLOAT32_WEIGHT = 80.0
IS_LIKELY = 1 << 31
"""The bit of `forced_labels` for a likely face, which a forced sweep takes whatever its belief."""


class Strips(NamedTuple):
    """Overlapping strips that cross the lattice, in several passes.

    Attributes:
        vertices: The vertices of each strip, in the order of its sweep.
        cores: Shape (passes, vertices). The strip whose answer is final at each vertex.
        passes: The number of the first strip of each pass.
    """

    vertices: Incidence
    cores: Ints
    passes: Ints

    @classmethod
    def none(cls) -> "Strips":
        start = np.zeros(1, dtype=np.uint32)
        return cls(Incidence(start, start[:0]), np.zeros((0, 0), dtype=np.uint32), start)


class SweepTables(NamedTuple):
    """The faces must be numbered in the order that belief propagation visits them.

    Attributes:
        faces: The vertices of each face.
        stars: The faces at each vertex.
        homology: A label for the observables of each face. Labels add by XOR.
        observables: The observables of each face.
        neighbours: The vertices that share a face with each vertex, itself included.
        columns: Each vertex's place in a syndrome.
        ranks: Shape (planes, vertices). The order in which each plane meets the vertices.
        orders: The order in which each plane meets the faces, and then the same for each backwards.
        slices: For each face, its slice of the lattice along the first direction.
        end_faces: The faces at a window's open end.
        forced_labels: For each face, a bit for each observable that `forcing` can force.
        forced_orders: The order of the faces in the sweep that forces each of those bits.
        light_strings: Some light logical strings, as sets of faces.
    """

    faces: Incidence
    stars: Incidence
    homology: Ints
    observables: Incidence
    neighbours: Incidence
    columns: Ints
    ranks: Ints
    orders: Ints
    slices: Ints
    end_faces: Ints
    strips: Strips
    forced_labels: Ints
    forced_orders: Ints
    light_strings: Words

    @classmethod
    def of(
        cls, lattice: Lattice, columns: Ints, directions: list[Ints], is_open: Flags
    ) -> "SweepTables":
        """`directions` rank the vertices, each then its reverse. `is_open` flags an open end."""
        directions = directions[::2] + directions[1::2]
        orders = np.array([face_order(lattice, ranks) for ranks in directions], dtype=np.uint32)
        is_at_end = (lattice.faces @ ~is_open == 0) & (np.diff(lattice.faces.indptr) > 0)
        return cls(
            faces=lattice.vertices_of_face,
            stars=lattice.faces_of_vertex,
            homology=class_labels(lattice.homology),
            observables=Incidence.of(lattice.homology),
            neighbours=Incidence.of((lattice.faces.T @ lattice.faces.astype(np.int32)).tocsr()),
            columns=columns.astype(np.uint32),
            ranks=np.array(directions[: len(directions) // 2], dtype=np.uint32),
            orders=orders,
            slices=np.zeros(lattice.num_faces, dtype=np.uint32),
            end_faces=np.flatnonzero(is_at_end).astype(np.uint32),
            strips=Strips.none(),
            forced_labels=np.zeros(lattice.num_faces, dtype=np.uint32),
            forced_orders=orders[:0],
            light_strings=no_sets(0, lattice.num_faces),
        )


def odds_of(lattice: Lattice) -> Floats:
    return np.exp(-np.minimum(lattice.weights, FLOAT32_WEIGHT))
