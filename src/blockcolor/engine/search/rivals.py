"""Looks for the rivals of a settled shot, for its gaps. A rival that proves better is predicted."""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.arrays import Floats
from blockcolor.engine.search.looks import look
from blockcolor.engine.search.masses import forget_masses, weigh_sweep
from blockcolor.engine.search.plans import Plan
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.blocks import WHOLE
from blockcolor.engine.sweep.candidates import BEST, keep_chosen_faces, offer_string, splice_new
from blockcolor.engine.sweep.forcing import sweep_forced
from blockcolor.engine.sweep.sweep_tables import SweepTables

# After so many sweeps for further rivals, the other observables get the largest margin seen.
MAX_FURTHER_SWEEPS = 6


@routine
def seek_rivals(tables: SweepTables, space: Workspace, plan: Plan, margins: Floats) -> None:
    """Fills in `margins`, if it has any entries.

    An observable's margin is how much heavier the lightest correction that flips it is.
    """
    lanes, found, sweeper, masses = space.lanes, space.found, space.sweeper, space.masses[0]
    if found.summaries[BEST]["num_wrong"]:
        return
    if space.progress[0]["judges"]:  # They may have weighed only a tube.
        forget_masses(masses)
    found.status[0]["num_margins"] = len(margins)
    for observable in range(len(margins)):
        found.margins[observable] = np.inf
    keep_chosen_faces(tables, lanes, found)
    look(tables, space, WHOLE, space.progress[0]["looks"], plan.seekers[0])
    _seek_other_observables(tables, space, plan, found.margins[: len(margins)])
    for bit in range(len(tables.forced_orders)):
        mass = sweep_forced(tables, lanes, found, sweeper, bit, plan.seekers[1])
        weigh_sweep(tables, found, sweeper, mass, masses)
        splice_new(tables, lanes, found)
    for index in range(len(tables.light_strings)):
        offer_string(tables, lanes, found, tables.light_strings[index])
    for observable in range(len(margins)):
        margins[observable] = found.margins[observable]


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
        # Rivals turn up in order of closeness, and gaps beyond the first sweep's depth mean little.
        is_far = 0 < final["rival_share"] < np.exp(-plan.sweeps[0]["depth"])
        if is_far or attempt == MAX_FURTHER_SWEEPS:
            for observable in range(len(margins)):
                margins[observable] = min(margins[observable], largest)
            break
        tally["seeks_others"] = True
        look(tables, space, WHOLE, space.progress[0]["looks"], plan.seekers[0])
        tally["seeks_others"] = False
