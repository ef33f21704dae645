"""The DP of `lightest`, along strips, for sixteen shots at once.

A strip's steps do not depend on the syndrome, so they are planned once, and each shot takes one
lane of a vector. A step adds all the remaining faces of one vertex, which closes that vertex. Bit j
of a table index is the parity of the vertex j places later in the sweep, so the frontier moves by a
shift. Sums are in single precision, which is safe because the answers are only candidates and no
bound rests on them.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import hot_kernel, kernel, step
from blockcolor._numba.vectors import (
    LANES,
    Vector,
    bits_mask,
    load,
    mask_bits,
    minimum,
    store,
    where,
)
from blockcolor.arrays import Bits, Flags, Floats, Ints, aligned
from blockcolor.frontier.overlapping_strips import Strip
from blockcolor.model.lattice import Incidence, Lattice

_ALL_LANES = 2**LANES - 1
_CHOICE_DTYPES = (np.int32, np.float32, np.uint16, np.int64)


class Choices(NamedTuple):
    """The choices at each step, which are subsets of the closing vertex's remaining faces.

    Only the lightest subset with each effect is listed, and they are sorted by `flips`.

    Attributes:
        flips: The bits of the table index that the set flips.
        kept: A bit for each face at the vertex. It is set if the face is in the subset and touches
            the strip's core, which is the part of the strip whose solution is kept.
        records: Where the choice's entries of `wins` start. It is 0 for the first choice that leads
            to a run of states, since there is no earlier choice to compare it with.
    """

    flips: Ints
    weights: Floats
    kept: Ints
    records: Ints


class Steps(NamedTuple):
    """The plan of a strip.

    Attributes:
        sizes: The table's size before each step, and after the last.
        starts: Where each step's choices start.
        num_records: The length of `wins` that the strip needs.
    """

    vertices: Ints
    sizes: Ints
    starts: Ints
    choices: Choices
    num_records: int


class _StripScratch(NamedTuple):
    """Scratch space for solving a strip.

    Attributes:
        tables: The tables before and after a step, which swap roles at each step.
        wins: For each choice and state, the lanes in which the choice beat those before it.
        states: Each lane's present state during the traceback.
    """

    tables: Floats
    wins: Ints
    states: Ints


def planned(lattice: Lattice, strips: Iterable[Strip]) -> list[Steps]:
    """Plans the strips, which must be solved in this order. A vertex may have up to 16 faces."""
    faces, stars = lattice.vertices_of_face, lattice.faces_of_vertex
    degrees = np.diff(stars.starts).astype(np.int64)
    is_added = np.zeros(lattice.num_faces, dtype=bool)
    places = np.full(lattice.num_vertices, -1, dtype=np.int64)
    plans = []
    for strip in strips:
        room = int((1 << degrees[strip.vertices]).sum())
        choices = Choices._make(np.empty(room, kind) for kind in _CHOICE_DTYPES)
        sizes, starts = np.zeros((2, len(strip.vertices) + 1), dtype=np.int64)
        places[strip.vertices] = np.arange(len(strip.vertices))
        _list_choices((faces, stars), lattice.weights, strip, places, is_added, starts, choices)
        places[strip.vertices] = -1
        num_records = _lay_out_tables(starts, choices, sizes)
        choices = Choices._make(each[: starts[-1]].copy() for each in choices)
        plans.append(Steps(strip.vertices, sizes, starts, choices, num_records))
    return plans


def solve_strips(lattice: Lattice, plans: Sequence[Steps], syndromes: Bits) -> tuple[Bits, Flags]:
    """The faces that the strips keep, of shape (shots, faces), and which shots they explain."""
    faces, stars = lattice.vertices_of_face, lattice.faces_of_vertex
    residual = np.zeros((-(-len(syndromes) // LANES), lattice.num_vertices), dtype=np.uint16)
    _to_lanes(syndromes, residual)
    kept = np.zeros((len(residual), lattice.num_faces), dtype=np.uint16)
    largest = max((int(steps.sizes.max()) for steps in plans), default=2)
    scratch = _StripScratch(
        tables=aligned(2 * largest * LANES, np.float32).reshape(2, -1),
        wins=np.empty(max((steps.num_records for steps in plans), default=0), dtype=np.uint16),
        states=np.empty(LANES, dtype=np.int64),
    )
    for steps in plans:
        scratch.wins[: steps.sizes.max()] = _ALL_LANES
        _solve_strip(faces, stars, steps, scratch, residual, kept)
    chosen = np.empty((len(syndromes), lattice.num_faces), dtype=np.uint8)
    _from_lanes(kept, chosen)
    is_left = np.bitwise_or.reduce(residual, axis=1)[:, np.newaxis] >> np.arange(LANES) & 1
    return chosen, is_left.ravel()[: len(syndromes)] == 0


@kernel
def _list_choices(
    incidences: tuple[Incidence, Incidence],
    weights: Floats,
    strip: Strip,
    places: Ints,
    is_added: Flags,
    starts: Ints,
    choices: Choices,
) -> None:
    """Fills in `starts` and `choices`, and marks the faces at the strip's core in `is_added`."""
    faces, stars = incidences
    for place, vertex in enumerate(strip.vertices):
        start = stop = starts[place]
        choices.flips[start], choices.weights[start], choices.kept[start] = 0, 0.0, 0
        stop += 1
        for bit, face in enumerate(stars.members[stars.starts[vertex] : stars.starts[vertex + 1]]):
            flips, is_new, is_kept = 0, not is_added[face], False
            for corner in faces.members[faces.starts[face] : faces.starts[face + 1]]:
                if places[corner] >= place:
                    flips |= 1 << places[corner] - place
                    is_kept |= strip.is_core[places[corner]]
                elif places[corner] >= 0:
                    is_new = False
            if is_new:
                is_added[face] = is_kept
                stop = _with_face(choices, start, stop, flips, weights[face], is_kept << bit)
        starts[place + 1] = stop


