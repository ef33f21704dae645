"""Judges a close call, by sweeping a tube around the string in which its two classes differ.

The faces outside the tube stay as they are. A tube that is swept lengthwise has a narrow frontier,
so the list can hold both classes, and their masses can be compared. For a gap, the rest of the
lattice is swept too, since a long or noisy shot has other strings that are nearly as close.
"""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.engine.search.looks import look
from blockcolor.engine.search.masses import disagreement, forget_masses, verdict
from blockcolor.engine.search.plans import Plan
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.blocks import IN_BLOCK, WHOLE, grow, sweep_block
from blockcolor.engine.sweep.candidates import BEST, NEW, RIVAL, flag_string, keep_chosen_faces
from blockcolor.engine.sweep.sweep_tables import SweepTables

# A tube with a larger share of the vertices saves little, so the whole lattice is swept instead.
_LARGEST_TUBE = 0.6


@step
def is_close(space: Workspace, plan: Plan) -> bool:
    """The riskier the shot, the less its rival's weight can be trusted."""
    rules, gap = plan.rules[0], verdict(space.found, space.masses[0], plan)[1]
    widest = rules["close_gap"] + rules["gap_per_risk"] * space.progress[0]["risk"]
    return bool(gap < widest and space.found.summaries[BEST]["num_wrong"] == 0)


@routine
def judge(tables: SweepTables, space: Workspace, plan: Plan, is_by_observable: bool) -> None:
    found, masses, progress, rules = space.found, space.masses[0], space.progress[0], plan.rules[0]
    if not len(plan.judges):
        return
    flag_string(tables, found)
    size = grow(tables, space.sweeper, found.on_string, int(rules["hops"]))
    block = IN_BLOCK if 0 < size < _LARGEST_TUBE * len(tables.columns) else WHOLE
    if block == IN_BLOCK:
        forget_masses(masses)
    # The lightest sweep could not settle a risky shot.
    for index in range(progress["risk"] >= 1, len(plan.judges)):
        turn = progress["judges"]
        direction = progress["looks"] if block == WHOLE else _lengthwise(tables, space, turn)
        keep_chosen_faces(tables, space.lanes, found)
        look(tables, space, block, direction, plan.judges[index])
        progress["judges"] += 1
        doubt = disagreement(found, masses, plan) + progress["risk"] / progress["judges"] ** 2
        if verdict(found, masses, plan)[1] + rules["tolerance"] >= rules["caution"] * doubt:
            break
    # A patch that needs strips is too wide for one sweep to weigh.
    if block == IN_BLOCK and len(plan.seekers) and not len(tables.strips.cores):
        progress["odds_elsewhere"] = _odds_elsewhere(tables, space, plan, is_by_observable)


@step
def _odds_elsewhere(
    tables: SweepTables, space: Workspace, plan: Plan, is_by_observable: bool
) -> float:
    """Those of the closest rival outside the tube. An observable minds only one that flips it."""
    found, sweeper, final = space.found, space.sweeper, space.sweeper.states.records[0]
    # The tube's outer layer is too thin to hold a string, but strings may pass through it.
    grow(tables, sweeper, found.on_string, int(plan.rules[0]["hops"]) - 1)
    for vertex in range(len(tables.columns)):
        sweeper.blocks[vertex] ^= 1
    sweep_block(tables, space.lanes, found, sweeper, tables.orders[0], IN_BLOCK, plan.seekers[0])
    flips = found.summaries[BEST]["homology"] ^ found.summaries[RIVAL]["homology"]
    is_minded = not is_by_observable or final["lead"] ^ final["rival"] == flips
    return final["rival_share"] if is_minded and found.summaries[NEW]["num_wrong"] == 0 else 0.0


@step
def _lengthwise(tables: SweepTables, space: Workspace, turn: int) -> int:
    """Takes the planes in order of how far the string reaches across them, each in both senses."""
    planes, on_string = len(tables.ranks), space.found.on_string
    plane, beyond = 0, np.inf
    for _ in range(turn // 2 % planes + 1):
        longest = -1.0
        for each in range(planes):
            count = total = squares = 0.0
            for vertex in range(len(tables.columns)):
                if on_string[vertex]:
                    rank = float(tables.ranks[each, vertex])
                    count, total, squares = count + 1, total + rank, squares + rank * rank
            if longest < squares - total * total / count < beyond:
                plane, longest = each, squares - total * total / count
        beyond = longest
    return plane + turn % 2 * planes
