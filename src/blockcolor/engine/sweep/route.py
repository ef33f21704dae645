"""Lays out the faces of one sweep, with a slot for each frontier vertex and estimates for pruning.

A vertex whose parity is still wrong must be put right by the faces to come. The sum of their
messages to it estimates the odds of that, and a state's score includes the logarithm of this for
each such vertex. After a vertex's last face the estimate is `CLOSED`, which ends those states.
A state's child is the state that it becomes if it takes the next face.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_log
from blockcolor._numba.rough import value_of
from blockcolor._numba.vectors import LANES, choose, prefetch
from blockcolor.arrays import Bits, Floats, Ints, Words
from blockcolor.engine.sweep.beliefs import Beliefs, wall_weight, weight_in
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.keys import row_keys
from blockcolor.model.lattice import identity

FREE = 2
"""The target of a vertex whose parity does not matter, as on the wall of a strip."""
CLOSED = np.float32(-512)
"""Far below any depth, but finite, so that a sweep can go on when every state is wrong."""
# Beliefs about a free vertex are raised to this power. At zero, a strip would ignore its wall.
WALL_TRUST = np.float32(0.7)
# The faces are scattered in memory, so they are fetched this many ahead.
_LOOKAHEAD = 8

TERM = np.dtype(
    [
        ("slot", np.uint32),  # The vertex's bit in the patterns.
        ("change", np.float32),  # To the score of a state that has the bit.
        ("child_change", np.float32),  # To the score of that state's child.
        ("right", np.uint16),  # The value of the bit when the parity is right. It may be 1.
        ("closes", np.uint16),
    ],
    align=True,
)
STOP = np.dtype(
    [
        ("key", np.uint64),  # A hash of its slots, linear over XOR.
        ("face", np.uint32),
        ("homology", np.uint32),
        ("end", np.uint32),  # Where its terms end.
        ("change", np.float32),  # To every score.
        ("child_change", np.float32),  # To every child's score. It includes the face's weight.
    ],
    align=True,
)


class Route(NamedTuple):
    """Scratch space, with an entry for each face (`faces`, `stops`), edge or vertex.

    Attributes:
        faces: The input: the faces to sweep, in order.
        targets: The input: the parity that each vertex should get from them, or `FREE`.
        before: For each edge, its vertex's estimate before the face.
        after: The same once the face has been added.
        to_come: For each vertex, the running sum of its messages. Zero between sweeps.
        forced: A mask of `forced_labels`. Faces that have it flip one more vertex, after the last.
        slots: For each frontier vertex, twice its slot, plus the value of the bit that is right.
        free: A stack of the same for the unused slots, with the value that each was left with.
    """

    faces: Ints
    targets: Bits
    stops: np.ndarray
    terms: np.ndarray
    vertices: Ints
    before: Floats
    after: Floats
    to_come: Floats
    slots: Ints
    free: Ints
    slot_keys: Words
    forced: Ints

    @classmethod
    def sized(cls, *, vertices: int, faces: int, edges: int) -> "Route":
        return cls(
            faces=np.zeros(faces + 1, dtype=np.uint32),
            targets=np.zeros(vertices, dtype=np.uint8),
            stops=np.zeros(faces, dtype=STOP),
            terms=np.zeros(edges, dtype=TERM),
            vertices=np.zeros(edges, dtype=np.uint32),
            before=np.zeros(edges, dtype=np.float32),
            after=np.zeros(edges, dtype=np.float32),
            to_come=np.zeros(vertices, dtype=np.float32),
            slots=np.zeros(vertices, dtype=np.uint32),
            free=np.zeros(vertices + 2, dtype=np.uint32),
            slot_keys=row_keys(identity(vertices + 1)),
            forced=np.zeros(1, dtype=np.uint32),
        )


@routine
def plan_route(
    tables: SweepTables, count: int, beliefs: Beliefs, lane: int, pruning: np.void, route: Route
) -> int:
    """Plans a sweep of the first `count` of `route.faces`, and returns the words of a pattern."""
    return lay_route(count, _gather(tables, count, beliefs, lane, route), pruning, route)


@routine
def lay_route(count: int, edges: np.uint64, pruning: np.void, route: Route) -> int:
    """Finishes a route whose faces are in `stops`, and whose messages are in `before`."""
    edge, power = edges, np.float32(pruning["power"])
    for _ in range(edges):
        edge -= np.uint64(1)
        vertex = route.vertices[edge]
        route.after[edge] = route.to_come[vertex]
        route.to_come[vertex] += route.before[edge]
        route.before[edge] = route.to_come[vertex]
    for each in range(edges):
        route.before[each] = _estimate(route.before[each], power)
        route.after[each] = _estimate(route.after[each], power)
    return (_set_terms(count, route) + 31) >> 5


@step
def _gather(
    tables: SweepTables, count: int, beliefs: Beliefs, lane: int, route: Route
) -> np.uint64:
    """Copies the faces' data into the route, with their messages in `before`. Counts the edges."""
    faces, edges, forced = tables.faces, np.uint64(0), route.forced[0]
    for position in range(count):
        ahead = route.faces[np.uint64(min(position + _LOOKAHEAD, count - 1))]
        prefetch(beliefs.messages, faces.starts[ahead] * LANES + lane)
        prefetch(beliefs.messages, faces.starts[ahead + np.uint32(1)] * LANES + lane - LANES)
        prefetch(beliefs.priors, ahead * LANES + lane)
        face = route.faces[position]
        weight = weight_in(beliefs, face, lane)
        for edge in range(faces.starts[face], faces.starts[face + np.uint32(1)]):
            vertex = faces.members[np.uint64(edge)]
            message = value_of(beliefs.messages[np.uint64(edge * LANES + lane)])
            if route.targets[vertex] == FREE:
                weight += WALL_TRUST * wall_weight(beliefs, vertex, message, lane)
            else:
                route.vertices[edges], route.before[edges] = vertex, message
                edges += np.uint64(1)
        if forced and tables.forced_labels[face] & forced:
            route.vertices[edges], route.before[edges] = len(tables.columns), 2
            edges += np.uint64(1)
        stop = route.stops[position]
        stop["face"], stop["homology"], stop["end"] = face, tables.homology[face], edges
        stop["child_change"] = -weight
    return edges


