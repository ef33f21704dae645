"""Looks for rival classes once a shot is settled. It changes the gaps, never the prediction."""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.arrays import Floats
from blockcolor.search.looks import look
from blockcolor.search.masses import verdict, weigh_sweep
from blockcolor.search.plans import Plan
from blockcolor.search.workspace import Workspace
from blockcolor.sweep.blocks import WHOLE
from blockcolor.sweep.candidates import BEST, NO_DOUBTS, splice_new
from blockcolor.sweep.forcing import sweep_forced
from blockcolor.sweep.sweep_tables import SweepTables

# The most sweeps for further observables' rivals. The rest then count as close as the last.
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
        if index == 1 or not status["has_rival"]:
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
    """Sweeps for rivals that flip observables with no margin yet, until a sweep finds none."""
    tally, unseen = space.sweeper.tally[0], 0
    for attempt in range(MAX_FURTHER_SWEEPS + 1):
        were_unseen, unseen, largest = unseen if attempt else len(margins), 0, 0.0
        for margin in margins:
            unseen += margin == np.inf
            largest = largest if margin == np.inf else max(largest, margin)
        if unseen == 0 or unseen == were_unseen:
            break
        if attempt == MAX_FURTHER_SWEEPS:
            for observable in range(len(margins)):
                margins[observable] = min(margins[observable], largest)
        else:
            tally["seeks_others"] = True
            look(tables, space, WHOLE, plan.rival_sweeps[0])
            tally["seeks_others"] = False
