"""Looks for rival classes once a shot is settled. It changes the gaps, never the prediction."""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.arrays import Floats
from blockcolor.engine.search.looks import look
from blockcolor.engine.search.masses import verdict, weigh_sweep
from blockcolor.engine.search.plans import Plan
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.blocks import WHOLE
from blockcolor.engine.sweep.candidates import BEST, NO_DOUBTS, splice_new
from blockcolor.engine.sweep.forcing import sweep_forced
from blockcolor.engine.sweep.sweep_tables import SweepTables

# After so many sweeps for further rivals, the other observables get the largest margin seen.
MAX_FURTHER_SWEEPS = 6


@routine
def seek_rivals(tables: SweepTables, space: Workspace, plan: Plan, margins: Floats) -> float:
    """Returns the gap, or zero if a rival won. Fills in `margins`, if it has any entries.

    An observable's margin is how much heavier the lightest correction that flips it is.
    """
    lanes, found, sweeper, masses = space.lanes, space.found, space.sweeper, space.masses[0]
    looks, status = plan.rival_sweeps, found.status[0]
    which, gap = verdict(found, masses, plan)
    if not len(looks) or found.summaries[BEST]["num_wrong"]:
        return gap
    homology, status["num_margins"] = found.summaries[which]["homology"], len(margins)
    for observable in range(len(margins)):
        found.margins[observable] = np.inf
    look(tables, space, WHOLE, looks[0])
    _seek_other_observables(tables, space, plan, found.margins[: len(margins)])
    for index in range(1, len(looks)):
        if index == 1 or not status["has_rival"]:  # The last, deepest sweep is only a fallback.
            for bit in range(len(tables.forced_orders)):
                mass = sweep_forced(tables, lanes, found, sweeper, bit, looks[index])
                weigh_sweep(tables, found, sweeper, mass, masses)
                splice_new(tables, lanes, found, NO_DOUBTS)
    for observable in range(len(margins)):
        margins[observable] = found.margins[observable]
    which, gap = verdict(found, masses, plan)
    return gap if found.summaries[which]["homology"] == homology else 0.0


@step
def _seek_other_observables(
    tables: SweepTables, space: Workspace, plan: Plan, margins: Floats
) -> None:
    """Sweeps for the closest rival that flips an observable with no margin yet, again and again."""
    tally, final, unseen = space.sweeper.tally[0], space.sweeper.states.records[0], len(margins)
    for attempt in range(MAX_FURTHER_SWEEPS + 1):
        were_unseen, unseen, largest = unseen, 0, 0.0
        for margin in margins:
            unseen += margin == np.inf
            largest = largest if margin == np.inf else max(largest, margin)
        if unseen == 0 or unseen == were_unseen:
            break
        # Rivals turn up in order of closeness, and gaps beyond the first rung's depth mean little.
        is_far = 0 < final["rival_share"] < np.exp(-plan.rungs[0]["depth"])
        if is_far or attempt == MAX_FURTHER_SWEEPS:
            for observable in range(len(margins)):
                margins[observable] = min(margins[observable], largest)
            break
        tally["seeks_others"] = True
        look(tables, space, WHOLE, plan.rival_sweeps[0])
        tally["seeks_others"] = False
