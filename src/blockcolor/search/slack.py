"""How much heavier a correction is than the paper's lower bound, cluster by cluster.

A lit vertex's charge is the least, over its faces, of the face's weight shared among its lit
vertices. The charges add up to a lower bound on the weight of any correction. A cluster is a set of
chosen faces within one face of each other, and its slack is its weight less its charges.

A wrong answer to a chain of faults is the other half of a logical string. So it is heavy for the
few vertices that it explains, however sure the sweep that found it was.
"""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_log
from blockcolor._numba.rough import rough, value_of
from blockcolor._numba.vectors import LANES, trailing_zeros
from blockcolor.arrays import Ints
from blockcolor.sweep.beliefs import weight_in
from blockcolor.sweep.contenders import DOUBTED, num_words
from blockcolor.sweep.guide import Guide
from blockcolor.sweep.workspace import BEST, Workspace

_BELOW_EVERY_PRIOR = int(rough(1e-37))


@routine
def largest_slack(guide: Guide, space: Workspace, doubted_share: float) -> float:
    """That of the best correction. Marks the clusters with this share of it as `DOUBTED`."""
    roots, slacks, (starts, neighbours) = space.roots, space.slacks, guide.neighbours
    vertices = space.queue[: _spread_weights(guide, space)]
    if not space.shot[0]["has_charges"]:
        _find_charges(guide, space, vertices)
    for vertex in vertices:
        if space.beliefs.signs[vertex * LANES + space.shot[0]["lane"]]:
            slacks[vertex] -= space.charges[vertex]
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
        if slacks[_root(roots, vertex)] >= doubted_share * largest:
            space.marks[vertex] |= DOUBTED
    for vertex in vertices:
        roots[vertex] = -1
    return largest


@step
def _spread_weights(guide: Guide, space: Workspace) -> int:
    """Lists the chosen faces' vertices as clusters of one, and puts each face's weight on one."""
    count, (starts, members) = 0, guide.faces
    for word in range(num_words(guide)):
        faces = space.chosen[BEST, word]
        while faces:
            face = 64 * word + trailing_zeros(faces)
            faces &= faces - np.uint64(1)
            weight = weight_in(space.beliefs, face, space.shot[0]["lane"])
            for vertex in members[starts[face] : starts[face + 1]]:
                if space.roots[vertex] < 0:
                    space.queue[count], space.roots[vertex] = vertex, vertex
                    space.slacks[vertex] = 0
                    count += 1
                space.slacks[vertex] += weight
                weight = np.float32(0)
    return count


@step
def _find_charges(guide: Guide, space: Workspace, vertices: Ints) -> None:
    """Once for a shot: every correction has all the lit vertices among its own."""
    lane, counts, (starts, stars) = space.shot[0]["lane"], space.lit_counts, guide.stars
    signs, priors = space.beliefs.signs, space.beliefs.priors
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
                    share = weight_in(space.beliefs, face, lane) / np.float32(counts[face])
                    charge = min(charge, share)
            space.charges[vertex] = min(charge, -fast_log(value_of(likeliest)))
    for vertex in vertices:
        if signs[vertex * LANES + lane]:
            for place in range(starts[vertex], starts[vertex + np.uint32(1)]):
                counts[stars[place]] = 0
    space.shot[0]["has_charges"] = True


@step
def _root(roots: Ints, vertex: int) -> int:
    root = np.int64(vertex)
    while roots[root] != root:
        roots[root] = roots[roots[root]]
        root = np.int64(roots[root])
    return int(root)
