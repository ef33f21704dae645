"""The kernel of a search: beliefs for 16 shots, and then the ladder for each of them."""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import hot_kernel, routine, step
from blockcolor._numba.reference import by_reference
from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Floats, Ints, Words
from blockcolor.model.set_maps import no_sets
from blockcolor.search.fitting import FittedLadder
from blockcolor.search.looks import close_end, look, repair
from blockcolor.search.masses import forget_masses, mass_disagreement, verdict
from blockcolor.search.rivals import seek_rivals
from blockcolor.search.slack import largest_slack
from blockcolor.sweep.beliefs import load_syndromes, propagate
from blockcolor.sweep.blocks import IN_BLOCK, WHOLE, grow, note_kept
from blockcolor.sweep.contenders import (
    DOUBTED,
    NO_DOUBTS,
    add_faces,
    doubt_rival,
    empty,
    num_words,
    splice_new,
)
from blockcolor.sweep.guide import Guide
from blockcolor.sweep.reweighting import Batch, Links, set_priors
from blockcolor.sweep.workspace import BEST, NEW, RIVAL, Workspace

# States times faces, after which the kernel returns so that Ctrl-C is heard: under a second.
WORK_PER_CALL = 10**8
# Sweeps that disagree by fewer nats have nothing more to find.
_CONVERGED = 0.3

_SETTLED, _AGAIN, _HIGHER = range(3)
REPORT = np.dtype(
    [
        ("num_wrong", np.int64),  # The vertices that the correction leaves wrong.
        ("gap", np.float64),  # As seen when the shot was settled. Infinite if no rival was.
        ("sought_gap", np.float64),  # The same after seeking rivals. Zero if one of them won.
        ("slack", np.float64),  # Beyond what is usual for the model.
        ("disagreement", np.float64),  # Between sweeps, on ln of the mass.
        ("weight", np.float64),
    ],
    align=True,
)


class Findings(NamedTuple):
    """A row for each shot of a batch. Corrections are faces, as bits.

    Attributes:
        rivals: The closest correction of another class, or the chosen one if none was seen.
        margins: A column for each observable, or none: see `seek_rivals`.
    """

    chosen: Words
    rivals: Words
    margins: Floats
    reports: np.ndarray

    @classmethod
    def none(cls, shots: int, faces: int, observables: int = 0) -> "Findings":
        chosen, rivals = no_sets(shots, faces), no_sets(shots, faces)
        reports = np.zeros(shots, dtype=REPORT)
        reports["gap"] = reports["sought_gap"] = np.inf
        return cls(chosen, rivals, np.zeros((shots, observables)), reports)


@hot_kernel
def search(
    tables: Guide,
    links: Links,
    settings: FittedLadder,
    batch: Batch,
    shots: Ints,
    scratch: Workspace,
    findings: Findings,
) -> int:
    """Searches the first of these rows of the batch, and returns how many."""
    guide, ladder, space = by_reference(tables), by_reference(settings), by_reference(scratch)
    shot, work = space.shot[0], 0
    for start in range(0, len(shots), LANES):
        group = shots[start : start + LANES]
        set_priors(by_reference(links), batch, group, ladder.other_propagation, space)
        load_syndromes(guide.columns, batch.syndromes, group, space.beliefs)
        propagate(guide.faces, len(guide.columns), ladder.propagation, space.beliefs)
        note_kept(guide, space, ladder.rungs[0]["threshold"])
        for lane in range(len(group)):
            row = group[lane]
            _begin(guide, space, lane)
            if ladder.is_seeded:
                _seed(guide, space, findings, row)
            _climb(guide, space, ladder)
            _record(guide, space, ladder, findings, row)
            gap = seek_rivals(guide, space, ladder, findings.margins[row])
            findings.reports[row]["sought_gap"] = gap
            work += shot["work"] + len(guide.faces.members)
            if work > WORK_PER_CALL:
                return start + lane + 1
    return len(shots)


