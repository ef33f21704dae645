"""Sweeps a block of a shot afresh, while the best correction's faces outside it stay fixed.

A block is a set of vertices, and its faces are those that have no vertex outside it. It grows from
where there is reason to look, so its cost hardly depends on the size of the lattice.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Bits, Ints
from blockcolor.engine.sweep.beliefs import LOWEST
from blockcolor.engine.sweep.candidates import BEST, NEW, Candidates, copy, empty, flip
from blockcolor.engine.sweep.lanes import Lanes, lane_of
from blockcolor.engine.sweep.route import Route, plan_route
from blockcolor.engine.sweep.states import States, Traces
from blockcolor.engine.sweep.sweep import sweep
from blockcolor.engine.sweep.sweep_tables import IS_LIKELY, SweepTables
from blockcolor.model.face_sets import has

WHOLE, IN_BLOCK = 0, 1
"""What a sweep covers: every face, or those of the block that was last grown."""
# Laying out and scoring one face takes about as long as handling this many states.
_FACE_WORK = 32
_HASH_FACTOR = 0x5851F42D4C957F2D

_TALLY = np.dtype(
    [
        ("work", np.int64),  # The states that all sweeps of this shot have handled.
        ("overflow", np.float64),  # Roughly the share of mass that the last sweep's list cut off.
        ("seeks_others", np.bool_),  # Only observables with no margin yet tell classes apart.
    ],
    align=True,
)


class Sweeper(NamedTuple):
    """The scratch space of a sweep.

    Attributes:
        blocks: Flags the vertices of the block.
        queue: Room for a list of vertices.
        tally: One record, with what the sweeps of the shot in hand have cost and lost.
    """

    route: Route
    states: States
    traces: Traces
    blocks: Bits
    queue: Ints
    tally: np.ndarray

    @classmethod
    def sized(
        cls, *, vertices: int, faces: int, edges: int, capacity: int, nodes: int
    ) -> "Sweeper":
        # A forced sweep has one more vertex, which any face may flip.
        return cls(
            route=Route.sized(vertices=vertices + 1, faces=faces, edges=edges + faces),
            states=States.sized(capacity=capacity, frontier=vertices + 1),
            traces=Traces.sized(nodes),
            blocks=np.zeros(vertices, dtype=np.uint8),
            queue=np.zeros(vertices + 1, dtype=np.uint32),
            tally=np.zeros(1, dtype=_TALLY),
        )


@routine
def grow(tables: SweepTables, sweeper: Sweeper, is_centre: Bits, hops: int) -> int:
    """Makes a block of the vertices within so many hops of the flagged ones, and counts them."""
    blocks, queue, (starts, neighbours) = sweeper.blocks, sweeper.queue, tables.neighbours
    size = done = 0
    for vertex in range(len(tables.columns)):
        blocks[vertex] = is_centre[vertex]
        queue[size] = vertex
        size += is_centre[vertex]
    for _ in range(hops):
        for vertex in queue[done:size]:
            done += 1
            for edge in range(starts[vertex], starts[vertex + 1]):
                if not blocks[neighbours[edge]]:
                    blocks[neighbours[edge]] = 1
                    queue[size] = neighbours[edge]
                    size += 1
    return size


@routine
def sweep_block(
    tables: SweepTables,
    lanes: Lanes,
    found: Candidates,
    sweeper: Sweeper,
    order: Ints,
    block: int,
    pruning: np.void,
) -> float:
    """Makes a new correction, and returns the logarithm of its class's mass."""
    count = _list_faces(tables, lanes, sweeper.route, order, pruning["threshold"])
    listed, blocks, (starts, members) = sweeper.route.faces, sweeper.blocks, tables.faces
    if block == WHOLE:
        empty(tables, lanes, found, NEW)
    else:
        copy(tables, found, BEST, NEW)
        passing, count = listed[:count], 0
        for face in passing:
            is_inside = block
            for edge in range(starts[face], starts[face + np.uint32(1)]):
                is_inside &= blocks[members[edge]]
            listed[np.uint64(count)] = face
            count += is_inside > 0
            if is_inside and has(found.chosen[NEW], face):
                flip(tables, lanes, found, NEW, face)
    targets, wrong = sweeper.route.targets, found.wrong[NEW]
    fixed_weight = found.summaries[NEW]["weight"]
    for vertex in range(len(tables.columns)):
        targets[vertex] = wrong[vertex]
    return float(sweep_listed(tables, lanes, found, sweeper, count, pruning) - fixed_weight)


@routine
def sweep_listed(
    tables: SweepTables,
    lanes: Lanes,
    found: Candidates,
    sweeper: Sweeper,
    count: int,
    pruning: np.void,
) -> float:
    """Sweeps the first `count` faces of the route, and adds its answer to the new correction."""
    tally, route, states = sweeper.tally[0], sweeper.route, sweeper.states
    words = plan_route(tables, count, lanes.beliefs, lane_of(lanes), pruning, route)
    if tally["seeks_others"]:
        _relabel(tables, found, route, count)
    mass, work, tally["overflow"] = sweep(route, count, words, pruning, states, sweeper.traces)
    tally["work"] += work + count * _FACE_WORK
    if mass == -np.inf:
        states.records[0]["lead_trace"], states.records[0]["rival_share"] = 0, 0
    add_trace(tables, lanes, found, sweeper, states.records[0]["lead_trace"])
    return mass


@routine
def add_trace(
    tables: SweepTables, lanes: Lanes, found: Candidates, sweeper: Sweeper, trace: int
) -> None:
    """Adds the faces on a path of the latest sweep to the new correction."""
    while trace > 1:
        flip(tables, lanes, found, NEW, sweeper.traces.faces[trace >> 1])
        trace = sweeper.traces.parents[trace]


@step
def _relabel(tables: SweepTables, found: Candidates, route: Route, count: int) -> None:
    """Labels the route's classes by a hash of only those observables that have no margin yet."""
    starts, members = tables.observables
    for position in range(count):
        stop, label = route.stops[position], 0
        for place in range(starts[stop["face"]], starts[stop["face"] + 1]):
            if found.margins[members[place]] == np.inf:
                label ^= (int(np.int64(members[place])) + 1) * _HASH_FACTOR >> 24
        stop["homology"] = label & 0xFFFFFFFF


@step
def _list_faces(
    tables: SweepTables, lanes: Lanes, route: Route, order: Ints, threshold: int
) -> int:
    """Puts the faces that pass the threshold in the route, and returns how many there are."""
    listed, peaks, kept = route.faces, lanes.beliefs.peaks, lanes.kept
    count, lane = np.uint64(0), lane_of(lanes)
    if route.forced[0]:
        for face in order:
            belief = peaks[np.uint64(face * LANES + lane)]
            is_likely = (tables.forced_labels[face] >= IS_LIKELY) & (belief > LOWEST)
            listed[count] = face
            count += np.uint64((belief > threshold) | is_likely)
    elif threshold == lanes.current[0]["kept_threshold"]:
        for face in order:
            listed[count] = face
            count += np.uint64(kept[face] >> lane & 1)
    else:
        for face in order:
            listed[count] = face
            count += np.uint64(peaks[np.uint64(face * LANES + lane)] > threshold)
    return int(np.int64(count))
