"""The kernel of a search: belief propagation for 16 shots, and then the ladder for each of them."""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import hot_kernel, routine, step
from blockcolor._numba.reference import by_reference
from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Floats, Ints, Words
from blockcolor.engine.search.looks import close_end, look, repair
from blockcolor.engine.search.masses import disagreement, forget_masses, verdict
from blockcolor.engine.search.plans import Plan
from blockcolor.engine.search.rivals import seek_rivals
from blockcolor.engine.search.slack import find_charges, largest_slack
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.beliefs import load_syndromes, propagate
from blockcolor.engine.sweep.blocks import IN_BLOCK, WHOLE, grow
from blockcolor.engine.sweep.candidates import (
    BEST,
    NEW,
    NO_DOUBTS,
    RIVAL,
    add_faces,
    doubt_rival,
    empty,
    num_words,
    splice_new,
)
from blockcolor.engine.sweep.lanes import note_kept
from blockcolor.engine.sweep.reweighting import Reweighting, ShotInputs, set_priors
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.set_maps import no_sets

# The kernel returns after handling this many states, which takes under a second, to hear Ctrl-C.
WORK_PER_CALL = 10**8
# Sweeps that disagree by fewer nats have nothing more to find.
_CONVERGED = 0.3
# A block with a larger share of the vertices saves little, so the whole lattice is swept instead.
_LARGEST_BLOCK = 0.6
UNSEARCHED = -1
"""The rung of a shot that has not been searched."""

_SETTLED, _AGAIN, _HIGHER = range(3)
REPORT = np.dtype(
    [
        ("num_wrong", np.int64),  # The number of vertices that the correction leaves wrong.
        ("rung", np.int64),  # The rung that settled the shot, or `UNSEARCHED`.
        ("work", np.int64),  # The number of states that its sweeps handled until then.
        ("gap", np.float64),  # The gap at that point. It is infinite if no rival had been seen.
        ("sought_gap", np.float64),  # The gap after seeking rivals. It is zero if one of them won.
        ("slack", np.float64),  # The amount by which its slack exceeds the model's usual slack.
        ("disagreement", np.float64),  # The nats by which its sweeps differed on the mass.
        ("weight", np.float64),
    ]
)


class Answers(NamedTuple):
    """A row for each shot. The search starts from the corrections and the slack that it finds here.

    Attributes:
        chosen: The faces of the correction, as bits.
        rivals: The closest correction of another class, or the chosen one if none was seen.
        margins: A column for each observable, or none: see `seek_rivals`.
    """

    chosen: Words
    rivals: Words
    margins: Floats
    reports: np.ndarray

    @classmethod
    def blank(cls, shots: int, faces: int, observables: int = 0) -> "Answers":
        chosen, rivals = no_sets(shots, faces), no_sets(shots, faces)
        reports = np.zeros(shots, dtype=REPORT)
        reports["rung"], reports["gap"], reports["sought_gap"] = UNSEARCHED, np.inf, np.inf
        return cls(chosen, rivals, np.zeros((shots, observables)), reports)


@hot_kernel
def search(
    lattice: SweepTables,
    reweighting: Reweighting,
    settings: Plan,
    inputs: ShotInputs,
    shots: Ints,
    scratch: Workspace,
    answers: Answers,
) -> int:
    """Searches as many of these rows of the inputs as it has time for, and returns how many."""
    tables, plan, lanes = by_reference(lattice), by_reference(settings), by_reference(scratch.lanes)
    found, sweeper = by_reference(scratch.found), by_reference(scratch.sweeper)
    slack_scratch, work = by_reference(scratch.slack_scratch), 0
    space = by_reference(
        Workspace(lanes, found, sweeper, slack_scratch, scratch.masses, scratch.progress)
    )
    for start in range(0, len(shots), LANES):
        group = shots[start : start + LANES]
        set_priors(by_reference(reweighting), inputs, group, plan.other_propagation, lanes)
        load_syndromes(tables.columns, inputs.syndromes, group, lanes.beliefs)
        propagate(tables.faces, len(tables.columns), plan.propagation, lanes.beliefs)
        note_kept(lanes, len(tables.homology), plan.rungs[0]["threshold"])
        if plan.usual_slack.unit < np.inf:
            find_charges(tables.faces, len(tables.columns), lanes.beliefs, slack_scratch.charges)
        for lane in range(len(group)):
            row, lanes.current[0]["lane"] = group[lane], lane
            _begin(tables, space, answers, row)
            _climb(tables, space, plan)
            _record(tables, space, plan, answers, row)
            gap = seek_rivals(tables, space, plan, answers.margins[row])
            answers.reports[row]["sought_gap"] = gap
            work += sweeper.tally[0]["work"] + len(tables.faces.members)
            if work > WORK_PER_CALL:
                return start + lane + 1
    return len(shots)


