"""The paper's inflated active components, each solved exactly and, where affordable, certified.

A block is active if it holds a lit vertex. Active blocks are inflated by rings of blocks, and
regions that touch are linked into one. A region is solved with its own faces alone. Solving it
again with the vertices on its rim left free gives a lower bound. Regions share no face, so these
bounds add up to at most OPT. A region whose two answers differ is inflated by another ring, until
they agree or it is too wide for the DP.

As published, blocks within 6r are linked, inflated by 2r, and never grow. Pieces of a component
that do not touch share no face or vertex, so solving them one by one gives the same result.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Flags, Floats, Ints
from blockcolor.model.lattice import Incidence, Lattice, sparse_bits
from blockcolor.paper.lightest import FREE, Tables, lightest_correction
from blockcolor.paper.region_order import (
    ENTRIES_PER_CALL,
    MAX_ENTRIES,
    TOO_WIDE,
    Flag,
    Mesh,
    Sweep,
    plan_sweep,
    row,
)

# Two sums of weights that differ by less than this share are equal but for rounding.
ROUNDING = 1e-12
# Apart from its table entries, each vertex of a region takes as long as this many entries do.
ENTRIES_PER_VERTEX = 512

# A vertex is outside every region, or in one that is unsolved, being listed, proved, or given up.
OUTSIDE, _PENDING, _LISTED, _PROVED, _UNPROVED = range(5)


class Tiling(NamedTuple):
    """A lattice cut into blocks, and how far to inflate them.

    Attributes:
        blocks: The vertices of each block.
        radius: The rings of blocks around each active one, to begin with.
        max_bits: A region that needs a wider frontier than this is not solved.
        grows: Whether a region gets another ring if its solution is not proved optimal.
    """

    mesh: Mesh
    blocks: Incidence
    block_of_vertex: Ints
    radius: int
    max_bits: int
    grows: bool

    @classmethod
    def of(
        cls, lattice: Lattice, cells: Ints, radius: int, max_bits: int, *, grows: bool = True
    ) -> "Tiling":
        """Vertices with equal rows of `cells` make a block."""
        count = lattice.num_vertices
        labels = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        blocks = Incidence.of(sparse_bits((np.ones(count), (labels, np.arange(count)))))
        return cls(Mesh.of(lattice), blocks, labels, min(radius, count), max_bits, grows)


class Solutions(NamedTuple):
    """The solutions of a batch, with a row for each shot.

    Attributes:
        chosen: The chosen faces. They explain the syndrome, except in regions that were not solved.
        lower_bounds: Lower bounds on OPT.
        is_proved: Whether `chosen` explains the syndrome and weighs OPT.
        stages: For each vertex, OUTSIDE unless it ended up in a region.
    """

    chosen: Bits
    lower_bounds: Floats
    is_proved: Flags
    stages: Bits


class _RegionScratch(NamedTuple):
    """Scratch space for one shot.

    Attributes:
        region: The vertices of the region in hand.
        inner: Those of them that are not on its rim.
        bounds: Each region's lower bound, kept at one of its vertices.
        targets: The parity that each vertex must get. All are FREE between solves.
        trial: The region's solution when its rim is left free.
    """

    region: Ints
    inner: Ints
    bounds: Floats
    targets: Bits
    trial: Bits
    sweep: Sweep
    tables: Tables


def solve_components(tiling: Tiling, syndromes: Bits) -> Solutions:
    num_shots, num_vertices = syndromes.shape
    num_faces = len(tiling.mesh.weights)
    solutions = Solutions(
        chosen=np.zeros((num_shots, num_faces), dtype=np.uint8),
        lower_bounds=np.zeros(num_shots),
        is_proved=np.ones(num_shots, dtype=bool),
        stages=np.full(syndromes.shape, OUTSIDE, dtype=np.uint8),
    )
    scratch = _RegionScratch(
        region=np.empty(num_vertices, dtype=np.int64),
        inner=np.empty(num_vertices, dtype=np.int64),
        bounds=np.zeros(num_vertices),
        targets=np.full(num_vertices, FREE, dtype=np.uint8),
        trial=np.zeros(num_faces, dtype=np.uint8),
        sweep=Sweep.over(tiling.mesh),
        tables=Tables.sized(
            vertices=num_vertices,
            faces=num_faces,
            frontier_bits=tiling.max_bits,
            entries=min(num_faces << tiling.max_bits, MAX_ENTRIES),
        ),
    )
    _inflate_active_blocks(tiling, syndromes, solutions.stages, scratch.region)
    job = 0
    while job < syndromes.size:
        job = _solve_some(tiling, syndromes, job, scratch, solutions)
    return solutions


@kernel
def _inflate_active_blocks(tiling: Tiling, syndromes: Bits, stages: Bits, claimed: Ints) -> None:
    for shot in range(len(syndromes)):
        start = stop = 0
        for vertex in range(syndromes.shape[1]):
            if syndromes[shot, vertex]:
                stop = _claim_block(tiling, vertex, stages[shot], claimed, stop)
        for _ in range(tiling.radius):
            start, stop = stop, _inflate(tiling, stages[shot], claimed, start, stop)


@kernel
def _solve_some(
    tiling: Tiling, syndromes: Bits, job: int, scratch: _RegionScratch, solutions: Solutions
) -> int:
    """Works through the (shot, vertex) pairs from number `job` on, and returns the next number."""
    num_vertices = syndromes.shape[1]
    shot, vertex = divmod(job, num_vertices)
    work = 0
    while shot < len(syndromes) and work < ENTRIES_PER_CALL:
        syndrome, stages = syndromes[shot], solutions.stages[shot]
        while vertex < num_vertices and not (syndrome[vertex] and stages[vertex] == _PENDING):
            vertex += 1
        if vertex < num_vertices:
            work += _advance(tiling, vertex, syndrome, stages, scratch, solutions.chosen[shot])
            continue
        for each in range(num_vertices):
            solutions.lower_bounds[shot] += scratch.bounds[each]
            scratch.bounds[each] = 0.0
            if stages[each] == _UNPROVED:
                solutions.is_proved[shot] = False
        shot, vertex = shot + 1, 0
    return int(shot * num_vertices + vertex)


@step
def _advance(
    tiling: Tiling, seed: int, syndrome: Bits, stages: Bits, scratch: _RegionScratch, chosen: Bits
) -> int:
    """Solves the region around `seed`, then settles or inflates it. Returns the work done.

    A region contains every earlier region that it meets. So its solution replaces theirs, and if it
    has no solution, theirs still stand.
    """
    mesh = tiling.mesh
    region = scratch.region[: _list_region(mesh, seed, stages, scratch.region)]
    inner = scratch.inner[: _list_inner(mesh, region, stages, scratch.inner)]
    stage = _UNPROVED
    # numba would compile the sweep once for the literal True and again for False.
    free_rim, enclosed = np.bool_(False), np.bool_(True)
    bound, work = _solve(tiling, inner, free_rim, syndrome, scratch, scratch.trial)
    if not np.isnan(bound):
        for vertex in region:
            scratch.bounds[vertex] = 0.0
        scratch.bounds[seed] = bound
        if _explains(mesh, region, syndrome, scratch.trial):
            _copy_faces(mesh, region, scratch.trial, chosen)
            stage = _PROVED
        else:
            weight, more_work = _solve(tiling, region, enclosed, syndrome, scratch, chosen)
            work += more_work
            if weight <= bound * (1 + ROUNDING):
                stage = _PROVED
            elif tiling.grows and not np.isnan(weight):
                stage = _PENDING
    for vertex in region:
        stages[vertex] = stage
        for face in row(mesh.stars, vertex):
            scratch.trial[face] = 0
    if stage == _PENDING:
        _inflate(tiling, stages, scratch.region, 0, len(region))
    return work + ENTRIES_PER_VERTEX * len(region)


@step
def _solve(
    tiling: Tiling,
    vertices: Ints,
    enclosed: Flag,
    syndrome: Bits,
    scratch: _RegionScratch,
    chosen: Bits,
) -> tuple[float, int]:
    """The least weight that explains `vertices` (NaN if they are too wide), and the work done."""
    mesh, targets = tiling.mesh, scratch.targets
    count, _, entries = plan_sweep(mesh, vertices, enclosed, tiling.max_bits, scratch.sweep)
    if count == TOO_WIDE:
        return np.nan, 0
    for vertex in vertices:
        targets[vertex] = syndrome[vertex]
    order = scratch.sweep.order[:count]
    weight = lightest_correction(mesh.faces, mesh.weights, order, targets, scratch.tables, chosen)
    for vertex in vertices:
        targets[vertex] = FREE
    return weight, entries


@step
def _claim_block(tiling: Tiling, vertex: int, stages: Bits, claimed: Ints, count: int) -> int:
    if stages[vertex] == OUTSIDE:
        for member in row(tiling.blocks, tiling.block_of_vertex[vertex]):
            claimed[count], stages[member] = member, _PENDING
            count += 1
    return count


@step
def _inflate(tiling: Tiling, stages: Bits, claimed: Ints, start: int, stop: int) -> int:
    """Appends the blocks next to `claimed[start:stop]`, and returns the new length."""
    count = stop
    for vertex in claimed[start:stop]:
        for neighbour in row(tiling.mesh.neighbours, vertex):
            count = _claim_block(tiling, neighbour, stages, claimed, count)
    return count


@step
def _list_region(mesh: Mesh, seed: int, stages: Bits, region: Ints) -> int:
    region[0], stages[seed] = seed, _LISTED
    head, tail = 0, 1
    while head < tail:
        for neighbour in row(mesh.neighbours, region[head]):
            if stages[neighbour] != OUTSIDE and stages[neighbour] != _LISTED:
                region[tail], stages[neighbour] = neighbour, _LISTED
                tail += 1
        head += 1
    return tail


@step
def _list_inner(mesh: Mesh, region: Ints, stages: Bits, inner: Ints) -> int:
    count = 0
    for vertex in region:
        is_inner = True
        for neighbour in row(mesh.neighbours, vertex):
            is_inner &= stages[neighbour] != OUTSIDE
        inner[count] = vertex
        count += is_inner
    return count


@step
def _explains(mesh: Mesh, region: Ints, syndrome: Bits, faces: Bits) -> bool:
    for vertex in region:
        parity = syndrome[vertex]
        for face in row(mesh.stars, vertex):
            parity ^= faces[face]
        if parity:
            return False
    return True


@step
def _copy_faces(mesh: Mesh, region: Ints, source: Bits, target: Bits) -> None:
    for vertex in region:
        for face in row(mesh.stars, vertex):
            target[face] = source[face]
