"""The first look at a shot, whose time follows its faults and not the size of the lattice.

A glance is sparse belief propagation and one short sweep of the faces that it believes in. Around
vertices that are left wrong, a block is repaired: its faces are given back, and it gets a glance of
its own. A shot is settled only if its answer explains every vertex, is not surprising, and has no
rival in sight. Any other is searched afresh.
"""

import threading
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import hot_kernel, routine, step
from blockcolor._numba.fastmath import fast_log
from blockcolor._numba.reference import by_reference
from blockcolor._numba.vectors import trailing_zeros
from blockcolor.arrays import Bits, Flags, Floats, Ints, Words
from blockcolor.engine.search.plans import GlancePlan
from blockcolor.engine.search.surprise import largest_slab
from blockcolor.engine.sweep.blocks import Sweeper, grow
from blockcolor.engine.sweep.route import lay_route
from blockcolor.engine.sweep.sparse_beliefs import SparseBeliefs, propagate_sparsely
from blockcolor.engine.sweep.sweep import sweep
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.face_sets import toggle
from blockcolor.model.lattice import Lattice
from blockcolor.model.set_maps import no_sets

# The block of repair n reaches n hops from the wrong vertices.
_REPAIRS = 2
_TAKEN = np.dtype([("face", np.uint32), ("surprise", np.float32)])


class _Glancing(NamedTuple):
    """What the kernel needs beyond a search's tables.

    Attributes:
        vertex_at: The vertex at each place in a syndrome, or -1.
        positions: Each face's position in the sweep.
        kept: Scratch space for a set of positions. It is empty between uses.
        places: Scratch space for each face's place among the active ones.
        sums: Scratch space for the surprise in each slice of the lattice.
        taken: Scratch space for the faces of the answer. A face that is there twice cancels.
    """

    beliefs: SparseBeliefs
    vertex_at: Ints
    positions: Ints
    kept: Words
    places: Ints
    sums: Floats
    taken: np.ndarray


class Glancer:
    """`columns` is the length of a syndrome."""

    def __init__(
        self, lattice: Lattice, tables: SweepTables, columns: int, plan: GlancePlan
    ) -> None:
        self._lattice, self._tables, self._columns, self._plan = lattice, tables, columns, plan
        self._per_thread = threading.local()

    def settle(self, syndromes: Bits, sweeper: Sweeper, chosen: Words, is_settled: Flags) -> None:
        """Tries the flagged shots. Those that stay flagged have their faces in `chosen`."""
        if not hasattr(self._per_thread, "glancing"):
            self._per_thread.glancing = self._glancing()
        events, glancing = np.flatnonzero(syndromes.view(bool)), self._per_thread.glancing
        _glance(self._tables, glancing, self._plan, events, sweeper, chosen, is_settled)

    def _glancing(self) -> _Glancing:
        lattice, vertex_at = self._lattice, np.full(self._columns, -1, dtype=np.int32)
        vertex_at[self._tables.columns] = np.arange(lattice.num_vertices)
        return _Glancing(
            beliefs=SparseBeliefs.of(lattice, self._plan.activity),
            vertex_at=vertex_at,
            positions=np.argsort(self._tables.orders[0]).astype(np.uint32),
            kept=no_sets(1, lattice.num_faces)[0],
            places=np.zeros(lattice.num_faces, dtype=np.uint32),
            sums=np.zeros(self._tables.slices.max() + 1),
            taken=np.zeros((1 + _REPAIRS) * lattice.num_faces, dtype=_TAKEN),
        )


@hot_kernel
def _glance(
    lattice: SweepTables,
    own: _Glancing,
    plan: GlancePlan,
    events: Ints,
    scratch: Sweeper,
    chosen: Words,
    is_settled: Flags,
) -> None:
    """`events` are the lit places in all the syndromes, laid end to end."""
    tables, glancing, sweeper = by_reference(lattice), by_reference(own), by_reference(scratch)
    beliefs, targets = by_reference(own.beliefs), scratch.route.targets
    columns, event, is_clear = len(glancing.vertex_at), 0, False
    for shot in range(len(chosen)):
        for vertex in range(0 if is_clear else len(tables.columns)):
            targets[vertex] = 0
        num_lit = num_taken = size = 0
        while event < len(events) and events[event] < columns * (shot + 1):
            vertex = beliefs.lit[num_lit] = glancing.vertex_at[events[event] - columns * shot]
            num_lit, event = num_lit + (vertex >= 0), event + 1
        is_clear = num_lit == 0 or not is_settled[shot]
        if is_clear:
            continue
        for vertex in beliefs.lit[:num_lit]:
            targets[vertex] = 1
        for hops in range(1 + _REPAIRS):
            if hops:
                size = grow(tables, sweeper, targets, hops)
                num_taken = _give_back(tables, glancing.taken[:num_taken], sweeper)
                num_lit = _list_wrong(tables, targets, beliefs)
            if not _sweep_believed(tables, glancing, plan, num_lit, size, sweeper):
                break
            count, change = _take_answer(tables, glancing, sweeper, glancing.taken[num_taken:])
            num_taken, num_lit = num_taken + count, num_lit + change
            if num_lit == 0 or _surprise(tables, glancing, num_taken) > plan.allowance:
                break
        is_clear = num_lit == 0
        is_settled[shot] = is_clear and _surprise(tables, glancing, num_taken) <= plan.allowance
        for each in glancing.taken[:num_taken]:
            toggle(chosen[shot], each["face"])


