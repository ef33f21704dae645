"""One look at a shot: sweep a block once, and repair any vertices that are left wrong."""

import numpy as np

from blockcolor._numba.decorators import routine
from blockcolor._numba.vectors import LANES
from blockcolor.engine.search.masses import weigh_sweep
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.blocks import IN_BLOCK, WHOLE, add_trace, grow, sweep_block
from blockcolor.engine.sweep.candidates import (
    BEST,
    END,
    NEW,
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
from blockcolor.model.face_sets import has, toggle


@routine
def look(
    tables: SweepTables, space: Workspace, block: int, direction: int, pruning: np.void
) -> int:
    """Sweeps the block, and merges the result into the best correction.

    Returns the size of the largest piece in which the two differed.
    """
    lanes, found, sweeper, progress = space.lanes, space.found, space.sweeper, space.progress[0]
    final, rival_trace, piece = sweeper.states.records[0], 0, 0
    if block == WHOLE and len(tables.strips.cores):
        slide_strips(tables, lanes, found, sweeper, direction, pruning)
    else:
        order = tables.orders[direction % len(tables.orders)]
        mass = sweep_block(tables, lanes, found, sweeper, order, block, pruning)
        weigh_sweep(tables, found, sweeper, mass, space.masses[0])
        if final["rival_share"] > 0 and not found.status[0]["is_open"]:
            rival_trace = final["rival_trace"]
            copy(tables, found, NEW, SPARE)
    if progress["looks"] == 0 and found.summaries[BEST]["weight"] == 0:  # Nothing to merge with.
        copy(tables, found, NEW, BEST)
    else:
        piece = splice_new(tables, lanes, found)
    if rival_trace:  # Adding the lead's faces a second time takes them out.
        copy(tables, found, SPARE, NEW)
        add_trace(tables, lanes, found, sweeper, final["lead_trace"])
        add_trace(tables, lanes, found, sweeper, rival_trace)
        splice_new(tables, lanes, found)
    progress["looks"] += 1
    space.masses[0]["sweeps"] += 1
    return piece


@routine
def repair(tables: SweepTables, space: Workspace, attempts: np.ndarray) -> None:
    """Sweeps ever larger blocks around the vertices that the best correction leaves wrong."""
    lanes, found, sweeper = space.lanes, space.found, space.sweeper
    for attempt in range(len(attempts)):
        if found.summaries[BEST]["num_wrong"]:
            grow(tables, sweeper, found.wrong[BEST], 2 + attempt)
            keep_chosen_faces(tables, lanes, found)
            order = tables.orders[(space.progress[0]["looks"] + attempt) % len(tables.orders)]
            sweep_block(tables, lanes, found, sweeper, order, IN_BLOCK, attempts[attempt])
            splice_new(tables, lanes, found)


@routine
def close_end(tables: SweepTables, lanes: Lanes, found: Candidates) -> None:
    """Fixes the faces at a window's open end as they are, by moving them into the syndrome.

    Near an open end a few faces can flip an observable, which would look like a close rival. The
    end is decoded again with the next window, so its faces only have to be consistent.
    """
    if not found.status[0]["is_open"]:
        return
    for face in tables.end_faces:
        never_keep(lanes, face)
        if has(found.chosen[BEST], face):
            flip(tables, lanes, found, BEST, face)
            toggle(found.chosen[END], face)
    for vertex in range(len(tables.columns)):
        lanes.beliefs.signs[vertex * LANES + lane_of(lanes)] ^= -np.int16(found.wrong[BEST, vertex])
        found.wrong[BEST, vertex] = 0
    found.summaries[BEST]["num_wrong"], found.status[0]["is_open"] = 0, False
