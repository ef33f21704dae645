"""Sweeps a block of a shot afresh, with the best correction's faces outside it fixed.

A block is a set of vertices, and its faces are those that have no vertex outside. It grows from
where there is reason to look, so its cost does not depend on the size of the lattice.
"""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.rough import exceeds, load_rough
from blockcolor._numba.vectors import LANES, mask_bits
from blockcolor.arrays import Ints
from blockcolor.model.face_sets import has
from blockcolor.sweep.beliefs import LOWEST
from blockcolor.sweep.contenders import add_trace, copy, empty, flip
from blockcolor.sweep.guide import CARRIER, Guide
from blockcolor.sweep.route import plan_route
from blockcolor.sweep.sweep import sweep
from blockcolor.sweep.workspace import BEST, NEW, Workspace

WHOLE, IN_BLOCK, IN_REPAIR = 0, 2, 4
"""Marks of a vertex, beside `DOUBTED`. Every vertex is in the block `WHOLE`."""
# What planning and scoring a face cost, in states.
_FACE_WORK = 32
_HASH_FACTOR = 0x5851F42D4C957F2D


@step
def note_kept(guide: Guide, space: Workspace, threshold: int) -> None:
    """Most sweeps have one threshold, and its bits take a sixteenth of the beliefs' memory."""
    space.shot[0]["kept_threshold"] = threshold
    kept, peaks = space.kept, space.beliefs.peaks
    for face in range(len(guide.homology)):
        kept[face] = mask_bits(exceeds(load_rough(peaks, face * LANES), threshold))


@step
def passes(space: Workspace, face: int, threshold: int) -> bool:
    shot = space.shot[0]
    if threshold == shot["kept_threshold"]:
        return bool(space.kept[face] >> shot["lane"] & 1)
    return bool(space.beliefs.peaks[np.uint64(face * LANES + shot["lane"])] > threshold)


@routine
def grow(guide: Guide, space: Workspace, seeds: int, block: int, hops: int) -> int:
    """Marks the vertices within so many hops of those marked `seeds`, and counts them."""
    marks, queue, (starts, neighbours) = space.marks, space.queue, guide.neighbours
    size = done = 0
    for vertex in range(len(guide.columns)):
        is_seed = marks[vertex] & seeds > 0
        marks[vertex] = marks[vertex] & ~(seeds | block) | block * is_seed
        queue[size] = vertex
        size += is_seed
    for _ in range(hops):
        for vertex in queue[done:size]:
            done += 1
            for edge in range(starts[vertex], starts[vertex + 1]):
                if not marks[neighbours[edge]] & block:
                    marks[neighbours[edge]] |= block
                    queue[size] = neighbours[edge]
                    size += 1
    return size


@routine
def sweep_block(guide: Guide, space: Workspace, order: Ints, block: int, rung: np.void) -> float:
    """Makes a new correction, and returns ln of its class's mass."""
    count = _list_faces(guide, space, order, rung["threshold"])
    listed, marks, (starts, members) = space.route.faces, space.marks, guide.faces
    if block == WHOLE:
        empty(guide, space, NEW)
    else:
        copy(guide, space, BEST, NEW)
        candidates, count = listed[:count], 0
        for face in candidates:
            is_inside = block
            for edge in range(starts[face], starts[face + np.uint32(1)]):
                is_inside &= marks[members[edge]]
            listed[np.uint64(count)] = face
            count += is_inside > 0
            if is_inside and has(space.chosen[NEW], face):
                flip(guide, space, NEW, face)
    targets, wrong = space.route.targets, space.wrong[NEW]
    fixed_weight = space.summaries[NEW]["weight"]
    for vertex in range(len(guide.columns)):
        targets[vertex] = wrong[vertex]
    return float(sweep_listed(guide, space, count, rung) - fixed_weight)


@routine
def sweep_listed(guide: Guide, space: Workspace, count: int, rung: np.void) -> float:
    """Sweeps the first `count` of the route's faces, and adds the lead's to the new correction."""
    shot, states = space.shot[0], space.states
    words = plan_route(guide, count, space.beliefs, shot["lane"], rung, space.route)
    if shot["seeks_others"]:
        _relabel(guide, space, count)
    mass, work, shot["overflow"] = sweep(space.route, count, words, rung, states, space.traces)
    shot["work"] += work + count * _FACE_WORK
    if mass == -np.inf:
        states.records[0]["lead_trace"], states.records[0]["rival_share"] = 0, 0
    add_trace(guide, space, states.records[0]["lead_trace"])
    return mass


@step
def _relabel(guide: Guide, space: Workspace, count: int) -> None:
    """Labels the route's classes by a hash of only those observables that have no margin yet."""
    starts, members = guide.observables
    for position in range(count):
        stop, label = space.route.stops[position], 0
        for place in range(starts[stop["face"]], starts[stop["face"] + 1]):
            if space.margins[members[place]] == np.inf:
                label ^= (int(np.int64(members[place])) + 1) * _HASH_FACTOR >> 24
        stop["homology"] = label & 0xFFFFFFFF


@step
def _list_faces(guide: Guide, space: Workspace, order: Ints, threshold: int) -> int:
    """Puts the faces that pass the threshold in the route. A held sweep takes the carriers too."""
    listed, peaks, kept = space.route.faces, space.beliefs.peaks, space.kept
    count, lane = np.uint64(0), space.shot[0]["lane"]
    if space.route.held[0]:
        for face in order:
            belief = peaks[np.uint64(face * LANES + lane)]
            is_carrier = (guide.held_labels[face] >= CARRIER) & (belief > LOWEST)
            listed[count] = face
            count += np.uint64((belief > threshold) | is_carrier)
    elif threshold == space.shot[0]["kept_threshold"]:
        for face in order:
            listed[count] = face
            count += np.uint64(kept[face] >> lane & 1)
    else:
        for face in order:
            listed[count] = face
            count += np.uint64(peaks[np.uint64(face * LANES + lane)] > threshold)
    return int(np.int64(count))
