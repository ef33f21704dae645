"""Passes of overlapping strips across a lattice. They are this project's, not the paper's.

A pass makes a mistake where a strip did not look far enough ahead. Passes in different directions
make their mistakes in different places, so splicing them removes nearly all of the mistakes.
"""

from collections.abc import Iterable

import numpy as np

from blockcolor.frontier.overlapping_strips import Strip, StripCutter
from blockcolor.geometry.triangulation import Triangulation
from blockcolor.paper.lightest_lanes import Steps, planned
from blockcolor.paper.rings import Rings, column_ranks

# A strip's frontier has this many bits. Each extra bit looks about half a row further ahead, and
# doubles the time.
STRIP_BITS = 8
# A torus's first ring is thicker, because it is free on both sides and its mistakes change the
# class.
FIRST_RING_BITS = STRIP_BITS + 1
# One exact sweep with this frontier costs no more than all the passes.
WHOLE_BITS = STRIP_BITS + 3

# Each direction is two linear functions of a vertex's position. The first gives its layer, and the
# second its column across the layers. A triangular grid has two kinds of layer, and these are of
# the kind that gives thicker strips for the same frontier.
_DIRECTIONS_666 = (((2, 1), (0, 1)), ((-1, 1), (1, 1)), ((-1, -2), (1, 0)))
_DIRECTIONS_488 = (((1, 0), (0, 1)), ((0, 1), (1, 0)), ((1, 1), (1, -1)), ((1, -1), (1, 1)))
# Each pair is two closed paths on a torus, in terms of its periods. The first runs along the
# strips, and the second across them.
_LOOPS = (((1, 0), (0, 1)), ((0, 1), (1, 0)), ((1, 1), (0, 1)), ((1, -1), (1, 0)))


def passes_over(triangulation: Triangulation) -> list[list[Steps]]:
    """A pass each way in each direction, or one exact sweep if the lattice is narrow."""
    lattice, embedding = triangulation.lattice, triangulation.embedding
    whole, cutter = StripCutter(lattice, WHOLE_BITS), StripCutter(lattice, STRIP_BITS)
    passes: list[Iterable[Strip]]
    if len(periods := embedding.periods(triangulation.corners)):
        loops = np.concatenate([np.array(_LOOPS), -np.array(_LOOPS)]) @ periods
        rings = [Rings(embedding, each, turn / len(loops)) for turn, each in enumerate(loops)]
        first = StripCutter(lattice, FIRST_RING_BITS)
        orders = [each.folded() for each in rings]
        arcs = [list(each.strips(first, cutter)) for each in rings]
        # Only one arc of each ring was sized to fit the frontier. On a twisted torus the other can
        # be wider, so passes with an arc that is too wide are dropped.
        passes = [each for each in arcs if all(whole.fits(arc.vertices) for arc in each)]
    else:
        directions = np.array(_DIRECTIONS_666 if embedding.is_666 else _DIRECTIONS_488)
        views = np.concatenate([directions, -directions]) @ embedding.positions.T
        everything = np.arange(lattice.num_vertices)
        orders = [np.lexsort(view) for view in views]
        passes = [cutter.sliding(everything, view[0], column_ranks(*view)) for view in views]
    if (order := next(filter(whole.fits, orders), None)) is not None:
        passes = [[Strip(order, np.ones(len(order), dtype=bool))]]
    return [planned(lattice, strips) for strips in passes]
