"""The blocks between the walls, each solved exactly with the wall vertices left free."""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Flags, Ints
from blockcolor.model.lattice import Incidence, Lattice, connected_components, groups
from blockcolor.paper.lightest import FREE, Tables, lightest_correction
from blockcolor.paper.region_order import (
    ENTRIES_PER_CALL,
    MAX_FRONTIER_BITS,
    TOO_WIDE,
    Mesh,
    Sweep,
    plan_sweep,
    row,
)

# Apart from its table entries, each face takes as long as this many entries do.
ENTRIES_PER_FACE = 64
# Each block is solved for this many shots in a row. That is enough to repay loading the block, and
# few enough for the shots to stay in the cache.
SHOTS_PER_PASS = 32


class Blocks(NamedTuple):
    """The blocks of a lattice.

    Attributes:
        interiors: Each block's interior vertices.
        orders: Each block's faces, in sweep order. Faces with no interior vertex are never needed.
        entries: The table entries that each block needs, at most.
        frontier_bits: The widest frontier, at most.
    """

    mesh: Mesh
    interiors: Incidence
    orders: Incidence
    entries: Ints
    frontier_bits: int


def blocks_between(lattice: Lattice, walls: Flags) -> Blocks | None:
    """The blocks, or None if one is too wide for the exact DP."""
    mesh = Mesh.of(lattice)
    interior = np.setdiff1d(np.arange(lattice.num_vertices), lattice.faces[walls].indices)
    _, labels = connected_components(lattice.faces[:, interior])
    interiors = [interior[places] for places in groups(labels).values()]
    sweep = Sweep.over(mesh)
    orders, entries, widest = [], [], 0
    for vertices in interiors:
        count, bits, size = plan_sweep(mesh, vertices, False, MAX_FRONTIER_BITS, sweep)
        if count == TOO_WIDE:
            return None
        orders.append(sweep.order[:count].copy())
        entries.append(size)
        widest = max(widest, bits)
    return Blocks(mesh, _rows(interiors), _rows(orders), np.array(entries, dtype=np.int64), widest)


def solve_blocks(blocks: Blocks, syndromes: Bits) -> Bits:
    """Shape (shots, faces): the lightest faces that give each interior vertex its parity."""
    num_shots, num_vertices = syndromes.shape
    tables = Tables.sized(
        vertices=num_vertices,
        faces=int(np.diff(blocks.orders.starts).max(initial=0)),
        frontier_bits=blocks.frontier_bits,
        entries=int(blocks.entries.max(initial=0)),
    )
    targets = np.full(num_vertices, FREE, dtype=np.uint8)
    chosen = np.zeros((num_shots, len(blocks.mesh.weights)), dtype=np.uint8)
    for start in range(0, num_shots, SHOTS_PER_PASS):
        shots, job = slice(start, start + SHOTS_PER_PASS), 0
        while job < len(chosen[shots]) * len(blocks.entries):
            job = _solve_some(blocks, syndromes[shots], job, targets, tables, chosen[shots])
    return chosen


def _rows(rows: list[Ints]) -> Incidence:
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return Incidence(starts, np.concatenate([starts[:0], *rows]))


@kernel
def _solve_some(
    blocks: Blocks, syndromes: Bits, job: int, targets: Bits, tables: Tables, chosen: Bits
) -> int:
    """Works through the (block, shot) pairs from number `job` on, and returns the next number."""
    mesh = blocks.mesh
    work = 0
    while job < len(syndromes) * len(blocks.entries) and work < ENTRIES_PER_CALL:
        block, shot = divmod(job, len(syndromes))
        is_active = False
        for vertex in row(blocks.interiors, block):
            targets[vertex] = syndromes[shot, vertex]
            is_active |= targets[vertex] != 0
        if is_active:
            order = row(blocks.orders, block)
            lightest_correction(mesh.faces, mesh.weights, order, targets, tables, chosen[shot])
            work += blocks.entries[block] + ENTRIES_PER_FACE * len(order)
        job += 1
    return job