@step
def _begin(tables: SweepTables, space: Workspace, answers: Answers, row: int) -> None:
    """Starts from the row's corrections, if it has any, and doubts the string between them."""
    lanes, found, progress = space.lanes, space.found, space.progress[0]
    status, doubted = found.status[0], found.doubted
    status["is_open"] = len(tables.end_faces) > 0
    status["has_rival"], status["num_margins"] = False, 0
    space.sweeper.tally[0]["work"] = 0
    for vertex in range(len(tables.columns)):
        doubted[vertex] = 0
    forget_masses(space.masses[0])
    empty(tables, lanes, found, BEST)
    progress["sweeps"], progress["num_lit"] = 0, found.summaries[BEST]["num_wrong"]
    progress["slack"] = answers.reports[row]["slack"]
    if answers.reports[row]["rung"] != UNSEARCHED:
        add_faces(tables, lanes, found, BEST, answers.chosen[row])
        empty(tables, lanes, found, NEW)
        add_faces(tables, lanes, found, NEW, answers.rivals[row])
        splice_new(tables, lanes, found, NO_DOUBTS)
        doubt_rival(tables, found)


@routine
def _climb(tables: SweepTables, space: Workspace, plan: Plan) -> None:
    found, masses, progress, block = space.found, space.masses[0], space.progress[0], WHOLE
    for index in range(len(plan.rungs)):
        rung, last_block, progress["rung"] = plan.rungs[index], block, index
        is_top = index == len(plan.rungs) - 1
        block = _block_for(tables, space, rung["hops"])
        if block != WHOLE or last_block != WHOLE:
            forget_masses(masses)
        for _ in range(rung["sweeps"]):
            look(tables, space, block, rung)
            repair(tables, space, plan.repairs if is_top else plan.repairs[: index + 2])
            if found.summaries[BEST]["num_wrong"] == 0:
                if found.status[0]["is_open"]:
                    close_end(tables, space.lanes, found)
                need = _judge(tables, space, plan, block, rung)
                work = plan.work * (1 + progress["slack"])  # Shots with much slack are rare.
                if need == _SETTLED or space.sweeper.tally[0]["work"] > work:
                    return
                # There is nothing above the top rung, so it sweeps again until its sweeps agree.
                if need == _HIGHER and (
                    not is_top or disagreement(found, masses, plan) < _CONVERGED
                ):
                    break


@step
def _block_for(tables: SweepTables, space: Workspace, hops: int) -> int:
    """Grows a block around the doubted vertices, which are then no longer doubted."""
    if hops == 0:
        return WHOLE
    doubted = space.found.doubted
    size = grow(tables, space.sweeper, doubted, IN_BLOCK, hops)
    for vertex in range(len(tables.columns)):
        doubted[vertex] = 0
    return IN_BLOCK if 0 < size < _LARGEST_BLOCK * len(tables.columns) else WHOLE


@step
def _judge(tables: SweepTables, space: Workspace, plan: Plan, block: int, rung: np.void) -> int:
    """Says what the shot needs next, and flags the vertices where the doubt lies."""
    found, masses, progress = space.found, space.masses[0], space.progress[0]
    if plan.usual_slack.unit < np.inf:
        progress["slack"] = _excess_slack(tables, space, plan)
    # A rival that no sweep has seen may lie just below the first sweep's pruning.
    gap = min(verdict(found, masses, plan)[1], max(plan.rungs[0]["depth"], 2 * rung["gap"]))
    is_plausible = progress["slack"] < rung["slack"] and gap >= rung["gap"]
    # On a large lattice masses never agree, so sweeps that differ only in small pieces also count.
    by_mass = disagreement(found, masses, plan)
    by_pieces = plan.disagreement_per_face * progress["largest_piece"]
    if is_plausible and gap >= rung["gap"] + rung["caution"] * min(by_mass, by_pieces):
        return _SETTLED
    doubt_rival(tables, found)
    # If the very first sweep's list overflowed, it may have lost the answer anywhere.
    if progress["sweeps"] == 1 and by_mass > _CONVERGED:
        for vertex in range(len(tables.columns) if block == WHOLE else 0):
            found.doubted[vertex] = 1
        return _AGAIN
    return _AGAIN if is_plausible else _HIGHER


@step
def _excess_slack(tables: SweepTables, space: Workspace, plan: Plan) -> float:
    """Also doubts every cluster that has too much slack for the first rung."""
    # Clusters merge in a shot that is noisier than the model, so more slack is normal for it.
    usual = plan.usual_slack
    scale = max(space.progress[0]["num_lit"] / usual.most_lit, 1.0) ** plan.crowding
    limit = scale * (usual.mean + usual.unit * plan.rungs[0]["slack"])
    slack = largest_slack(tables, space.lanes, space.found, space.slack_scratch, limit) / scale
    return float(max(slack - usual.mean, 0.0) / usual.unit)


@step
def _record(tables: SweepTables, space: Workspace, plan: Plan, answers: Answers, row: int) -> None:
    found, progress, report = space.found, space.progress[0], answers.reports[row]
    which, report["gap"] = verdict(found, space.masses[0], plan)
    other = RIVAL if which == BEST and found.status[0]["has_rival"] else BEST
    for word in range(num_words(tables)):
        answers.chosen[row, word] = found.chosen[which, word]
        answers.rivals[row, word] = found.chosen[other, word]
    summary = found.summaries[which]
    report["num_wrong"], report["weight"] = summary["num_wrong"], summary["weight"]
    report["rung"], report["slack"] = progress["rung"], progress["slack"]
    report["work"] = space.sweeper.tally[0]["work"]
    report["disagreement"] = disagreement(found, space.masses[0], plan)
