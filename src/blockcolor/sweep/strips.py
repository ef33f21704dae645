"""Cuts a wide patch into strips. Swept lengthwise, a strip has a narrow frontier at any size."""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.arrays import Floats, Ints
from blockcolor.frontier.order import frontier_widths
from blockcolor.frontier.overlapping_strips import StripCutter
from blockcolor.model.face_sets import has, toggle
from blockcolor.model.lattice import Incidence, Lattice
from blockcolor.sweep.blocks import passes, sweep_listed
from blockcolor.sweep.contenders import empty, flip
from blockcolor.sweep.guide import Guide, Strips
from blockcolor.sweep.route import FREE
from blockcolor.sweep.workspace import NEW, Workspace

# With more errors than this in a layer, no list of a bounded length holds the right state.
MAX_LAYER_ERRORS = 6.0
STRIP_FRONTIER = 20
# Passes from the same corner differ in width by these factors, so that their seams do not meet.
_WIDTH_FACTORS = (1.0, 0.88, 1.12, 1.25)


def layers_passed(lattice: Lattice, ranks: Ints) -> Floats:
    """At each rank, how many times over a sweep has renewed its frontier."""
    return np.cumsum(1 / np.maximum(frontier_widths(lattice, ranks), 1))


def strips_of(lattice: Lattice, directions: list[Ints], layers: float) -> Strips:
    """Passes from each corner of a flat patch that is too wide for one list. Otherwise none.

    Args:
        directions: In opposite pairs.
        layers: The fewest that a sweep passes. A flat patch has about as many vertices in each.
    """
    has_corners = (np.diff(lattice.faces.indptr) == 1).any() and len(directions) >= 4
    is_flat = lattice.num_vertices < layers**2
    if not (has_corners and is_flat and lattice.probabilities.sum() > MAX_LAYER_ERRORS * layers):
        return Strips.none()
    pairs, everything = len(directions) // 2, np.arange(lattice.num_vertices)
    rows: list[Ints] = []
    passes, cores = [0], np.zeros((pairs * len(_WIDTH_FACTORS), len(everything)), dtype=np.uint32)
    for turn, factor in enumerate(_WIDTH_FACTORS):
        cutter = StripCutter(lattice, round(STRIP_FRONTIER * factor))
        for pair in range(pairs):
            across = _from_narrow_end(lattice, directions[2 * pair : 2 * pair + 2])
            other = (pair + 1 + turn % (pairs - 1)) % pairs
            along = directions[2 * other + (turn + turn // 2) % 2]
            depths = layers_passed(lattice, across)[across].astype(np.int64)
            covered = 0
            for strip in cutter.sliding(everything, depths, along):
                cores[len(passes) - 1, strip.vertices[strip.is_core]] = len(rows)
                covered += int(strip.is_core.sum())
                rows.append(strip.vertices)
            if covered < len(everything):
                return Strips.none()
            passes.append(len(rows))
    starts = np.cumsum([0, *map(len, rows)]).astype(np.uint32)
    vertices = Incidence(starts, np.concatenate(rows).astype(np.uint32))
    return Strips(vertices, cores, np.array(passes, dtype=np.uint32))


def _from_narrow_end(lattice: Lattice, pair: list[Ints]) -> Ints:
    """What a pass leaves over must end on a side, where any of it can be absorbed."""
    widths = frontier_widths(lattice, pair[0])
    quarter = len(widths) // 4
    return pair[int(widths[:quarter].mean() > widths[-quarter:].mean())]


@routine
def slide_strips(guide: Guide, space: Workspace, turn: int, rung: np.void) -> None:
    """Solves each strip with its far wall free, and keeps the faces at its core."""
    empty(guide, space, NEW)
    strips, targets = guide.strips, space.route.targets
    turn %= len(strips.cores)
    cores, vertices = strips.cores[turn], strips.vertices
    for vertex in range(len(cores)):
        targets[vertex] = FREE
    for strip in range(strips.passes[turn], strips.passes[turn + 1]):
        count = 0
        for vertex in vertices.members[vertices.starts[strip] : vertices.starts[strip + 1]]:
            targets[vertex] = space.wrong[NEW, vertex]
            for place in range(guide.stars.starts[vertex], guide.stars.starts[vertex + 1]):
                face = guide.stars.members[place]
                is_new = passes(space, face, rung["threshold"]) and not has(space.pending, face)
                if is_new and _first_core(guide, cores, face) >= strip:
                    toggle(space.pending, face)
                    space.route.faces[count] = face
                    count += 1
        sweep_listed(guide, space, count, rung)
        for face in space.route.faces[:count]:
            toggle(space.pending, face)
            if has(space.chosen[NEW], face) and _first_core(guide, cores, face) > strip:
                flip(guide, space, NEW, face)
        for vertex in vertices.members[vertices.starts[strip] : vertices.starts[strip + 1]]:
            targets[vertex] = FREE


@step
def _first_core(guide: Guide, cores: Ints, face: int) -> int:
    first = 1 << 32
    for edge in range(guide.faces.starts[face], guide.faces.starts[face + 1]):
        first = min(first, cores[guide.faces.members[edge]])
    return first
