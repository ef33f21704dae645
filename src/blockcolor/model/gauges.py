"""Finds the products of detectors that no error of probability 1/2 can flip.

Stim models a gauge detector, whose value is random, with such errors. They scramble all that they
touch, so only those products say anything about the other errors. In a subsystem code, the
products are the stabilisers.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Ints, SparseBits
from blockcolor.model.error_model import Merging, merged
from blockcolor.model.lattice import Lattice, sparse_bits
from blockcolor.model.span import Span, span_of_rows


class Gauges(NamedTuple):
    """A lattice's gauge faces, and the lattice that is left without them.

    Attributes:
        faces: Those of probability 1/2 that flip no observable.
        span: The span of those faces.
        stabilisers: Shape (vertices, stabilisers). Each column is one product of detectors.
        merging: The other faces, as they act on the stabilisers.
    """

    faces: Ints
    span: Span
    stabilisers: SparseBits
    merging: Merging


def gauges_of(lattice: Lattice) -> Gauges | None:
    """None if there are no gauge faces, or if removing them would make the other faces larger."""
    faces = np.flatnonzero((lattice.weights == 0) & (np.diff(lattice.homology.indptr) == 0))
    if not len(faces):
        return None
    span = span_of_rows(lattice.faces[faces])
    stabilisers = _stabilisers(span)
    members = stabilisers.astype(float).T
    centres = (members @ lattice.coordinates) / members.sum(axis=1)[:, np.newaxis]
    flipped = sparse_bits(lattice.faces @ stabilisers)
    merging = merged(flipped, lattice.homology, lattice.probabilities, centres)
    if merging.lattice.faces.nnz > lattice.faces.nnz:
        return None
    return Gauges(faces, span, stabilisers, merging)


def _stabilisers(span: Span) -> SparseBits:
    """Each bit of what the gauge faces cannot explain is one, and so is each vertex they miss."""
    count, width = len(span.remainders), span.remainders.shape[1] // 2
    vertices, words = np.nonzero(span.remainders[:, :width])
    bits = np.unpackbits(span.remainders[vertices, words].view(np.uint8), bitorder="little")
    entries, places = np.divmod(np.flatnonzero(bits), 64)
    rows = np.append(vertices[entries], span.bare)
    labels = np.append(64 * words[entries] + places, 64 * width + span.bare)
    # They are numbered by their first vertices, so that they stay in the order of time.
    order = np.argsort(rows, kind="stable")
    _, firsts, columns = np.unique(labels[order], return_index=True, return_inverse=True)
    members = (rows[order], np.argsort(np.argsort(firsts))[columns])
    ones = np.ones(len(rows), dtype=np.uint8)
    return sparse_bits(scipy.sparse.csr_array((ones, members), (count, len(firsts))))
