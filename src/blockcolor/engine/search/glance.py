"""The first look at a shot, whose time follows its faults and not the size of the lattice.

A glance is sparse belief propagation and one short sweep of the faces that it believes in. Any
vertices that are left wrong get a second glance by themselves. A shot is settled only if its answer
explains every vertex, is not surprising, and has no rival in sight. Any other is searched afresh.
"""

import threading
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import hot_kernel, step
from blockcolor._numba.fastmath import fast_log
from blockcolor._numba.reference import by_reference
from blockcolor._numba.vectors import trailing_zeros
from blockcolor.arrays import Bits, Flags, Floats, Ints, Words
from blockcolor.engine.search.plans import GlancePlan
from blockcolor.engine.search.surprise import largest_slab
from blockcolor.engine.sweep.blocks import Sweeper
from blockcolor.engine.sweep.route import lay_route
from blockcolor.engine.sweep.sparse_beliefs import SparseBeliefs, propagate_sparsely
from blockcolor.engine.sweep.sweep import sweep
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.face_sets import toggle
from blockcolor.model.lattice import Lattice
from blockcolor.model.set_maps import no_sets


class _Glancing(NamedTuple):
    """What the kernel needs beyond a search's tables.

    Attributes:
        vertex_at: The vertex at each place in a syndrome, or -1.
        positions: Each face's position in the sweep.
        kept: Scratch space for a set of positions. It is empty between uses.
        places: Scratch space for each face's place among the active ones.
        sums: Scratch space for the surprise in each slice of the lattice.
    """

    beliefs: SparseBeliefs
    vertex_at: Ints
    positions: Ints
    kept: Words
    places: Ints
    sums: Floats


class Glancer:
    """`columns` is the length of a syndrome."""

    def __init__(
        self, lattice: Lattice, tables: SweepTables, columns: int, plan: GlancePlan
    ) -> None:
        self._lattice, self._tables, self._columns, self._plan = lattice, tables, columns, plan
        self._per_thread = threading.local()

    def settle(self, syndromes: Bits, sweeper: Sweeper, chosen: Words) -> Flags:
        """Says which shots are settled, and gives their faces as bits. Other rows hold junk."""
        if not hasattr(self._per_thread, "glancing"):
            self._per_thread.glancing = self._glancing()
        events, is_settled = np.flatnonzero(syndromes.view(bool)), np.ones(len(chosen), dtype=bool)
        glancing = self._per_thread.glancing
        _glance(self._tables, glancing, self._plan, events, sweeper, chosen, is_settled)
        return is_settled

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
        num_lit, surprise = 0, 0.0
        while event < len(events) and events[event] < columns * (shot + 1):
            vertex = beliefs.lit[num_lit] = glancing.vertex_at[events[event] - columns * shot]
            num_lit, event = num_lit + (vertex >= 0), event + 1
        for vertex in beliefs.lit[:num_lit]:
            targets[vertex] = 1
        for is_repair in range(2 if num_lit else 0):
            if is_repair:
                num_lit = _list_wrong(tables, targets, beliefs)
            has_answer = _sweep_believed(tables, glancing, plan, num_lit, is_repair > 0, sweeper)
            if has_answer:
                num_lit += _take_answer(tables, glancing, sweeper, is_repair > 0, chosen[shot])
            surprise = largest_slab(glancing.sums) if has_answer else np.inf
            if num_lit == 0 or surprise > plan.allowance:
                break
        for index in range(len(glancing.sums) if surprise else 0):
            glancing.sums[index] = 0
        is_clear = num_lit == 0
        is_settled[shot] = is_clear and surprise <= plan.allowance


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
    is_repair: bool,
    sweeper: Sweeper,
) -> bool:
    """Says whether the sweep found an answer, with no rival within its depth."""
    route, pruning = by_reference(sweeper.route), plan.pruning[0]
    # A repair has few vertices, so it can afford faces that are less likely by one more error.
    boost = 1 / plan.activity if is_repair else 1.0
    count = propagate_sparsely(tables, num_lit, plan.cap, boost, by_reference(glancing.beliefs))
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
    tables: SweepTables, glancing: _Glancing, sweeper: Sweeper, is_repair: bool, chosen: Words
) -> int:
    """Adds up its surprise, and flips its vertices' targets. Returns the change in their sum.

    Nothing believed in a repair's faces at first, so their whole weight is surprising.
    """
    trace, targets, change = sweeper.states.records[0]["lead_trace"], sweeper.route.targets, 0
    while trace > 1:
        face, trace = sweeper.traces.faces[trace >> 1], sweeper.traces.parents[trace]
        toggle(chosen, face)
        for edge in range(tables.faces.starts[face], tables.faces.starts[face + 1]):
            targets[tables.faces.members[edge]] ^= 1
            change += 1 if targets[tables.faces.members[edge]] else -1
        beliefs = glancing.beliefs
        odds = beliefs.faces[face]["odds"] if is_repair else beliefs.latest[glancing.places[face]]
        glancing.sums[tables.slices[face]] -= fast_log(min(odds, np.float32(1)))
    return change
