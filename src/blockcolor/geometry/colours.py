"""The basis and the colour of each vertex.

Give the three colours the charges 1, 2 and 3. Away from the boundaries, the charges of a face's
vertices in one basis XOR to zero: a triangle has all three colours, and a measurement error joins
two vertices of one. So each face has a vote on the colour of each of its vertices, and a good
colouring wins the most votes. Coordinates are used where they do as well.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Floats, Ints
from blockcolor.model.bases import NO_BASIS, inferred_bases
from blockcolor.model.lattice import Lattice

# A triangle gets more votes than a pair of vertices, because a pair is ambiguous: it may be a
# measurement error within one colour, or a boundary face with two.
TRIANGLE_VOTES = 4
# This many starting triangles are tried in each basis, since one near a boundary can make the whole
# colouring wrong.
NUM_SEEDS = 4


class Colouring(NamedTuple):
    """For each vertex, a basis (0 or 1) and a colour (0, 1 or 2).

    Both are -1 at a vertex that no face touches, or that its coordinates say to ignore.
    """

    bases: Ints
    colours: Ints


class _Voters(NamedTuple):
    """Triangles and pairs of vertices in one basis.

    Attributes:
        corners: Shape (voters, 3). A pair is padded with -1.
        votes: The votes that a colouring wins if the corners' charges XOR to zero. They are
            negative for a pair whose colours should differ.
    """

    corners: Ints
    votes: Ints


def colouring_of(lattice: Lattice) -> Colouring:
    """The best colouring found. It is proper if the lattice is a colour code at code capacity.

    Any lattice gets a colouring: a caller checks that the faces are of the shapes that it needs.
    """
    bases, hinted = _bases_and_hints(lattice)
    charges = np.zeros(lattice.num_vertices, dtype=np.int8)
    for basis in (0, 1):
        vertices = np.flatnonzero(bases == basis)
        if len(vertices):
            hint = None if hinted is None else hinted[vertices]
            charges[vertices] = _best_charges(_voters(lattice, vertices), len(vertices), hint)
    return Colouring(bases, charges - 1)


def _bases_and_hints(lattice: Lattice) -> tuple[Ints, Ints | None]:
    """The bases, and the charges that the coordinates give if most triangles bear them out."""
    is_touched = np.bincount(lattice.faces.indices, minlength=lattice.num_vertices) > 0
    for labels in _coordinate_labels(lattice.coordinates):
        if not np.all((labels == np.round(labels))[is_touched]):
            continue
        is_used = is_touched & (labels >= 0) & (labels < 6)
        bases, colours = np.divmod(np.where(is_used, labels, 0).astype(np.int8), 3)
        bases[~is_used] = NO_BASIS
        if len(np.unique(bases[is_used])) == 1:  # The labels may be colours alone.
            used = np.flatnonzero(is_used)
            bases[used] = inferred_bases(lattice.restricted(np.arange(lattice.num_faces), used))
        balance = 0
        for basis in (0, 1):
            vertices = np.flatnonzero(bases == basis)
            corners = _voters(lattice, vertices).corners
            triangles = corners[corners[:, 2] >= 0]
            balance += np.where(_totals(triangles, colours[vertices] + 1), -1, 1).sum()
        if balance > 0:
            return bases, colours + 1
    return inferred_bases(lattice), None


def _coordinate_labels(coordinates: Floats) -> Iterator[Floats]:
    """3 * basis + colour, as each known convention reads the coordinates."""
    if coordinates.shape[1] >= 5:  # color-code-stim: the Pauli (X is 0, Z is 2), then the colour.
        yield 1.5 * coordinates[:, 3] + coordinates[:, 4]
    if coordinates.shape[1] >= 4:  # Chromobius.
        yield coordinates[:, 3]


def _voters(lattice: Lattice, vertices: Ints) -> _Voters:
    faces = lattice.faces[:, vertices]
    faces.sort_indices()
    starts, sizes = faces.indptr[:-1], np.diff(faces.indptr)
    triangles, pairs = (
        np.unique(faces.indices[starts[sizes == size, np.newaxis] + np.arange(size)], axis=0)
        for size in (3, 2)
    )
    # A pair that is a side of a triangle is most likely a boundary face. The others are
    # measurement errors, unless they are too few to join even two rounds.
    key = np.array([len(vertices), 1], dtype=np.int64)
    sides = triangles[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2)
    pairs, pair_votes = pairs[~np.isin(pairs @ key, sides @ key)], 1
    if len(pairs) < len(vertices) / 3:
        pairs, pair_votes = np.unique(np.concatenate([pairs, sides]), axis=0), -1
    return _Voters(
        corners=np.concatenate([triangles, np.pad(pairs, [(0, 0), (0, 1)], constant_values=-1)]),
        votes=np.repeat([TRIANGLE_VOTES, pair_votes], [len(triangles), len(pairs)]),
    )


def _totals(corners: Ints, charges: Ints) -> Ints:
    totals: Ints = np.bitwise_xor.reduce(np.append(charges, 0)[corners], axis=1)
    return totals


def _best_charges(voters: _Voters, num_vertices: int, hint: Ints | None) -> Ints:
    # That a pair has one colour is only a guess, so it does not count against the hint, which is
    # the colouring that the coordinates give.
    sure = _Voters(voters.corners, np.where(voters.votes == 1, 0, voters.votes))
    if hint is not None and not _is_outvoted(sure, hint):
        return hint
    candidates = []
    for seeds in _seed_orders(voters, num_vertices):
        candidates.append(_grown(voters, num_vertices, seeds))
        if _votes_lost(voters, candidates[-1]) == 0:
            break
    best = min(candidates, key=lambda charges: _votes_lost(voters, charges))
    return best if hint is None else min(hint, best, key=lambda each: _votes_lost(sure, each))


def _votes_lost(voters: _Voters, charges: Ints) -> int:
    is_lost = (_totals(voters.corners, charges) == 0) != (voters.votes > 0)
    return int(np.abs(voters.votes[is_lost]).sum())


def _is_outvoted(voters: _Voters, charges: Ints) -> bool:
    """Whether some vertex would win more votes with another colour."""
    charges = np.append(charges, 0)
    wanted = _totals(voters.corners, charges)[:, np.newaxis] ^ charges[voters.corners]
    tallies = np.zeros((len(charges), 4), dtype=np.int64)
    np.add.at(tallies, (voters.corners, wanted), voters.votes[:, np.newaxis])
    present = tallies[np.arange(len(charges)), charges]
    return bool((tallies[:, 1:].max(axis=1) > present)[:-1].any())


def _seed_orders(voters: _Voters, num_vertices: int) -> Iterator[Ints]:
    """Yields orders in which to start from the triangles, each with a different one first.

    The first triangle is always among those that look most like the bulk of the lattice.
    """
    triangles = voters.corners[voters.corners[:, 2] >= 0]
    # Vertices of one colour are seldom in a triangle together. So a triangle whose sides are each
    # in many triangles most likely has all three colours.
    ends = triangles[:, [0, 0, 1]].ravel(), triangles[:, [1, 2, 2]].ravel()
    _, side, counts = np.unique(
        np.ravel_multi_index(ends, (num_vertices,) * 2), return_inverse=True, return_counts=True
    )
    ranked = triangles[np.argsort(-counts[side].reshape(-1, 3).min(axis=1), kind="stable")]
    for attempt in range(NUM_SEEDS):
        yield np.roll(ranked, -attempt * (len(ranked) // (4 * NUM_SEEDS) + 1), axis=0)


def _grown(voters: _Voters, num_vertices: int, seeds: Ints) -> Ints:
    """Spreads colours from a triangle, always to the vertex whose vote is the clearest."""
    faces, positions = np.nonzero(voters.corners >= 0)
    stars = scipy.sparse.csr_array(
        (np.ones(len(faces)), (voters.corners[faces, positions], faces)),
        shape=(num_vertices, len(voters.corners)),
    )
    starts, members = stars.indptr.tolist(), stars.indices.tolist()
    corners = [[vertex for vertex in row if vertex >= 0] for row in voters.corners.tolist()]
    votes = voters.votes.tolist()
    charges = [0] * num_vertices
    tallies = [[0] * 4 for _ in range(num_vertices)]
    queue: list[tuple[int, int]] = []

    def margin(vertex: int) -> int:
        _, second, first = sorted(tallies[vertex][1:])
        return first - second

    def paint(vertex: int, charge: int) -> None:
        charges[vertex] = charge
        for face in members[starts[vertex] : starts[vertex + 1]]:
            blank = [corner for corner in corners[face] if not charges[corner]]
            if len(blank) == 1:
                total = 0
                for corner in corners[face]:
                    total ^= charges[corner]
                tallies[blank[0]][total] += votes[face]
                heapq.heappush(queue, (-margin(blank[0]), blank[0]))

    for seed in seeds.tolist():
        present = [charges[vertex] for vertex in seed]
        unused = [charge for charge in (1, 2, 3) if charge not in present]
        for vertex in seed:
            if not charges[vertex]:
                paint(vertex, unused.pop())
        while queue:
            negated, vertex = heapq.heappop(queue)
            if not charges[vertex] and -negated == margin(vertex):
                paint(vertex, max((1, 2, 3), key=tallies[vertex].__getitem__))
    # Vertices that no triangle reaches can be decoded by matching as they are, so they all get the
    # same colour.
    return np.maximum(np.array(charges, dtype=np.int8), 1)
