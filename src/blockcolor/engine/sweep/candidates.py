"""Keeps the lightest correction of a shot and its closest rival, and improves each with the other.

Two corrections differ by connected pieces, and each piece can be taken from either. So a local
mistake survives only if every sweep has made it. A piece that flips an observable is the logical
string by which two classes differ.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.vectors import LANES, trailing_zeros
from blockcolor.arrays import Bits, Floats, Ints, Words
from blockcolor.engine.sweep.lanes import Lanes, always_keep, lane_of, weight_of
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.face_sets import has, take_piece, toggle

BEST, RIVAL, NEW, LIKELIEST, SPARE, END = _CORRECTIONS = range(6)
"""The corrections of a shot: the lightest, the lightest of another class, the one just found, the
one from the sweep that found the most mass, and room for a copy. `END` has the faces that were
fixed at a window's open end, which belong to all the others."""
# Weights that differ by less than this are equal but for rounding.
_TIE = 1e-3

_SUMMARY = np.dtype(
    [("weight", np.float64), ("num_wrong", np.int64), ("homology", np.uint32)], align=True
)
_STATUS = np.dtype(
    [
        ("has_rival", np.bool_),
        ("is_open", np.bool_),  # The window's end is still free, so classes mean nothing yet.
        ("num_margins", np.int64),  # The number of observables if margins are wanted, or else 0.
    ],
    align=True,
)


class Candidates(NamedTuple):
    """The corrections that have been found for the shot in hand.

    Attributes:
        chosen: Shape (corrections, words). The faces of each correction, as bits.
        wrong: Shape (corrections, vertices). The vertices that each correction leaves wrong.
        summaries: The weight, number of wrong vertices and class of each correction.
        status: One record, with what holds for the shot as a whole.
        on_string: Flags the vertices where the best correction and its rival differ.
        margins: For each observable, the least extra weight of a correction that flips it.
        pending: Scratch space for a set of faces. It is empty between uses.
        piece: Scratch space for a list of faces.
        flips: Scratch space for each observable. It is zero between uses.
    """

    chosen: Words
    wrong: Bits
    summaries: np.ndarray
    status: np.ndarray
    on_string: Bits
    margins: Floats
    pending: Words
    piece: Ints
    flips: Bits

    @classmethod
    def sized(cls, *, vertices: int, faces: int, observables: int) -> "Candidates":
        count, words = len(_CORRECTIONS), faces // 64 + 1
        return cls(
            chosen=np.zeros((count, words), dtype=np.uint64),
            wrong=np.zeros((count, vertices), dtype=np.uint8),
            summaries=np.zeros(count, dtype=_SUMMARY),
            status=np.zeros(1, dtype=_STATUS),
            on_string=np.zeros(vertices, dtype=np.uint8),
            margins=np.zeros(observables),
            pending=np.zeros(words, dtype=np.uint64),
            piece=np.zeros(faces + 1, dtype=np.uint32),
            flips=np.zeros(observables, dtype=np.uint8),
        )


@step
def num_words(tables: SweepTables) -> int:
    return (len(tables.homology) + 63) >> 6


@routine
def flip(tables: SweepTables, lanes: Lanes, found: Candidates, which: int, face: int) -> None:
    """Adds a face to one of the corrections, or takes it out."""
    summary, chosen, wrong = found.summaries[which], found.chosen[which], found.wrong[which]
    weight = weight_of(lanes, face)
    summary["weight"] += -weight if has(chosen, face) else weight
    summary["homology"] ^= tables.homology[face]
    toggle(chosen, face)
    for edge in range(tables.faces.starts[face], tables.faces.starts[face + 1]):
        vertex = tables.faces.members[edge]
        wrong[vertex] ^= 1
        summary["num_wrong"] += 2 * np.int64(wrong[vertex]) - 1


@routine
def empty(tables: SweepTables, lanes: Lanes, found: Candidates, which: int) -> None:
    chosen, wrong, signs = found.chosen[which], found.wrong[which], lanes.beliefs.signs
    for word in range(num_words(tables)):
        chosen[word] = 0
    lane, num_wrong = lane_of(lanes), 0
    for vertex in range(len(tables.columns)):
        lit = signs[np.uint64(vertex * LANES + lane)] & 1
        wrong[vertex] = lit
        num_wrong += lit
    summary = found.summaries[which]
    summary["weight"], summary["num_wrong"], summary["homology"] = 0.0, num_wrong, 0


@routine
def copy(tables: SweepTables, found: Candidates, source: int, target: int) -> None:
    chosen, other_chosen = found.chosen[target], found.chosen[source]
    wrong, other_wrong = found.wrong[target], found.wrong[source]
    for word in range(num_words(tables)):
        chosen[word] = other_chosen[word]
    for vertex in range(len(tables.columns)):
        wrong[vertex] = other_wrong[vertex]
    found.summaries[target] = found.summaries[source]


