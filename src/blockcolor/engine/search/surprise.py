"""How much a correction surprises belief propagation, which is how a wrong answer is noticed.

A chosen face's surprise is minus the logarithm of the odds that belief propagation gave it. A sweep
that loses a chain of faults explains its ends by the other half of a logical string, and the faces
of that half flip unlit vertices, so nothing believed in them. A string is thin, so the surprise is
added up within each slab of the lattice, and the largest sum counts.
"""

import math

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.rough import ONE
from blockcolor._numba.vectors import LANES, trailing_zeros
from blockcolor.arrays import Floats, Ints
from blockcolor.engine.sweep.candidates import BEST, Candidates, num_words
from blockcolor.engine.sweep.lanes import Lanes, lane_of
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.frontier.order import face_extents
from blockcolor.model.lattice import Lattice

# A slab is this many consecutive slices. A slice has half the square of a string's length in
# vertices, so a slab is about three rounds of a circuit, and the whole of a flat patch.
_SLICES_PER_SLAB = 4
# Beliefs are rough numbers, which count 128 for each factor of 2.
_NATS_PER_UNIT = math.log(2) / 128


def slices_of(lattice: Lattice, ranks: Ints, width: float) -> Ints:
    """The slice of each face. `width` is about the number of faces in a string."""
    first, last = face_extents(lattice, ranks)
    return ((first + last) // width**2).astype(np.uint32)


@routine
def surprise(tables: SweepTables, lanes: Lanes, found: Candidates, sums: Floats) -> float:
    """That of the best correction. `sums` has room for each slice, and is zero between calls."""
    last = 0
    for word in range(num_words(tables)):
        faces = found.chosen[BEST, word]
        while faces:
            face = 64 * word + trailing_zeros(faces)
            faces &= faces - np.uint64(1)
            belief = lanes.beliefs.latest[face * LANES + lane_of(lanes)]
            sums[tables.slices[face]] += max(ONE - belief, 0)
            last = max(last, tables.slices[face])
    largest = largest_slab(sums[: last + 1])
    for index in range(last + 1):
        sums[index] = 0
    return _NATS_PER_UNIT * largest


@step
def largest_slab(sums: Floats) -> float:
    """The largest sum over consecutive slices."""
    largest = total = 0.0
    for index in range(len(sums)):
        total += sums[index] - (sums[index - _SLICES_PER_SLAB] if index >= _SLICES_PER_SLAB else 0)
        largest = max(largest, total)
    return largest