@step
def _estimate(total: np.float32, power: np.float32) -> np.float32:
    odds = min(total, np.float32(2))
    odds *= np.float32(1) - odds * np.float32(0.25)
    return power * fast_log(odds) if total > 0 else CLOSED


@step
def _set_terms(count: int, route: Route) -> int:
    """Gives each frontier vertex a slot, and returns how many are needed."""
    num_slots = num_free = 0
    start = np.uint32(0)
    for position in range(count):
        stop = route.stops[position]
        change, child_change = np.float32(0), stop["child_change"]
        key = np.uint64(0)
        for edge in range(np.uint64(start), np.uint64(stop["end"])):
            if num_free == 0:
                route.free[0] = 2 * num_slots
                num_slots, num_free = num_slots + 1, 1
            vertex = route.vertices[edge]
            opens = route.to_come[vertex] != 0
            fresh = route.free[np.uint64(num_free - 1)] ^ route.targets[vertex]
            slot = choose(opens, fresh, route.slots[vertex])
            num_free -= opens
            route.slots[vertex], route.to_come[vertex] = slot, 0
            before, after = route.before[edge] * np.float32(1 - opens), route.after[edge]
            right = np.float32(slot & 1)
            sign = np.float32(1) - right - right
            term = route.terms[edge]
            term["slot"], term["right"], term["closes"] = slot >> 1, slot & 1, after == CLOSED
            term["change"], term["child_change"] = sign * (after - before), -sign * (after + before)
            key ^= route.slot_keys[np.uint64(slot >> 1)]
            change += right * (after - before)
            child_change += after - right * (after + before)
        for edge in range(np.uint64(start), np.uint64(stop["end"])):
            route.free[np.uint64(num_free)] = route.slots[route.vertices[edge]]
            num_free += route.terms[edge]["closes"]
        stop["change"], stop["child_change"], stop["key"] = change, child_change, key
        start = stop["end"]
    return num_slots
