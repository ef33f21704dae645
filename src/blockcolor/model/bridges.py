"""Finds the few vertices of neither basis that keep a lattice from splitting into two.

Magic-state cultivation has such bridges: they check a logical Y, which X and Z errors both flip.
"""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from blockcolor.arrays import Flags, Ints
from blockcolor.model.bases import are_unsplit
from blockcolor.model.basis_parts import BasisParts
from blockcolor.model.keys import ABSENT
from blockcolor.model.lattice import Lattice
from blockcolor.model.span import rank, span_of, span_of_rows

# With a larger share of bridges, most shots would light one.
MAX_BRIDGE_SHARE = 0.06


def bridges_of(lattice: Lattice) -> Flags | None:
    """Flags vertices such that every face away from them is a sum of faces of one basis each."""
    if (bases := _likeliest_bases(lattice)) is None:
        return None
    parts = BasisParts(lattice, bases)
    is_tied = parts.is_link & ((parts.twins(0) == ABSENT) | (parts.twins(1) == ABSENT))
    tied = lattice.faces[np.flatnonzero(is_tied | parts.shares().is_stuck)]
    is_bridge, degrees = np.zeros(lattice.num_vertices, dtype=bool), lattice.faces.sum(axis=0)
    while tied.nnz:
        is_bridge[np.argmax(tied.sum(axis=0) / np.maximum(degrees, 1))] = True
        tied = tied[np.flatnonzero(tied @ is_bridge == 0)]
        if is_bridge.mean() > MAX_BRIDGE_SHARE:
            return None
    if not is_bridge.any():
        return None
    # The other faces must explain every shot that lights no bridge.
    apart = span_of(lattice.restricted(np.flatnonzero(lattice.faces @ is_bridge == 0)))
    on_bridges = span_of_rows(lattice.faces[:, np.flatnonzero(is_bridge)])
    return is_bridge if rank(apart) + rank(on_bridges) == rank(span_of(lattice)) else None


def _likeliest_bases(lattice: Lattice) -> Ints | None:
    """Two vertices attract if they share a face of one basis, and repel if they share only others.

    The signs of the leading eigenvector satisfy nearly all of those forces.
    """
    faces = lattice.faces.astype(float)
    weighted = scipy.sparse.diags_array(lattice.probabilities) @ faces
    is_unsplit = np.flatnonzero(are_unsplit(lattice, None))
    meetings = faces.T @ weighted
    forces = 2 * meetings.multiply(faces[is_unsplit].T @ faces[is_unsplit] > 0) - meetings
    forces = forces - scipy.sparse.diags_array(forces.diagonal())
    if (forces < 0).nnz < (forces > 0).nnz / 2:  # It has one basis, or too few Y errors to tell.
        return None
    scale = scipy.sparse.diags_array(np.maximum(abs(forces).sum(axis=0), 1e-300) ** -0.5)
    start = np.random.default_rng(0).normal(size=lattice.num_vertices)
    try:
        leading = scipy.sparse.linalg.eigsh(
            scale @ forces @ scale, k=1, which="LA", v0=start, maxiter=100, tol=1e-6
        )[1]
    except scipy.sparse.linalg.ArpackError:
        return None
    bases: Ints = (leading[:, 0] < 0).astype(np.int8)
    return bases if 0 < bases.mean() < 1 else None
