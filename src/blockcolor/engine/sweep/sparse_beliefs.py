"""Belief propagation for one shot, on only the faces that its lit vertices make plausible.

These are the first three rounds of `beliefs`. Far from any lit vertex the messages are the same in
every shot, so they are worked out once, and the time for a shot follows the number of its faults.
A face is active if its odds in the first round pass a threshold. Only active faces are visited.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_log
from blockcolor.arrays import Floats, Ints
from blockcolor.engine.sweep.sweep_tables import SweepTables, odds_of
from blockcolor.model.lattice import Lattice

# As in `beliefs`, sums and messages are kept away from zero. Sums also stay just under 1.
_LEAST_SUM, _MOST_SUM, _LEAST_MESSAGE = np.float32(1e-7), np.float32(0.999), np.float32(1e-12)
# Gains are counted in whole units, so that each shot can start above all earlier ones.
_UNITS_PER_NAT, _UNITS_PER_SHOT = 64, 1 << 24
_LATER_ROUNDS = 2

_VERTEX = np.dtype(
    [
        ("term", np.float32),  # Its factor in a face's first odds. It is above 1 if it is lit.
        ("sum", np.float32),  # Of the messages to it.
        ("quiet_term", np.float32),  # The values that those two have between shots.
        ("quiet_sum", np.float32),
    ]
)
_FACE = np.dtype(
    [
        ("gain", np.int64),  # What its vertices have added to its odds, if above the shot's base.
        ("need", np.int32),  # The gain that makes it active.
        ("odds", np.float32),
    ]
)


class SparseBeliefs(NamedTuple):
    """The state of each vertex and face, and the active faces of the shot in hand.

    Attributes:
        lit: The input: the lit vertices.
        active: The active faces.
        ends: For each of those, where its messages end. It starts with a zero.
        latest: For each, its odds in the last round.
        members: The vertex that each message goes to.
        base: One number: the gain that counts as none in this shot.
    """

    vertices: np.ndarray
    faces: np.ndarray
    lit: Ints
    active: Ints
    ends: Ints
    latest: Floats
    members: Ints
    messages: Floats
    terms: Floats
    base: Ints

    @classmethod
    def of(cls, lattice: Lattice, threshold: float) -> "SparseBeliefs":
        """Faces become active at odds of `threshold`."""
        odds, count, edges = odds_of(lattice), lattice.num_faces, lattice.faces.nnz
        terms = np.clip(odds @ lattice.faces, _LEAST_SUM, _MOST_SUM)
        quiet = np.log(odds) + lattice.faces @ np.log(terms)
        sums = np.exp(quiet) @ lattice.faces / terms
        needs = np.maximum(_UNITS_PER_NAT * (np.log(threshold) - quiet), 1)
        return cls(
            vertices=np.rec.fromarrays([terms, sums, terms, sums], _VERTEX).view(np.ndarray),
            faces=np.rec.fromarrays([np.zeros(count), needs, odds], _FACE).view(np.ndarray),
            lit=np.zeros(lattice.num_vertices + 1, dtype=np.uint32),
            active=np.zeros(count + 1, dtype=np.uint32),
            ends=np.zeros(count + 1, dtype=np.uint32),
            latest=np.zeros(count, dtype=np.float32),
            members=np.zeros(edges, dtype=np.uint32),
            messages=np.zeros(edges, dtype=np.float32),
            terms=np.zeros(edges, dtype=np.float32),
            base=np.zeros(1, dtype=np.int64),
        )


@routine
def propagate_sparsely(
    tables: SweepTables, num_lit: int, cap: float, block: Ints, boost: float, beliefs: SparseBeliefs
) -> int:
    """Returns the number of active faces. No message has greater odds than `cap`.

    For becoming active, each vertex of the block makes its faces `boost` times likelier.
    """
    vertices, count = beliefs.vertices, 0
    beliefs.base[0] += _UNITS_PER_SHOT
    for vertex in beliefs.lit[:num_lit]:
        term = vertices[vertex]["term"] = np.float32(1) / vertices[vertex]["quiet_term"]
        count = _excite(tables, vertex, term * term, count, beliefs)
    for vertex in block:
        count = _excite(tables, vertex, np.float32(boost), count, beliefs)
    _first_round(tables, count, np.float32(cap), beliefs)
    for _ in range(_LATER_ROUNDS):
        _later_round(count, np.float32(cap), beliefs)
    for vertex in beliefs.members[: beliefs.ends[count]]:
        vertices[vertex]["sum"] = vertices[vertex]["quiet_sum"]
    for vertex in beliefs.lit[:num_lit]:
        vertices[vertex]["term"] = vertices[vertex]["quiet_term"]
    return count


@step
def _excite(
    tables: SweepTables, vertex: int, factor: np.float32, count: int, beliefs: SparseBeliefs
) -> int:
    """Makes the faces at a vertex likelier, and returns the new number of active faces."""
    faces, active, base, (starts, star) = (
        beliefs.faces,
        beliefs.active,
        beliefs.base[0],
        tables.stars,
    )
    gain = np.int64(_UNITS_PER_NAT * fast_log(factor))
    for edge in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + np.uint32(1)])):
        face = active[np.uint64(count)] = star[edge]
        before = max(faces[face]["gain"], base)
        faces[face]["gain"] = before + gain
        count += int(np.uint64(base + faces[face]["need"] - 1 - before) < np.uint64(gain))
    return count


@step
def _first_round(tables: SweepTables, count: int, cap: np.float32, beliefs: SparseBeliefs) -> None:
    vertices, faces, active, ends = beliefs.vertices, beliefs.faces, beliefs.active, beliefs.ends
    members, messages, (starts, own) = beliefs.members, beliefs.messages, tables.faces
    end = np.uint64(0)
    for place in range(np.uint64(count)):
        face, start = active[place], end
        odds = faces[face]["odds"]
        for edge in range(np.uint64(starts[face]), np.uint64(starts[face + np.uint32(1)])):
            members[end] = own[edge]
            odds *= vertices[own[edge]]["term"]
            end += np.uint64(1)
        for edge in range(start, end):
            vertex = vertices[members[edge]]
            messages[edge] = min(odds / vertex["term"], cap)
            vertex["sum"] += messages[edge]
        ends[place + np.uint64(1)] = end


@step
def _later_round(count: int, cap: np.float32, beliefs: SparseBeliefs) -> None:
    vertices, faces, active, ends = beliefs.vertices, beliefs.faces, beliefs.active, beliefs.ends
    members, messages, terms, latest = (
        beliefs.members,
        beliefs.messages,
        beliefs.terms,
        beliefs.latest,
    )
    for place in range(np.uint64(count)):
        start, end = np.uint64(ends[place]), np.uint64(ends[place + np.uint64(1)])
        odds = faces[active[place]]["odds"]
        for edge in range(start, end):
            vertex = vertices[members[edge]]
            others = min(max(vertex["sum"] - messages[edge], _LEAST_SUM), _MOST_SUM)
            # This is `others`, or its inverse at a lit vertex, with no branch to mispredict.
            terms[edge] = others / max(others * others, np.float32(vertex["term"] < np.float32(1)))
            odds *= terms[edge]
        for edge in range(start, end):
            message = min(max(odds / terms[edge], _LEAST_MESSAGE), cap)
            vertices[members[edge]]["sum"] += message - messages[edge]
            messages[edge] = message
        latest[place] = odds
