"""A restricted lattice: leave out one colour, and the faces of a patch shrink to edges."""

import numpy as np

from blockcolor.arrays import Bits, Flags, SparseBits
from blockcolor.model.keys import ABSENT, find_rows, row_keys
from blockcolor.model.lattice import sparse_bits
from blockcolor.restriction.graph import Graph, merged_weights, selection
from blockcolor.restriction.projection import Patch, described

# This many faces are split at once, which bounds the memory of the search for their parts.
SPLIT_CHUNK = 4096


class RestrictedLattice:
    """The lattice that leaves out `colour`.

    A face *fits* if both matchings can treat it as an edge. It must have one or two vertices of the
    kept colours and at most one of the colour left out, or else just one or two of the colour left
    out. Any other face is split into faces that fit, and its probability is added to theirs.

    Attributes:
        left_out: The vertices of that colour.
        fits: Which faces fit.
        parts: Shape (faces, faces that fit). What each face is the sum of.
        edge_of_face: Shape (faces that fit, edges). A row has at most one entry.
    """

    def __init__(self, patch: Patch, colour: int) -> None:
        lattice = patch.lattice
        self.left_out = np.flatnonzero(patch.colours == colour)
        self._kept = np.flatnonzero(patch.colours != colour)
        shadows = sparse_bits(lattice.faces[:, self._kept])
        num_kept = np.diff(shadows.indptr)
        num_left_out = np.diff(lattice.faces.indptr) - num_kept
        self.fits = (num_kept <= 2) & (num_left_out + (num_kept > 0) <= 2)
        self.parts = _parts_that_fit(patch, self.fits)[:, self.fits]

        casters = np.flatnonzero(num_kept[self.fits])
        shadows = shadows[self.fits][casters]
        _, first, edges = np.unique(row_keys(shadows), return_index=True, return_inverse=True)
        self.edge_of_face = selection(casters, edges, (self.parts.shape[1], len(first)))
        weights = merged_weights(sparse_bits(self.parts @ self.edge_of_face), lattice.probabilities)
        self._graph = Graph(shadows[first], weights)

    def match(self, syndromes: Bits) -> Bits:
        """Shape (shots, edges): a lightest set of edges for each of the patch's syndromes."""
        return self._graph.match(syndromes.take(self._kept, axis=1))[0]


def _parts_that_fit(patch: Patch, fits: Flags) -> SparseBits:
    """Shape (faces, faces): each face as a sum of faces that fit, with the same observables.

    A face that does not fit is split into the likeliest pair of faces that sum to it, among those
    that fit or have been split already.
    """
    lattice = patch.lattice
    keys = row_keys(lattice.faces, lattice.homology)
    shape = (lattice.num_faces, lattice.num_faces)
    parts = selection(np.flatnonzero(fits), np.flatnonzero(fits), shape)
    is_done = fits.copy()
    while len(pending := np.flatnonzero(~is_done)):
        done = np.flatnonzero(is_done)
        stars = lattice.faces[done].T.tocsr()
        for start in range(0, len(pending), SPLIT_CHUNK):
            chunk = pending[start : start + SPLIT_CHUNK]
            # One of the two parts holds the face's first vertex.
            rows, columns = stars[lattice.faces.indices[lattice.faces.indptr[chunk]]].nonzero()
            wholes, firsts = chunk[rows], done[columns]
            splits = np.stack([wholes, firsts, find_rows(keys[wholes] ^ keys[firsts], keys, done)])
            splits = splits[:, splits[2] != ABSENT]
            splits = splits[:, np.argsort(lattice.weights[splits[1:]].sum(axis=0), kind="stable")]
            wholes, best = np.unique(splits[0], return_index=True)
            halves = selection(np.tile(wholes, 2), splits[1:, best].ravel(), shape)
            parts = sparse_bits(parts + halves @ parts)
            is_done[wholes] = True
        if not is_done[pending].any():
            raise ValueError(
                "The restriction decoder cannot match the error on "
                f"{described(lattice.faces, pending[0], patch.detectors)}: it is not an edge of a "
                "two-colour lattice, nor a sum of errors that are edges. Is the model a CSS colour "
                "code? The blockcolor decoder takes any model."
            )
    return parts
