"""The kernel of a search: belief propagation for 16 shots, and then an ensemble of sweeps for each.

A sweep loses a chain of faults when its list is full as the chain comes by. Sweeps from different
directions lose different chains, so each new one may propose a class that the others never saw.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import long_kernel, step
from blockcolor._numba.reference import by_reference
from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Floats, Ints, Words
from blockcolor.engine.search.judging import is_close, judge
from blockcolor.engine.search.looks import close_end, look, repair
from blockcolor.engine.search.masses import disagreement, forget_masses, verdict
from blockcolor.engine.search.plans import Plan
from blockcolor.engine.search.rivals import seek_rivals
from blockcolor.engine.search.surprise import surprise
from blockcolor.engine.search.workspace import Workspace
from blockcolor.engine.sweep.beliefs import load_syndromes, propagate
from blockcolor.engine.sweep.blocks import WHOLE
from blockcolor.engine.sweep.candidates import (
    BEST,
    END,
    RIVAL,
    add_faces,
    empty,
    num_words,
    offer_string,
)
from blockcolor.engine.sweep.lanes import note_kept
from blockcolor.engine.sweep.reweighting import Reweighting, ShotInputs, set_priors
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.set_maps import no_sets

# The kernel returns after handling this many states, which takes under a second, to hear Ctrl-C.
WORK_PER_CALL = 10**8
# Sweeps that left the shot unexplained count as disagreeing by this many nats.
_MAX_DISAGREEMENT = 20.0

REPORT = np.dtype(
    [
        ("num_wrong", np.int64),  # The number of vertices that the correction leaves wrong.
        ("sweeps", np.int64),  # The number that looked for classes.
        ("judges", np.int64),  # The number that judged a close call.
        ("work", np.int64),  # The number of states that all sweeps handled.
        ("gap", np.float64),  # It is infinite if no rival has been seen.
        ("surprise", np.float64),
        ("risk", np.float64),  # At 1, a shot is just risky enough for a second sweep.
        ("disagreement", np.float64),  # The nats by which the sweeps differed on the mass.
        ("weight", np.float64),
        ("is_close", np.bool_),
    ],
    align=True,
)


class Answers(NamedTuple):
    """A row for each shot. A plan with no sweeps judges the corrections and the risk found here.

    Attributes:
        chosen: The faces of the correction, as bits.
        strings: The faces in which the closest rival differs. It is empty if none was seen.
        margins: A column for each observable, or none: see `seek_rivals`.
    """

    chosen: Words
    strings: Words
    margins: Floats
    reports: np.ndarray

    @classmethod
    def blank(cls, shots: int, faces: int, observables: int = 0) -> "Answers":
        reports = np.zeros(shots, dtype=REPORT)
        reports["gap"] = np.inf
        chosen, strings = no_sets(shots, faces), no_sets(shots, faces)
        return cls(chosen, strings, np.zeros((shots, observables)), reports)


@long_kernel(beside="blockcolor.decoders.warm_up")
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
    found, sweeper, work = by_reference(scratch.found), by_reference(scratch.sweeper), 0
    space = by_reference(
        Workspace(lanes, found, sweeper, scratch.sums, scratch.masses, scratch.progress)
    )
    for start in range(0, len(shots), LANES):
        group = shots[start : start + LANES]
        set_priors(by_reference(reweighting), inputs, group, plan.other_propagation, lanes)
        load_syndromes(tables.columns, inputs.syndromes, group, lanes.beliefs)
        propagate(tables.faces, len(tables.columns), plan.propagation, lanes.beliefs)
        first = plan.sweeps[0] if len(plan.sweeps) else plan.judges[0]
        note_kept(lanes, len(tables.homology), first["threshold"])
        for lane in range(len(group)):
            lanes.current[0]["lane"] = lane
            _solve(tables, space, plan, by_reference(answers), group[lane])
            work += sweeper.tally[0]["work"] + len(tables.faces.members)
            if work > WORK_PER_CALL:
                return start + lane + 1
    return len(shots)


@step
def _solve(tables: SweepTables, space: Workspace, plan: Plan, answers: Answers, row: int) -> None:
    """A close call has its rival already, so seeking one for its gap would only disturb it."""
    margins = answers.margins[row]
    _begin(tables, space)
    if len(plan.sweeps):
        _propose(tables, space, plan)
    else:
        _take_over(tables, space, plan, answers, row)
    for is_seeking in range(1 + (len(plan.seekers) > 0 and len(plan.sweeps) > 0)):
        was_close = is_seeking > 0 and answers.reports[row]["is_close"]
        if is_seeking and (len(margins) or not was_close):
            seek_rivals(tables, space, plan, margins)
        if not was_close:
            answers.reports[row]["is_close"] = len(plan.sweeps) == 0 or is_close(space, plan)
            if answers.reports[row]["is_close"]:
                judge(tables, space, plan, len(margins) > 0)
            _record(tables, space, plan, answers, row)


@step
def _begin(tables: SweepTables, space: Workspace) -> None:
    found, progress, status = space.found, space.progress[0], space.found.status[0]
    status["is_open"] = len(tables.end_faces) > 0
    status["has_rival"], status["num_margins"] = False, 0
    space.sweeper.tally[0]["work"] = 0
    forget_masses(space.masses[0])
    empty(tables, space.lanes, found, BEST)
    for word in range(num_words(tables)):
        found.chosen[END, word] = 0
    progress["looks"] = progress["sweeps"] = progress["judges"] = 0
    progress["surprise"] = progress["risk"] = progress["odds_elsewhere"] = 0.0


@step
def _propose(tables: SweepTables, space: Workspace, plan: Plan) -> None:
    """Sweeps the lattice from new directions, until the sweeps so far make up for the risk."""
    found, progress, rules = space.found, space.progress[0], plan.rules[0]
    best = found.summaries[BEST]
    # Clusters merge in a shot that is noisier than the model, so more surprise is normal for it.
    allowance = plan.allowance * max(best["num_wrong"] / plan.most_lit, 1.0) ** rules["crowding"]
    for index in range(len(plan.sweeps)):
        homology, progress["sweeps"] = best["homology"], index + 1
        piece = look(tables, space, WHOLE, progress["looks"], plan.sweeps[index])
        # A rival that is seen while a window's end is open has to be found again once it is fixed.
        share = space.sweeper.states.records[0]["rival_share"] * found.status[0]["is_open"]
        has_open_rival = share > np.exp(-rules["close_gap"] - rules["gap_per_risk"])
        is_last = progress["sweeps"] == len(plan.sweeps)
        repair(tables, space, plan.repairs if is_last else plan.repairs[: index + 1])
        if best["num_wrong"]:
            continue
        is_overturned = index > 0 and best["homology"] != homology
        if found.status[0]["is_open"]:  # The sweeps so far have weighed no class.
            forget_masses(space.masses[0])
        close_end(tables, space.lanes, found)
        progress["surprise"] = surprise(tables, space.lanes, found, space.sums)
        discord = np.log1p(min(disagreement(found, space.masses[0], plan), _MAX_DISAGREEMENT))
        progress["risk"] = progress["surprise"] / allowance * (1 + rules["doubt"] * discord)
        progress["risk"] += rules["piece_risk"] * piece / plan.width
        is_paid_for = progress["risk"] < progress["sweeps"] ** rules["patience"]
        if is_paid_for and not is_overturned and not has_open_rival:
            return


@step
def _take_over(
    tables: SweepTables, space: Workspace, plan: Plan, answers: Answers, row: int
) -> None:
    lanes, found = space.lanes, space.found
    space.progress[0]["risk"] = answers.reports[row]["risk"]
    add_faces(tables, lanes, found, BEST, answers.chosen[row])
    repair(tables, space, plan.repairs)
    if found.summaries[BEST]["num_wrong"] == 0:
        close_end(tables, lanes, found)
    offer_string(tables, lanes, found, answers.strings[row])


@step
def _record(tables: SweepTables, space: Workspace, plan: Plan, answers: Answers, row: int) -> None:
    found, progress, report = space.found, space.progress[0], answers.reports[row]
    which, report["gap"] = verdict(found, space.masses[0], plan)
    if progress["odds_elsewhere"]:  # A string in the tube and one outside it would cancel.
        here, elsewhere = np.exp(-report["gap"]), progress["odds_elsewhere"]
        report["gap"] = max(np.log((1 + here * elsewhere) / (here + elsewhere)), 0.0)
    other = RIVAL if which == BEST and found.status[0]["has_rival"] else BEST
    for word in range(num_words(tables)):
        answers.chosen[row, word] = found.chosen[which, word] ^ found.chosen[END, word]
        answers.strings[row, word] = found.chosen[which, word] ^ found.chosen[other, word]
    summary = found.summaries[which]
    report["num_wrong"], report["weight"] = summary["num_wrong"], summary["weight"]
    report["sweeps"], report["judges"] = progress["sweeps"], progress["judges"]
    report["risk"], report["work"] = progress["risk"], space.sweeper.tally[0]["work"]
    report["surprise"] = progress["surprise"]
    report["disagreement"] = disagreement(found, space.masses[0], plan)
