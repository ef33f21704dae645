"""The paper's frontier dynamic program: a minimum-weight correction, with traceback.

Faces are added in the order given. The table holds the least weight for each pattern of parities
on the frontier: the vertices that have both added faces and faces to come. When a vertex's last
face is in, the half of the table with the wrong parity there is dropped.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.model.lattice import Incidence

FREE = 2
"""This target means that a vertex may have either parity."""


class Tables(NamedTuple):
    """Scratch space, to reuse between calls but not between threads.

    Attributes:
        least: The table. Its length bounds the frontier.
        taken: For each face and table entry, whether the face is in that entry's best set.
        remaining: For each vertex, the number of its faces still to come. It is zero between calls.
        frontier: The vertex of each bit of a table index.
        moves: For each face, four numbers: the bits that it flips, the bits of the vertices whose
            last face it is, the parities that those need, and where its entries of `taken` start.
    """

    least: Floats
    taken: Bits
    remaining: Ints
    frontier: Ints
    moves: Ints

    @classmethod
    def sized(cls, *, vertices: int, faces: int, frontier_bits: int, entries: int) -> "Tables":
        """Makes tables with room for `entries` entries, summed over the faces of one call."""
        return cls(
            least=np.empty(1 << frontier_bits),
            taken=np.empty(entries, dtype=np.uint8),
            remaining=np.zeros(vertices, dtype=np.int64),
            frontier=np.empty(64, dtype=np.int64),
            moves=np.empty((faces, 4), dtype=np.int64),
        )


@kernel
def lightest_correction(
    faces: Incidence, weights: Floats, order: Ints, targets: Bits, tables: Tables, chosen: Bits
) -> float:
    """Finds the lightest subset of the faces in `order` that gives each vertex its target parity.

    Only vertices of those faces are looked at. `chosen` is set to 0 or 1 for each of the faces.

    Returns:
        The weight. Infinity if there is no such subset, and NaN if `tables` is too small; in both
        cases `chosen` is untouched.
    """
    if not _plan_moves(faces, order, targets, tables):
        return np.nan
    least = tables.least
    least[0] = 0.0
    size = 1
    for position in range(len(order)):
        flipped, closed, parities, start = tables.moves[position]
        while size <= flipped:
            least[size : 2 * size] = np.inf
            size *= 2
        _add_face(least[:size], flipped, weights[order[position]], tables.taken[start:])
        size = _close_vertices(least[:size], closed, parities)
    if least[0] < np.inf:
        state = 0
        for position in range(len(order) - 1, -1, -1):
            flipped, closed, parities, start = tables.moves[position]
            state = _with_gaps(state, closed) | parities
            chosen[order[position]] = tables.taken[start + state]
            state ^= flipped * tables.taken[start + state]
    return float(least[0])


@step
def _plan_moves(faces: Incidence, order: Ints, targets: Bits, tables: Tables) -> bool:
    """Fills in `moves`, and says whether the tables are large enough."""
    remaining, frontier = tables.remaining, tables.frontier
    for face in order:
        for vertex in faces.members[faces.starts[face] : faces.starts[face + 1]]:
            remaining[vertex] += 1
    fits = len(order) <= len(tables.moves)
    width = entries = 0
    for position in range(len(order)):
        face = order[position]
        flipped = closed = parities = 0
        for vertex in faces.members[faces.starts[face] : faces.starts[face + 1]]:
            remaining[vertex] -= 1
            if targets[vertex] == FREE or not fits:
                continue
            bit = 0
            while bit < width and frontier[bit] != vertex:
                bit += 1
            frontier[bit] = vertex
            width = max(width, bit + 1)
            fits = 1 << width <= len(tables.least)
            flipped |= 1 << bit
            if remaining[vertex] == 0:
                closed |= 1 << bit
                parities |= (targets[vertex] != 0) << bit
        if fits:
            move = tables.moves[position]
            move[0], move[1], move[2], move[3] = flipped, closed, parities, entries
            entries += 1 << width
            fits = entries <= len(tables.taken)
            still_open = 0
            for bit in range(width):
                frontier[still_open] = frontier[bit]
                still_open += 1 - (closed >> bit & 1)
            width = still_open
    return fits


@step
def _add_face(least: Floats, flipped: int, weight: float, taken: Bits) -> None:
    if flipped == 0:
        for state in range(len(least)):
            taken[state] = 0
        return
    lowest = flipped & -flipped
    for pair in range(len(least) // 2):
        one = np.uint64(pair + (pair & -lowest))
        other = one ^ np.uint64(flipped)
        at_one, at_other = least[one], least[other]
        taken[one] = at_other + weight < at_one
        taken[other] = at_one + weight < at_other
        least[one] = min(at_one, at_other + weight)
        least[other] = min(at_other, at_one + weight)


@step
def _close_vertices(least: Floats, closed: int, parities: int) -> int:
    """Keeps the entries with the right parities, and returns how many there are."""
    if closed == 0:
        return len(least)
    size = state = 0
    while state < len(least):
        least[np.uint64(size)] = least[np.uint64(state | parities)]
        size += 1
        state = ((state | closed) + 1) & ~closed
    return size


@step
def _with_gaps(state: int, gaps: int) -> int:
    """Spreads the bits of `state` so that those in `gaps` are zero."""
    while gaps:
        lowest = gaps & -gaps
        state += state & -lowest
        gaps ^= lowest
    return state
