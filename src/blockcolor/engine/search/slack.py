"""How much heavier a correction is than the paper's lower bound, cluster by cluster.

A lit vertex's charge is the least, over its faces, of the face's weight shared among its lit
vertices. The charges add up to a lower bound on the weight of any correction. A cluster is a set of
chosen faces within one face of each other, and its slack is its weight less its charges.

A wrong answer to a chain of faults is the other half of a logical string. So it is heavy for the
few vertices that it explains, however sure the sweep that found it was.
"""

import math
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.rough import ONE, load_rough, minus, smaller, store_rough
from blockcolor._numba.vectors import LANES, trailing_zeros
from blockcolor.arrays import Floats, Ints, aligned
from blockcolor.engine.sweep.beliefs import Beliefs
from blockcolor.engine.sweep.candidates import BEST, Candidates, num_words
from blockcolor.engine.sweep.lanes import Lanes, lane_of
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.lattice import Incidence

# Weights here are differences of rough numbers, which count 128 for each factor of 2.
_NATS_PER_UNIT = math.log(2) / 128


class SlackScratch(NamedTuple):
    """Scratch space for finding slack.

    Attributes:
        charges: A vector for each vertex, with its charge in each of 16 shots.
        vertices: Room for a list of the vertices of the chosen faces.
        roots: For each vertex, another of its cluster, or -1. It is -1 between uses.
        slacks: The slack of each cluster, stored at its root.
    """

    charges: Ints
    vertices: Ints
    roots: Ints
    slacks: Floats

    @classmethod
    def sized(cls, *, vertices: int) -> "SlackScratch":
        return cls(
            charges=aligned(vertices * LANES, np.int16),
            vertices=np.zeros(vertices, dtype=np.uint32),
            roots=np.full(vertices, -1, dtype=np.int32),
            slacks=np.zeros(vertices, dtype=np.float32),
        )


@routine
def find_charges(faces: Incidence, num_vertices: int, beliefs: Beliefs, charges: Ints) -> None:
    """Finds them for 16 shots at once. It overwrites the beliefs' `latest`, which is done with."""
    (starts, members), shares, priors = faces, beliefs.latest, beliefs.priors
    num_faces = np.uint64(len(starts) - 1)
    for face in range(num_faces):
        num_lit = minus(0, 0)
        for edge in range(starts[face], starts[face + np.uint64(1)]):
            num_lit = minus(num_lit, load_rough(beliefs.signs, members[np.uint64(edge)] * LANES))
        store_rough(shares, face * LANES, num_lit)
    for place in range(num_faces * np.uint64(LANES)):
        weight = np.float32(ONE) - np.float32(priors[place])
        shares[place] = np.int16(weight / max(np.float32(shares[place]), np.float32(1)))
    for vertex in range(num_vertices):
        store_rough(charges, vertex * LANES, ONE)
    for face in range(num_faces):
        share = load_rough(shares, face * LANES)
        for edge in range(starts[face], starts[face + np.uint64(1)]):
            own = members[np.uint64(edge)] * LANES
            store_rough(charges, own, smaller(load_rough(charges, own), share))


@routine
def largest_slack(
    tables: SweepTables, lanes: Lanes, found: Candidates, scratch: SlackScratch, limit: float
) -> float:
    """The best correction's largest slack. Clusters with more than `limit` become doubted."""
    roots, slacks, (starts, neighbours) = scratch.roots, scratch.slacks, tables.neighbours
    vertices = scratch.vertices[: _spread_weights(tables, lanes, found, scratch)]
    for vertex in vertices:
        place = vertex * LANES + lane_of(lanes)
        slacks[vertex] -= _NATS_PER_UNIT * (scratch.charges[place] & lanes.beliefs.signs[place])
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
        found.doubted[vertex] |= slacks[_root(roots, vertex)] > limit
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
            weight = _NATS_PER_UNIT * (ONE - lanes.beliefs.priors[face * LANES + lane_of(lanes)])
            for vertex in members[starts[face] : starts[face + 1]]:
                if scratch.roots[vertex] < 0:
                    scratch.vertices[count], scratch.roots[vertex] = vertex, vertex
                    scratch.slacks[vertex] = 0
                    count += 1
                scratch.slacks[vertex] += weight
                weight = 0.0
    return count


@step
def _root(roots: Ints, vertex: int) -> int:
    root = np.int64(vertex)
    while roots[root] != root:
        roots[root] = roots[roots[root]]
        root = np.int64(roots[root])
    return int(root)
