"""Splits the vertices of a CSS model into its two bases, from the faces alone.

A face that touches both bases is a product of an X error and a Z error, and each of those is a
face too. So a face that is no disjoint union of two others lies within one basis, and the small
faces of that kind are enough to hold a basis together.
"""

import numpy as np
import scipy.sparse

from blockcolor.arrays import Flags, Floats, Ints, SparseBits, Words
from blockcolor.model.keys import ABSENT, find_rows, row_keys
from blockcolor.model.lattice import Lattice, connected_components

NO_BASIS = -1


def inferred_bases(lattice: Lattice, is_open: Flags | None = None) -> Ints:
    """0 or 1 for each vertex, or `NO_BASIS` where no face touches it.

    Which basis is X cannot be told, and does not matter. The largest piece is in basis 0.
    `is_open` flags the vertices at a window's open end.
    """
    faces = lattice.faces.astype(np.int32)
    is_touched = np.bincount(faces.indices, minlength=lattice.num_vertices) > 0
    _, piece_of_vertex = connected_components(lattice.faces[are_unsplit(lattice, is_open)])
    _, piece_of_vertex, sizes = np.unique(piece_of_vertex, return_inverse=True, return_counts=True)

    # Two pieces meet only in faces that split, so pieces that meet are of opposite bases.
    pieces = faces @ _indicators(piece_of_vertex, len(sizes))
    meetings = scipy.sparse.csr_array(pieces.T @ pieces)
    side_of_piece = np.zeros(len(sizes))
    for piece in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]:
        row = slice(meetings.indptr[piece], meetings.indptr[piece + 1])
        pull = meetings.data[row] @ side_of_piece[meetings.indices[row]]
        side_of_piece[piece] = -1 if pull > 0 else 1
    sides = side_of_piece[piece_of_vertex]

    # A vertex all of whose faces split joins the basis that its small faces favour. If there is
    # only one so far, such vertices are the other: a distance-3 patch with no observable.
    if (sides < 0).any():
        small = np.diff(faces.indptr) <= 3
        pulls = faces.T @ (small * lattice.probabilities * (faces @ sides))
    else:
        pulls = np.full(len(sides), -float(sides.any()))
    sides = np.where(sides == 0, pulls, sides)
    if is_open is not None and is_open.any():
        sides = np.where(is_open & ((pulls := _observed_sides(lattice, sides)) != 0), pulls, sides)
    return np.where(is_touched, sides < 0, NO_BASIS).astype(np.int8)


def _observed_sides(lattice: Lattice, sides: Floats) -> Floats:
    """For each vertex, the side of any observable that a face flips together with it alone.

    At an open end a Y error can pass for a link, and take a vertex away from its observable.
    """
    faces, homology = (each.astype(float) for each in (lattice.faces, lattice.homology))
    owners = np.sign((lattice.probabilities * (faces @ np.sign(sides))) @ homology)
    pulls: Floats = ((np.diff(faces.indptr) == 1) * (homology @ owners)) @ faces
    return pulls


def are_unsplit(lattice: Lattice, is_open: Flags | None) -> Flags:
    """Which faces have two or three vertices, and are not the disjoint union of two faces."""
    sizes = np.diff(lattice.faces.indptr)
    few = np.flatnonzero(sizes <= 3)
    faces, homology = lattice.faces[few], lattice.homology[few]
    # One part of a small face is always a face with a single vertex.
    singles, small = np.flatnonzero(sizes[few] == 1), np.flatnonzero(sizes[few] > 1)
    whole, part = (faces[small] @ faces[singles].T).nonzero()
    whole, part = small[whole], singles[part]

    def split_by(keys: Words) -> Flags:
        return np.not_equal(find_rows(keys[whole] ^ keys[part], keys, np.arange(len(keys))), ABSENT)

    splits = split_by(row_keys(faces, homology))
    if is_open is not None and is_open.any():  # Faces that are cut short lose their observables.
        splits |= split_by(row_keys(faces)) & (faces @ is_open > 0)[whole]
    is_unsplit: Flags = (sizes == 2) | (sizes == 3)
    is_unsplit[few[whole[splits]]] = False
    return is_unsplit


def _indicators(labels: Ints, count: int) -> SparseBits:
    ones = np.ones(len(labels), dtype=np.int32)
    return scipy.sparse.csr_array((ones, (np.arange(len(labels)), labels)), (len(labels), count))
