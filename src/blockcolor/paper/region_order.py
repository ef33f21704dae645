"""Orders the faces of a region so that the frontier DP stays narrow, whatever the region's shape.

The sweep starts at a far end of the region. It always closes the frontier vertex that brings the
fewest others into the frontier. On a rhombus that is as narrow as the paper's column order, and it
also follows a winding region.
"""

from typing import NamedTuple, TypeAlias

import numba
import numpy as np

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.model.lattice import Incidence, Lattice

# These limit the frontier and the table entries (a byte each) of one exact solve. They keep it
# within 170 MB and a fraction of a second.
MAX_FRONTIER_BITS = 22
MAX_ENTRIES = 2**27
# A kernel returns to Python after this many table entries, so that Ctrl-C can take effect.
ENTRIES_PER_CALL = 2**27

TOO_WIDE = -1

Flag: TypeAlias = bool | np.bool_

_OUTSIDE, _WAITING, _QUEUED, _OPEN, _CLOSED = range(5)


class Mesh(NamedTuple):
    """A lattice as kernels take it. A vertex's neighbours share a face with it, itself included."""

    faces: Incidence
    stars: Incidence
    neighbours: Incidence
    weights: Floats

    @classmethod
    def of(cls, lattice: Lattice) -> "Mesh":
        neighbours = Incidence.of((lattice.faces.T @ lattice.faces).tocsr().sorted_indices())
        return cls(lattice.vertices_of_face, lattice.faces_of_vertex, neighbours, lattice.weights)


class Sweep(NamedTuple):
    """Scratch space for `plan_sweep`, which leaves its result in `order`."""

    order: Ints
    stages: Bits
    queue: Ints

    @classmethod
    def over(cls, mesh: Mesh) -> "Sweep":
        num_vertices = len(mesh.stars.starts) - 1
        return cls(
            order=np.empty(len(mesh.weights), dtype=np.int64),
            stages=np.full(num_vertices, _OUTSIDE, dtype=np.uint8),
            queue=np.empty(num_vertices, dtype=np.int64),
        )


# A `step` cannot return a view of an array. numba inlines this function before it checks that.
@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def row(incidence: Incidence, index: int) -> Ints:
    return incidence.members[incidence.starts[index] : incidence.starts[index + 1]]


@kernel
def plan_sweep(
    mesh: Mesh, vertices: Ints, enclosed: Flag, max_bits: int, sweep: Sweep
) -> tuple[int, int, int]:
    """Orders the faces that touch `vertices`, or if `enclosed` those that touch no others.

    Returns:
        The number of faces, or TOO_WIDE. Then upper bounds on the frontier bits and on the table
            entries that the DP needs when only `vertices` have target parities.
        DP needs when only `vertices` have target parities.
    """
    for vertex in vertices:
        sweep.stages[vertex] = _WAITING
    # The queue is used only while the frontier is empty, so one array holds both.
    frontier = sweep.queue
    count = width = widest = entries = unseen = 0
    while unseen < len(vertices) and widest <= max_bits and entries <= MAX_ENTRIES:
        if width == 0:
            if sweep.stages[vertices[unseen]] != _WAITING:
                unseen += 1
                continue
            frontier[0] = _farthest(mesh, vertices[unseen], sweep)
            sweep.stages[frontier[0]] = _OPEN
            width = 1
        place = _cheapest(mesh, frontier[:width], sweep.stages)
        for face in row(mesh.stars, frontier[place]):
            if _is_to_come(row(mesh.faces, face), enclosed, sweep.stages):
                width = _open(row(mesh.faces, face), frontier, width, sweep.stages)
                sweep.order[count] = face
                count += 1
                entries += 1 << width
        widest = max(widest, width)
        sweep.stages[frontier[place]] = _CLOSED
        width -= 1
        for later in range(place, width):
            frontier[later] = frontier[later + 1]
    for vertex in vertices:
        sweep.stages[vertex] = _OUTSIDE
    return (count if widest <= max_bits and entries <= MAX_ENTRIES else TOO_WIDE), widest, entries


@step
def _farthest(mesh: Mesh, start: int, sweep: Sweep) -> int:
    """The waiting vertex that a breadth-first search from `start` reaches last."""
    queue, stages = sweep.queue, sweep.stages
    queue[0], stages[start] = start, _QUEUED
    head, tail = 0, 1
    while head < tail:
        for neighbour in row(mesh.neighbours, queue[head]):
            if stages[neighbour] == _WAITING:
                queue[tail], stages[neighbour] = neighbour, _QUEUED
                tail += 1
        head += 1
    for vertex in queue[:tail]:
        stages[vertex] = _WAITING
    return int(queue[tail - 1])


@step
def _cheapest(mesh: Mesh, frontier: Ints, stages: Bits) -> int:
    """The place of the vertex with the fewest waiting neighbours. The oldest wins a tie."""
    best, fewest = 0, len(stages)
    for place in range(len(frontier)):
        waiting = 0
        for neighbour in row(mesh.neighbours, frontier[place]):
            waiting += stages[neighbour] == _WAITING
        if waiting < fewest:
            best, fewest = place, waiting
    return best


@step
def _is_to_come(corners: Ints, enclosed: Flag, stages: Bits) -> bool:
    is_to_come = True
    for vertex in corners:
        if stages[vertex] == _CLOSED or (enclosed and stages[vertex] == _OUTSIDE):
            is_to_come = False
    return is_to_come


@step
def _open(corners: Ints, frontier: Ints, width: int, stages: Bits) -> int:
    for vertex in corners:
        if stages[vertex] == _WAITING:
            frontier[width], stages[vertex] = vertex, _OPEN
            width += 1
    return width