@step
def _begin(guide: Guide, space: Workspace, lane: int) -> None:
    shot = space.shot[0]
    shot["lane"], shot["is_open"], shot["has_rival"] = lane, len(guide.end_faces) > 0, False
    shot["work"], shot["sweeps"], shot["slack"], shot["margins"] = 0, 0, 0, 0
    shot["has_charges"] = False
    for vertex in range(len(guide.columns)):
        space.marks[vertex] = 0
    forget_masses(space)
    empty(guide, space, BEST)
    shot["lit"] = space.summaries[BEST]["num_wrong"]


@step
def _seed(guide: Guide, space: Workspace, findings: Findings, row: int) -> None:
    """Starts from what lower rungs found, and doubts the string between their two classes."""
    add_faces(guide, space, BEST, findings.chosen[row])
    empty(guide, space, NEW)
    add_faces(guide, space, NEW, findings.rivals[row])
    splice_new(guide, space, NO_DOUBTS)
    doubt_rival(guide, space)
    space.shot[0]["slack"] = findings.reports[row]["slack"]


@routine
def _climb(guide: Guide, space: Workspace, ladder: FittedLadder) -> None:
    shot, best, block = space.shot[0], space.summaries[BEST], WHOLE
    for index in range(len(ladder.rungs)):
        rung, last_block = ladder.rungs[index], block
        size = grow(guide, space, DOUBTED, IN_BLOCK, rung["hops"]) if rung["hops"] else 0
        block = IN_BLOCK if 0 < size < ladder.largest_block * len(guide.columns) else WHOLE
        if block != WHOLE or last_block != WHOLE:
            forget_masses(space)
        for _ in range(rung["sweeps"]):
            look(guide, space, ladder, block, rung)
            repair(guide, space, ladder.repairs[: index + 2])
            if best["num_wrong"] == 0:
                if shot["is_open"]:
                    close_end(guide, space)
                step_to = _judge(guide, space, ladder, block, rung)
                work = ladder.work * (1 + min(shot["slack"], ladder.extra_work))
                if step_to == _SETTLED or shot["work"] > work:
                    return
                # The top rung goes on alone, but only until its sweeps agree.
                is_top = index == len(ladder.rungs) - 1
                if step_to == _HIGHER and (not is_top or mass_disagreement(space) < _CONVERGED):
                    break


@step
def _judge(guide: Guide, space: Workspace, ladder: FittedLadder, block: int, rung: np.void) -> int:
    """Says what the shot needs next, and marks where the doubt lies."""
    shot = space.shot[0]
    slack = largest_slack(guide, space, ladder.doubted_share)
    if not ladder.is_seeded:  # Outside its block a seed is not the lightest, so that is no sign.
        slack /= max(shot["lit"] / ladder.most_lit, 1.0) ** ladder.crowding
        shot["slack"] = max(slack - ladder.usual_slack, 0.0) / ladder.slack_unit
    gap = min(verdict(space, ladder)[1], ladder.unseen_gap)
    is_plausible = shot["slack"] < rung["slack"] and gap >= rung["gap"]
    # On a large lattice masses never agree, but sweeps that differ only in small pieces do.
    by_mass = mass_disagreement(space)
    by_pieces = ladder.per_sweep + ladder.per_layer * shot["largest_piece"] / ladder.layers
    if is_plausible and gap >= rung["gap"] + rung["per_nat"] * min(by_mass, by_pieces):
        return _SETTLED
    doubt_rival(guide, space)
    if shot["sweeps"] == 1 and by_mass > _CONVERGED:  # Its list overflowed, anywhere in the block.
        for vertex in range(len(guide.columns)):
            space.marks[vertex] |= DOUBTED * (space.marks[vertex] & block == block)
        return _AGAIN
    return _AGAIN if is_plausible else _HIGHER


@step
def _record(
    guide: Guide, space: Workspace, ladder: FittedLadder, findings: Findings, row: int
) -> None:
    shot, report = space.shot[0], findings.reports[row]
    which, report["gap"] = verdict(space, ladder)
    other = BEST if which != BEST or not shot["has_rival"] else RIVAL
    for word in range(num_words(guide)):
        findings.chosen[row, word] = space.chosen[which, word]
        findings.rivals[row, word] = space.chosen[other, word]
    report["num_wrong"], report["slack"] = space.summaries[which]["num_wrong"], shot["slack"]
    report["disagreement"] = mass_disagreement(space)
    report["weight"] = space.summaries[which]["weight"]