@step
def _with_face(choices: Choices, start: int, stop: int, flips: int, weight: float, bit: int) -> int:
    """Adds a copy of each choice with one more face, and returns where the choices now end."""
    count = stop - start
    for old in range(start, stop):
        choices.flips[old + count] = choices.flips[old] ^ flips
        choices.weights[old + count] = choices.weights[old] + weight
        choices.kept[old + count] = choices.kept[old] | bit
    for new in range(stop, stop + count):
        effect, cost, kept = choices.flips[new], choices.weights[new], choices.kept[new]
        place = start
        while place < stop and choices.flips[place] < effect:
            place += 1
        if place == stop or choices.flips[place] != effect:
            for later in range(stop, place, -1):
                choices.flips[later] = choices.flips[later - 1]
                choices.weights[later] = choices.weights[later - 1]
                choices.kept[later] = choices.kept[later - 1]
            stop += 1
        elif choices.weights[place] <= cost:
            continue
        choices.flips[place], choices.weights[place], choices.kept[place] = effect, cost, kept
    return stop


@kernel
def _lay_out_tables(starts: Ints, choices: Choices, sizes: Ints) -> int:
    """Fills in `sizes` and `records`, and returns the length of `wins`."""
    sizes[0] = 2
    for place in range(len(starts) - 1):
        size = max(sizes[place] // 2, 2)
        while 2 * size <= choices.flips[starts[place + 1] - 1]:
            size *= 2
        sizes[place + 1] = size
    count = sizes.max()
    for place in range(len(starts) - 1):
        for choice in range(starts[place], starts[place + 1]):
            choices.records[choice] = 0
            differences = choices.flips[choice] ^ choices.flips[max(choice - 1, 0)]
            if choice > starts[place] and differences < sizes[place]:
                choices.records[choice] = count
                count += sizes[place] // 2
    return int(count)


@hot_kernel
def _to_lanes(rows: Bits, lanes: Ints) -> None:
    for shot in range(len(rows)):
        row, words, lane = rows[shot], lanes[shot // LANES], shot % LANES
        for column in range(len(row)):
            words[column] |= row[column] << lane


@hot_kernel
def _from_lanes(lanes: Ints, rows: Bits) -> None:
    for shot in range(len(rows)):
        row, words, lane = rows[shot], lanes[shot // LANES], shot % LANES
        for column in range(len(row)):
            row[column] = words[column] >> lane & 1


@hot_kernel
def _solve_strip(
    faces: Incidence,
    stars: Incidence,
    steps: Steps,
    scratch: _StripScratch,
    residual: Ints,
    kept: Ints,
) -> None:
    """Adds the strip's faces to `kept`, and their syndrome to `residual`, in every lane."""
    for group in range(len(residual)):
        lit = 0
        for vertex in steps.vertices:
            lit |= residual[group, vertex]
        if lit:
            lanes = _sweep(steps, scratch, residual[group]) & lit
            _trace_back(stars, steps, scratch, lanes, residual[group], kept[group])
            _flip_vertices(faces, stars, steps, residual[group], kept[group])


@step
def _sweep(steps: Steps, scratch: _StripScratch, residual: Ints) -> int:
    """Fills in `wins`, and returns the lanes in which the strip has a solution."""
    store(scratch.tables[0], 0, 0.0)
    store(scratch.tables[0], LANES, np.inf)
    for place, vertex in enumerate(steps.vertices):
        old, new = scratch.tables[place & 1], scratch.tables[~place & 1]
        _close_vertex(steps, place, bits_mask(residual[vertex]), old, new, scratch.wins)
    return int(mask_bits(np.inf > load(scratch.tables[len(steps.vertices) & 1], 0)))


@step
def _close_vertex(
    steps: Steps, place: int, lit: Vector, old: Floats, new: Floats, wins: Ints
) -> None:
    """Takes one step of the sweep, from the table `old` to the table `new`.

    Choices that flip the same newly opened vertices lead to the same run of states, and compete
    there.
    """
    choices, size = steps.choices, steps.sizes[place]
    run, choice, stop = size // 2, steps.starts[place], steps.starts[place + 1]
    for first in range(0, steps.sizes[place + 1], run):
        if choice == stop or choices.flips[choice] & -size != 2 * first:
            for state in range(first, first + run):
                store(new, state * LANES, np.inf)
            continue
        flips, weight = choices.flips[choice] & size - 1, choices.weights[choice]
        choice += 1
        if choice == stop or not choices.records[choice]:
            for state in range(run):
                store(new, (first + state) * LANES, _before(old, state, flips, lit) + weight)
        is_second = True
        while choice < stop and choices.records[choice]:
            other, cost = choices.flips[choice] & size - 1, choices.weights[choice]
            record = choices.records[choice]
            for state in range(run):
                # Nearly every run has just two choices, so the first is never stored on its own.
                if is_second:
                    best = _before(old, state, flips, lit) + weight
                else:
                    best = load(new, (first + state) * LANES)
                rival = _before(old, state, other, lit) + cost
                wins[np.uint64(record + state)] = mask_bits(best > rival)
                store(new, (first + state) * LANES, minimum(rival, best))
            choice, is_second = choice + 1, False


@step
def _before(table: Floats, state: int, flips: int, lit: Vector) -> Vector:
    """The entry from which `flips` leads to `state` and gives the closing vertex its parity."""
    index = (2 * state ^ flips) * LANES
    return where(lit, load(table, index ^ LANES), load(table, index))


@step
def _trace_back(
    stars: Incidence, steps: Steps, scratch: _StripScratch, lanes: int, residual: Ints, kept: Ints
) -> None:
    choices, states = steps.choices, scratch.states
    for lane in range(LANES):
        states[lane] = 0
    for place in range(len(steps.vertices) - 1, -1, -1):
        vertex, size = steps.vertices[place], steps.sizes[place]
        start, stop = np.uint64(steps.starts[place]), np.uint64(steps.starts[place + 1])
        for lane in range(LANES):
            if not lanes >> lane & 1:
                continue
            state, best = states[lane], start
            for choice in range(start, stop):
                wins = scratch.wins[np.uint64(choices.records[choice] + (state & size // 2 - 1))]
                is_best = (choices.flips[choice] ^ 2 * state < size) & (wins >> lane & 1 != 0)
                best = np.uint64(choice) if is_best else best
            states[lane] = 2 * state ^ choices.flips[best] ^ residual[vertex] >> lane & 1
            edge, bits = stars.starts[vertex], np.int64(choices.kept[best])
            while bits:
                kept[stars.members[edge]] |= (bits & 1) << lane
                edge, bits = edge + np.uint32(1), bits >> 1


@step
def _flip_vertices(
    faces: Incidence, stars: Incidence, steps: Steps, residual: Ints, kept: Ints
) -> None:
    for place, vertex in enumerate(steps.vertices):
        bits = 0
        for choice in range(steps.starts[place], steps.starts[place + 1]):
            bits |= steps.choices.kept[choice]
        for bit, face in enumerate(stars.members[stars.starts[vertex] : stars.starts[vertex + 1]]):
            if bits >> bit & 1 and kept[face]:
                for corner in faces.members[faces.starts[face] : faces.starts[face + 1]]:
                    residual[corner] ^= kept[face]
