"""How much heavier a correction is than the paper's lower bound, cluster by cluster.

A lit vertex's charge is the least, over its faces, of the face's weight shared among its lit
vertices. The charges add up to a lower bound on the weight of any correction. A cluster is a set of
chosen faces within one face of each other, and its slack is its weight less its charges.

A wrong answer to a chain of faults is the other half of a logical string. So it is heavy for the
few vertices that it explains, however sure the sweep that found it was.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_log
from blockcolor._numba.rough import rough, value_of
from blockcolor._numba.vectors import LANES, trailing_zeros
from blockcolor.arrays import Floats, Ints
from blockcolor.sweep.candidates import BEST, Candidates, num_words
from blockcolor.sweep.lanes import Lanes, lane_of, weight_of
from blockcolor.sweep.tables import SweepTables

_BELOW_EVERY_PRIOR = int(rough(1e-37))


class SlackScratch(NamedTuple):
    """Scratch space for finding slack.

    Attributes:
        vertices: Room for a list of the vertices of the chosen faces.
        lit_counts: The number of lit vertices of each face. It is zero between uses.
        charges: The charge of each lit vertex, if `has_charges` is set.
        roots: For each vertex, another of its cluster, or -1. It is -1 between uses.
        slacks: The slack of each cluster, stored at its root.
    """

    vertices: Ints
    lit_counts: Ints
    charges: Floats
    has_charges: np.ndarray
    roots: Ints
    slacks: Floats

    @classmethod
    def sized(cls, *, vertices: int, faces: int) -> "SlackScratch":
        return cls(
            vertices=np.zeros(vertices, dtype=np.uint32),
            lit_counts=np.zeros(faces, dtype=np.uint16),
            charges=np.zeros(vertices, dtype=np.float32),
            has_charges=np.zeros(1, dtype=bool),
            roots=np.full(vertices, -1, dtype=np.int32),
            slacks=np.zeros(vertices, dtype=np.float32),
        )


@routine
def largest_slack(
    tables: SweepTables, lanes: Lanes, found: Candidates, scratch: SlackScratch, share: float
) -> float:
    """The best correction's largest slack. Clusters with this `share` of it become doubted."""
    roots, slacks, (starts, neighbours) = scratch.roots, scratch.slacks, tables.neighbours
    vertices = scratch.vertices[: _spread_weights(tables, lanes, found, scratch)]
    if not scratch.has_charges[0]:
        _find_charges(tables, lanes, scratch, vertices)
    for vertex in vertices:
        if lanes.beliefs.signs[vertex * LANES + lane_of(lanes)]:
            slacks[vertex] -= scratch.charges[vertex]
    for vertex in vertices:
        root = _root(roots, vertex)
        for edge in range(starts[vertex], starts[vertex + np.uint32(1)]):
            if roots[neighbours[edge]] >= 0:
                other = _root(roots, neighbours[edge])
                if other != root:
                    roots[other] = root
                    slacks[root] += slacks[other]
    largest = 0.0
    for vertex in vertices:
        largest = max(largest, slacks[_root(roots, vertex)])
    for vertex in vertices:
        if slacks[_root(roots, vertex)] >= share * largest:
            found.doubted[vertex] = 1
    for vertex in vertices:
        roots[vertex] = -1
    return largest


@step
def _spread_weights(
    tables: SweepTables, lanes: Lanes, found: Candidates, scratch: SlackScratch
) -> int:
    """Makes each vertex of a chosen face a cluster, and gives one of them the face's weight."""
    count, (starts, members) = 0, tables.faces
    for word in range(num_words(tables)):
        faces = found.chosen[BEST, word]
        while faces:
            face = 64 * word + trailing_zeros(faces)
            faces &= faces - np.uint64(1)
            weight = weight_of(lanes, face)
            for vertex in members[starts[face] : starts[face + 1]]:
                if scratch.roots[vertex] < 0:
                    scratch.vertices[count], scratch.roots[vertex] = vertex, vertex
                    scratch.slacks[vertex] = 0
                    count += 1
                scratch.slacks[vertex] += weight
                weight = np.float32(0)
    return count


@step
def _find_charges(tables: SweepTables, lanes: Lanes, scratch: SlackScratch, vertices: Ints) -> None:
    """This is needed once for a shot, since every correction touches all the lit vertices."""
    lane, counts, (starts, stars) = lane_of(lanes), scratch.lit_counts, tables.stars
    signs, priors = lanes.beliefs.signs, lanes.beliefs.priors
    for vertex in vertices:
        if signs[vertex * LANES + lane]:
            for place in range(starts[vertex], starts[vertex + np.uint32(1)]):
                counts[stars[place]] += 1
    for vertex in vertices:
        if signs[vertex * LANES + lane]:
            charge, likeliest = np.float32(np.inf), _BELOW_EVERY_PRIOR
            for place in range(starts[vertex], starts[vertex + np.uint32(1)]):
                face = stars[place]
                if counts[face] == 1:  # Most are, and one logarithm does for them all.
                    likeliest = max(likeliest, priors[np.uint64(face * LANES + lane)])
                else:
                    charge = min(charge, weight_of(lanes, face) / np.float32(counts[face]))
            scratch.charges[vertex] = min(charge, -fast_log(value_of(likeliest)))
    for vertex in vertices:
        if signs[vertex * LANES + lane]:
            for place in range(starts[vertex], starts[vertex + np.uint32(1)]):
                counts[stars[place]] = 0
    scratch.has_charges[0] = True


@step
def _root(roots: Ints, vertex: int) -> int:
    root = np.int64(vertex)
    while roots[root] != root:
        roots[root] = roots[roots[root]]
        root = np.int64(roots[root])
    return int(root)