@routine
def add_faces(
    tables: SweepTables, lanes: Lanes, found: Candidates, which: int, faces: Words
) -> None:
    for word in range(num_words(tables)):
        left = faces[word]
        while left:
            flip(tables, lanes, found, which, 64 * word + trailing_zeros(left))
            left &= left - np.uint64(1)


@routine
def flag_string(tables: SweepTables, found: Candidates) -> None:
    """Fills in `on_string`."""
    starts, members = tables.faces
    for vertex in range(len(tables.columns)):
        found.on_string[vertex] = 0
    for word in range(num_words(tables) if found.status[0]["has_rival"] else 0):
        faces = found.chosen[BEST, word] ^ found.chosen[RIVAL, word]
        while faces:
            face = 64 * word + trailing_zeros(faces)
            faces &= faces - np.uint64(1)
            for edge in range(starts[face], starts[face + 1]):
                found.on_string[members[edge]] = 1


@routine
def keep_chosen_faces(tables: SweepTables, lanes: Lanes, found: Candidates) -> None:
    """Lets the faces of the best correction and its rival pass every threshold from now on."""
    rival = RIVAL if found.status[0]["has_rival"] else BEST
    for word in range(num_words(tables)):
        faces = found.chosen[BEST, word] | found.chosen[rival, word]
        while faces:
            always_keep(lanes, 64 * word + trailing_zeros(faces))
            faces &= faces - np.uint64(1)


@routine
def offer_string(tables: SweepTables, lanes: Lanes, found: Candidates, string: Words) -> None:
    """Splices in the best correction plus a logical string, which is a rival."""
    copy(tables, found, BEST, NEW)
    add_faces(tables, lanes, found, NEW, string)
    splice_new(tables, lanes, found)


@routine
def splice_new(tables: SweepTables, lanes: Lanes, found: Candidates) -> int:
    """Uses up the new correction, and returns the size of the largest piece that differed."""
    status, summaries = found.status[0], found.summaries
    is_rival, largest = _splice(tables, lanes, found, BEST, NEW)
    if status["has_rival"]:
        status["has_rival"] = _splice(tables, lanes, found, BEST, RIVAL)[0]
    if is_rival and summaries[NEW]["homology"] != summaries[BEST]["homology"]:
        if status["has_rival"]:
            _splice(tables, lanes, found, RIVAL, NEW)
        else:
            copy(tables, found, NEW, RIVAL)
        status["has_rival"] = _splice(tables, lanes, found, BEST, RIVAL)[0]
    status["has_rival"] &= not status["is_open"]
    return largest


@routine
def _splice(
    tables: SweepTables, lanes: Lanes, found: Candidates, first: int, second: int
) -> tuple[bool, int]:
    """Gives `first` the better side of every piece in which two corrections differ.

    `second` becomes the same correction, except in the cheapest piece that flips an observable.
    Returns whether there is such a piece, and the size of the largest piece.
    """
    summary, pending, largest = found.summaries[first], found.pending, 0
    words, closest, closest_size, closest_excess = num_words(tables), 0, 0, np.inf
    for word in range(words):
        pending[word] = found.chosen[first, word] ^ found.chosen[second, word]
    used = 0
    for word in range(words):
        while pending[word]:
            piece = found.piece[used:]
            size = take_piece(tables.faces, tables.stars, pending, word, piece)
            weight, num_wrong = summary["weight"], summary["num_wrong"]
            homology = summary["homology"]
            for index in range(size):
                flip(tables, lanes, found, first, piece[index])
            excess, more_wrong = summary["weight"] - weight, summary["num_wrong"] - num_wrong
            is_logical = summary["homology"] != homology and more_wrong == 0
            is_better = more_wrong < 0 or (more_wrong == 0 and excess < -_TIE)
            if not is_better:
                for index in range(size):
                    flip(tables, lanes, found, first, piece[index])
            if is_logical and first == BEST and found.status[0]["num_margins"]:
                _note_margins(tables, found, piece[:size], abs(excess))
            if is_logical and abs(excess) < closest_excess:
                closest, closest_size, closest_excess = used, size, abs(excess)
                used += size
            largest = max(largest, size)
    copy(tables, found, first, second)
    for index in range(closest, closest + closest_size):
        flip(tables, lanes, found, second, found.piece[index])
    is_as_valid = found.summaries[second]["num_wrong"] == summary["num_wrong"]
    return closest_size > 0 and is_as_valid, largest


@step
def _note_margins(tables: SweepTables, found: Candidates, piece: Ints, excess: float) -> None:
    starts, members = tables.observables
    for face in piece:
        for place in range(starts[face], starts[face + 1]):
            found.flips[members[place]] ^= 1
    for observable in range(found.status[0]["num_margins"]):
        if found.flips[observable]:
            found.margins[observable] = min(found.margins[observable], excess)
            found.flips[observable] = 0
