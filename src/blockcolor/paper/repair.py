"""The paper's boundary repair: clears a syndrome on the walls with wall faces alone.

The boundary graph H_c has the wall vertices of colour c as its nodes. Two are joined if a pair of
neighbouring wall faces flips just those two, and such a pair is called a move. Each H_c has a
spanning tree, rooted at a corner of one wall face, f*. Moves push the lit vertices up the trees.
Then either no root is lit (the even case), or all three are (the odd case) and f* clears them.

A side of a patch is one more node of H_c. It is called a virtual vertex, and we may choose its
parity.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Flags, Ints
from blockcolor.geometry.embedding import VIRTUAL
from blockcolor.geometry.triangulation import NotALatticeError, Triangulation


class Trees(NamedTuple):
    """Spanning trees of the three boundary graphs. Nodes are the vertices, then 3 virtual ones.

    Attributes:
        corners: Shape (faces, 3). Each face's nodes.
        root_face: The face f*, whose corners are the roots.
        nodes: The nodes in the trees other than the roots, parents before children.
        parents: For each node, its parent, or -1.
        moves: Shape (nodes, 2). For each node, the two faces that flip it and its parent.
        colours: The colour of each vertex.
        has_side: For each colour, whether it has a virtual vertex.
    """

    corners: Ints
    root_face: int
    nodes: Ints
    parents: Ints
    moves: Ints
    colours: Ints
    has_side: Flags


def spanning_trees(triangulation: Triangulation, walls: Flags) -> Trees:
    """Breadth-first trees from the most central wall face, so that paths are short.

    Raises:
        NotALatticeError: The walls have no f*, or some H_c is not connected.
    """
    if not walls.any():
        raise NotALatticeError("its walls hold no face f* from which to start the repair")
    sides = triangulation.lattice.num_vertices + np.arange(3)
    corners = np.where(triangulation.corners == VIRTUAL, sides, triangulation.corners)
    centres = triangulation.embedding.outlines.mean(axis=1) @ triangulation.embedding.axes
    remoteness = np.linalg.norm(centres - centres.mean(axis=0), axis=1)
    root_face = int(np.where(walls, remoteness, np.inf).argmin())

    edges = defaultdict(list)
    inner = triangulation.moves.among(walls)
    ends = corners[inner.faces, inner.colours[:, np.newaxis]]
    for (one, other), faces in zip(ends.tolist(), inner.faces.tolist(), strict=True):
        edges[one].append((other, faces))
        edges[other].append((one, faces))
    parents = np.full(sides[-1] + 1, -1, dtype=np.int64)
    moves = np.zeros((len(parents), 2), dtype=np.int64)
    queue = corners[root_face].tolist()
    reached = set(queue)
    for node in queue:
        for child, faces in edges[node]:
            if child not in reached:
                reached.add(child)
                queue.append(child)
                parents[child], moves[child] = node, faces

    has_side = np.asarray((triangulation.corners == VIRTUAL).any(axis=0))
    if not reached.issuperset([*corners[walls].ravel().tolist(), *sides[has_side].tolist()]):
        raise NotALatticeError("its walls' detectors of some colour are not connected")
    nodes = np.array(queue[3:], dtype=np.int64)
    return Trees(
        corners, root_face, nodes, parents, moves, triangulation.colours.astype(int), has_side
    )


@kernel
def repair(trees: Trees, syndromes: Bits, chosen: Bits) -> None:
    """Adds wall faces to each row of `chosen`, which must already explain the interior vertices."""
    residual = np.empty(len(trees.parents), dtype=np.uint8)
    for shot in range(len(syndromes)):
        correction = chosen[shot]
        _find_residual(trees, syndromes[shot], correction, residual)
        _balance_colours(trees, residual)
        for node in trees.nodes[::-1]:
            lit = residual[node]
            residual[trees.parents[node]] ^= lit
            correction[trees.moves[node, 0]] ^= lit
            correction[trees.moves[node, 1]] ^= lit
        correction[trees.root_face] ^= residual[trees.corners[trees.root_face, 0]]


@step
def _find_residual(trees: Trees, syndrome: Bits, correction: Bits, residual: Bits) -> None:
    for vertex in range(len(syndrome)):
        residual[vertex] = syndrome[vertex]
    for face in range(len(correction)):
        if correction[face]:
            for node in trees.corners[face]:
                residual[node] ^= 1


@step
def _balance_colours(trees: Trees, residual: Bits) -> None:
    """Lights the virtual vertices that give all colours one parity, as the paper's lemma needs."""
    odd_colours = 0
    for vertex in range(len(trees.colours)):
        odd_colours ^= residual[vertex] << trees.colours[vertex]
    parity = 0
    for colour in range(3):
        if not trees.has_side[colour]:
            parity = odd_colours >> colour & 1
    for colour in range(3):
        residual[len(trees.colours) + colour] = (odd_colours >> colour & 1) ^ parity