@routine
def _surprise(tables: SweepTables, glancing: _Glancing, num_taken: int) -> float:
    sums = glancing.sums
    for index in range(len(sums)):
        sums[index] = 0
    for each in glancing.taken[:num_taken]:
        sums[tables.slices[each["face"]]] += each["surprise"]
    return largest_slab(sums)


@step
def _list_wrong(tables: SweepTables, targets: Bits, beliefs: SparseBeliefs) -> int:
    count = 0
    for vertex in range(len(tables.columns)):
        if targets[vertex]:
            beliefs.lit[count] = vertex
            count += 1
    return count


@step
def _sweep_believed(
    tables: SweepTables,
    glancing: _Glancing,
    plan: GlancePlan,
    num_lit: int,
    size: int,
    sweeper: Sweeper,
) -> bool:
    """Says whether the sweep found an answer, with no rival within its depth.

    `size` is that of the block, in a repair.
    """
    route, beliefs = by_reference(sweeper.route), by_reference(glancing.beliefs)
    pruning, boost = plan.pruning[0], plan.boost if size else 1.0
    count = propagate_sparsely(tables, num_lit, plan.cap, sweeper.queue[:size], boost, beliefs)
    count, edges = _gather(tables, glancing, count, plan.threshold / boost, sweeper)
    words = lay_route(count, edges, pruning, route)
    mass = sweep(route, count, words, pruning, sweeper.states, sweeper.traces)[0]
    rival_share = sweeper.states.records[0]["rival_share"]
    return bool(mass > -np.inf and rival_share < np.exp(-pruning["depth"]))


@step
def _gather(
    tables: SweepTables, glancing: _Glancing, count: int, threshold: float, sweeper: Sweeper
) -> tuple[int, np.uint64]:
    """Puts the believed faces in the route, in order. Returns their number, and their edges'."""
    beliefs, route = glancing.beliefs, sweeper.route
    kept, places, positions = glancing.kept, glancing.places, glancing.positions
    for place in range(count):
        if beliefs.latest[place] > threshold:
            places[beliefs.active[place]] = place
            toggle(kept, positions[beliefs.active[place]])
    count, edges = 0, np.uint64(0)
    for word in range(len(kept)):
        while kept[word]:
            face = tables.orders[0, 64 * word + trailing_zeros(kept[word])]
            kept[word] &= kept[word] - np.uint64(1)
            place, stop = places[face], route.stops[count]
            for edge in range(beliefs.ends[place], beliefs.ends[place + np.uint32(1)]):
                route.vertices[edges] = beliefs.members[np.uint64(edge)]
                route.before[edges] = beliefs.messages[np.uint64(edge)]
                edges += np.uint64(1)
            stop["face"], stop["homology"], stop["end"] = face, tables.homology[face], edges
            stop["child_change"] = fast_log(beliefs.faces[face]["odds"])
            count += 1
    return count, edges


@step
def _take_answer(
    tables: SweepTables, glancing: _Glancing, sweeper: Sweeper, taken: np.ndarray
) -> tuple[int, int]:
    """Lists the sweep's faces. Returns their number, and the change in that of wrong vertices."""
    trace, count, change = sweeper.states.records[0]["lead_trace"], 0, 0
    while trace > 1:
        face, trace = sweeper.traces.faces[trace >> 1], sweeper.traces.parents[trace]
        odds = glancing.beliefs.latest[glancing.places[face]]
        taken[count]["face"], taken[count]["surprise"] = face, -fast_log(min(odds, np.float32(1)))
        count, change = count + 1, change + _flip_targets(tables, sweeper, face)
    return count, change


@step
def _give_back(tables: SweepTables, taken: np.ndarray, sweeper: Sweeper) -> int:
    """Takes the faces that touch the block out of the answer, and returns how many are left."""
    left = 0
    for index in range(len(taken)):
        face, touches = taken[index]["face"], 0
        for edge in range(tables.faces.starts[face], tables.faces.starts[face + 1]):
            touches |= sweeper.blocks[tables.faces.members[edge]]
        if touches:
            _flip_targets(tables, sweeper, face)
        else:
            taken[left] = taken[index]
            left += 1
    return left


@step
def _flip_targets(tables: SweepTables, sweeper: Sweeper, face: int) -> int:
    targets, change = sweeper.route.targets, 0
    for edge in range(tables.faces.starts[face], tables.faces.starts[face + 1]):
        targets[tables.faces.members[edge]] ^= 1
        change += 1 if targets[tables.faces.members[edge]] else -1
    return change
