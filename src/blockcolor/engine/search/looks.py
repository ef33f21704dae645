"""What a rung does to a shot: sweep a block once, and repair any vertices that are left wrong."""

import numpy as np

from blockcolor._numba.decorators import routine
from blockcolor._numba.vectors import LANES
from blockcolor.engine.search.masses import weigh_sweep
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.blocks import IN_REPAIR, WHOLE, add_trace, grow, sweep_block
from blockcolor.engine.sweep.candidates import (
    BEST,
    NEW,
    NO_DOUBTS,
    SPARE,
    Candidates,
    copy,
    flip,
    keep_chosen_faces,
    splice_new,
)
from blockcolor.engine.sweep.lanes import Lanes, lane_of, never_keep
from blockcolor.engine.sweep.strips import slide_strips
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.face_sets import has

# Sweeps often differ by the few faces around one stabiliser. A larger piece is worth another look.
_DOUBTED_SIZE = 8


@routine
def look(tables: SweepTables, space: Workspace, block: int, rung: np.void) -> None:
    """Sweeps the block from a new direction, and merges the result into the best correction."""
    lanes, found, sweeper, progress = space.lanes, space.found, space.sweeper, space.progress[0]
    final, rival_trace = sweeper.states.records[0], 0
    keep_chosen_faces(tables, lanes, found)
    if block == WHOLE and len(tables.strips.cores):
        slide_strips(tables, lanes, found, sweeper, progress["sweeps"], rung)
    else:
        order = tables.orders[progress["sweeps"] % len(tables.orders)]
        mass = sweep_block(tables, lanes, found, sweeper, order, block, rung)
        weigh_sweep(tables, found, sweeper, mass, space.masses[0])
        if final["rival_share"] > 0 and not found.status[0]["is_open"]:
            rival_trace = final["rival_trace"]
            copy(tables, found, NEW, SPARE)
    if progress["sweeps"] == 0 and found.summaries[BEST]["weight"] == 0:  # Nothing to merge with.
        copy(tables, found, NEW, BEST)
        progress["largest_piece"] = NO_DOUBTS
    else:
        progress["largest_piece"] = splice_new(tables, lanes, found, _DOUBTED_SIZE)
    if rival_trace:  # Adding the lead's faces a second time takes them out.
        copy(tables, found, SPARE, NEW)
        add_trace(tables, lanes, found, sweeper, final["lead_trace"])
        add_trace(tables, lanes, found, sweeper, rival_trace)
        splice_new(tables, lanes, found, NO_DOUBTS)
    progress["sweeps"] += 1
    space.masses[0]["sweeps"] += 1


@routine
def repair(tables: SweepTables, space: Workspace, attempts: np.ndarray) -> None:
    """Sweeps ever larger blocks around the vertices that the best correction leaves wrong."""
    lanes, found, sweeper = space.lanes, space.found, space.sweeper
    for attempt in range(len(attempts)):
        if found.summaries[BEST]["num_wrong"]:
            grow(tables, sweeper, found.wrong[BEST], IN_REPAIR, attempts[attempt]["hops"])
            keep_chosen_faces(tables, lanes, found)
            order = tables.orders[(space.progress[0]["sweeps"] + attempt) % len(tables.orders)]
            sweep_block(tables, lanes, found, sweeper, order, IN_REPAIR, attempts[attempt])
            splice_new(tables, lanes, found, NO_DOUBTS)


@routine
def close_end(tables: SweepTables, lanes: Lanes, found: Candidates) -> None:
    """Fixes the faces at a window's open end as they are, by moving them into the syndrome.

    Near an open end a few faces can flip an observable, which would look like a close rival. The
    end is decoded again with the next window, so its faces only have to be consistent.
    """
    for face in tables.end_faces:
        never_keep(lanes, face)
        if has(found.chosen[BEST], face):
            flip(tables, lanes, found, BEST, face)
    for vertex in range(len(tables.columns)):
        lanes.beliefs.signs[vertex * LANES + lane_of(lanes)] ^= -np.int16(found.wrong[BEST, vertex])
        found.wrong[BEST, vertex] = 0
    found.summaries[BEST]["num_wrong"], found.status[0]["is_open"] = 0, False
