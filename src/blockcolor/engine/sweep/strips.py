"""Cuts a wide patch into strips. Swept lengthwise, a strip has a narrow frontier at any size."""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.arrays import Floats, Ints
from blockcolor.engine.sweep.blocks import Sweeper, sweep_listed
from blockcolor.engine.sweep.candidates import NEW, Candidates, empty, flip
from blockcolor.engine.sweep.lanes import Lanes, passes
from blockcolor.engine.sweep.route import FREE
from blockcolor.engine.sweep.sweep_tables import Strips, SweepTables
from blockcolor.frontier.order import frontier_widths
from blockcolor.frontier.overlapping_strips import StripCutter
from blockcolor.model.face_sets import has, toggle
from blockcolor.model.lattice import Incidence, Lattice

# With more errors than this in a layer, no list of a bounded length holds the right state.
MAX_LAYER_ERRORS = 6.0
# The frontier of a strip, in vertices. Wider strips make fewer errors, but need longer lists.
STRIP_FRONTIER = 20
# Passes from the same corner differ in width by these factors, so that their seams do not meet.
_WIDTH_FACTORS = (1.0, 0.88, 1.12, 1.25)
# The narrowest planes start at the corners of a triangle. Any other cuts across its rows.
_CORNERS = 3


def layers_passed(lattice: Lattice, ranks: Ints) -> Floats:
    """At each rank, how many layers a sweep has passed. A layer replaces the whole frontier."""
    return np.cumsum(1 / np.maximum(frontier_widths(lattice, ranks), 1))


def strips_of(lattice: Lattice, directions: list[Ints], layers: float) -> Strips:
    """Passes from each corner of a flat patch that is too wide for one list. Others get none.

    Args:
        directions: Rankings of the vertices, each followed by its reverse.
        layers: The fewest layers that a sweep passes. A flat patch is about that wide, too.
    """
    has_corners = (np.diff(lattice.faces.indptr) == 1).any() and len(directions) >= 4
    is_flat = lattice.num_vertices < layers**2
    if not (has_corners and is_flat and lattice.probabilities.sum() > MAX_LAYER_ERRORS * layers):
        return Strips.none()
    pairs, everything = min(len(directions) // 2, _CORNERS), np.arange(lattice.num_vertices)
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
    """A pass pushes unexplained vertices ahead of it, so it must end on a whole boundary."""
    widths = frontier_widths(lattice, pair[0])
    quarter = len(widths) // 4
    return pair[int(widths[:quarter].mean() > widths[-quarter:].mean())]


@routine
def slide_strips(
    tables: SweepTables,
    lanes: Lanes,
    found: Candidates,
    sweeper: Sweeper,
    turn: int,
    pruning: np.void,
) -> None:
    """Solves each strip with any parity allowed on its far wall, and keeps its core's faces."""
    empty(tables, lanes, found, NEW)
    strips, targets = tables.strips, sweeper.route.targets
    turn %= len(strips.cores)
    cores, vertices = strips.cores[turn], strips.vertices
    for vertex in range(len(cores)):
        targets[vertex] = FREE
    for strip in range(strips.passes[turn], strips.passes[turn + 1]):
        count = 0
        for vertex in vertices.members[vertices.starts[strip] : vertices.starts[strip + 1]]:
            targets[vertex] = found.wrong[NEW, vertex]
            for place in range(tables.stars.starts[vertex], tables.stars.starts[vertex + 1]):
                face = tables.stars.members[place]
                is_new = passes(lanes, face, pruning["threshold"]) and not has(found.pending, face)
                if is_new and _first_core(tables, cores, face) >= strip:
                    toggle(found.pending, face)
                    sweeper.route.faces[count] = face
                    count += 1
        sweep_listed(tables, lanes, found, sweeper, count, pruning)
        for face in sweeper.route.faces[:count]:
            toggle(found.pending, face)
            if has(found.chosen[NEW], face) and _first_core(tables, cores, face) > strip:
                flip(tables, lanes, found, NEW, face)
        for vertex in vertices.members[vertices.starts[strip] : vertices.starts[strip + 1]]:
            targets[vertex] = FREE


@step
def _first_core(tables: SweepTables, cores: Ints, face: int) -> int:
    first = 1 << 32
    for edge in range(tables.faces.starts[face], tables.faces.starts[face + 1]):
        first = min(first, cores[tables.faces.members[edge]])
    return first
