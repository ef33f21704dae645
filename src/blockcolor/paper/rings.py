"""Strips on a torus, where each closes into a ring.

Sweeping a whole ring would double the frontier. So a ring is solved as two arcs with free ends. The
first is short, and only its middle is kept. The second covers the rest of the ring.
"""

import math
from collections.abc import Iterator

import numpy as np

from blockcolor.arrays import Flags, Floats, Ints
from blockcolor.frontier.overlapping_strips import Strip, StripCutter
from blockcolor.geometry.embedding import Embedding

# An arc's free ends are this many face widths away from the part of it that is kept.
MARGIN = 4

_GRID_STEPS = np.array([(1, 0), (0, 1), (1, -1), (1, 1)])


class Rings:
    """Cuts a torus into layers that run along the first of two closed `loops`.

    The first layer lies the fraction `start` of the way around the second loop.
    """

    def __init__(self, embedding: Embedding, loops: Ints, start: float) -> None:
        along, across = loops
        self._embedding, self._loops, self._start = embedding, loops, start
        self._layers = _Circle(embedding, embedding.positions, along, across, start)
        # Columns follow the edges that are nearest to perpendicular to the layers.
        steps = _GRID_STEPS[:3] if embedding.is_666 else _GRID_STEPS
        true_steps = steps @ embedding.axes
        slants = np.abs(true_steps @ (along @ embedding.axes)) / np.linalg.norm(true_steps, axis=1)
        self._step = steps[slants.argmin()]

    def folded(self) -> Ints:
        """Orders all the vertices for a sweep that leaves the first layer in both directions."""
        layers = self._layers
        folds = np.minimum(2 * layers.places, 2 * (layers.count - layers.places) - 1)
        return np.lexsort((self._columns(layers.places).places, folds))

    def strips(self, first: StripCutter, cutter: StripCutter) -> Iterator[Strip]:
        """Yields the strips of one pass around the torus.

        The first ring is free on both sides, and its core cuts the torus open into a cylinder. The
        other rings then move along that cylinder, each overlapping the one before.
        """
        layers = self._layers
        columns = self._columns(layers.centred)
        vertices = np.flatnonzero(columns.distances > 0)
        vertices = vertices[np.argsort(layers.distances[vertices], kind="stable")]
        arc = first.thickest(
            vertices, layers.distances, column_ranks(layers.centred, columns.places)
        )
        is_in = layers.distances <= layers.distances[arc].max(initial=-1)
        yield from _arcs(layers.centred, columns, is_in, layers.distances == 0)

        places, columns = layers.places, self._columns(layers.places)
        is_left = layers.distances > 0
        vertices = np.flatnonzero(is_left & (columns.distances > 0))
        for arc, is_core in cutter.sliding(vertices, places, column_ranks(places, columns.places)):
            is_last = is_core.all() and places[arc].max() == places[vertices].max()
            is_in = is_left & ((places <= places[arc].max()) | is_last)
            is_kept = is_in & ((places <= places[arc[is_core]].max()) | is_last)
            yield from _arcs(places, columns, is_in, is_kept)
            is_left &= ~is_kept

    def _columns(self, layers: Ints) -> "_Circle":
        """Numbers the columns of the cut-open torus, given the layer of each vertex in it."""
        along, across = self._loops
        laps = (self._layers.unwrapped - layers) // self._layers.count
        points = self._embedding.positions - laps[:, np.newaxis] * across
        return _Circle(self._embedding, points, self._step, along, self._start)


class _Circle:
    """Numbers parallel lines of vertices around a loop, from a cut that no face reaches across.

    Attributes:
        unwrapped: The line of each point, before it is reduced to one lap.
        places: The line of each point, from 0 to `count` - 1. The first `width` lines are the cut.
        centred: The same, with the cut in the middle.
        distances: Each point's distance from the cut, in face widths.
    """

    def __init__(
        self, embedding: Embedding, points: Ints, direction: Ints, loop: Ints, start: float
    ) -> None:
        normal = np.array([-direction[1], direction[0]]) // math.gcd(*direction)
        normal *= np.sign(normal @ loop)
        self.count = int(normal @ loop)
        self.width = int(np.ptp(embedding.outlines @ normal, axis=1).max())
        self.unwrapped = points @ normal + int(start * self.count)
        self.places = self.unwrapped % self.count
        self.centred = (self.places + (self.count - self.width) // 2) % self.count
        # Lines on the two sides of the cut get different distances, so that a strip around the cut
        # can grow by one line at a time.
        nearest = np.minimum(self.places - self.width + 1, self.count - self.places - 0.5)
        self.distances: Floats = nearest.clip(0) / self.width


def _arcs(layers: Ints, columns: _Circle, is_in: Flags, is_core: Flags) -> Iterator[Strip]:
    reach = min(2 * MARGIN, columns.distances.max() - 1)
    is_near = columns.distances <= max(reach / 2, 0)
    for is_member, is_kept, places in (
        (columns.distances <= max(reach, 0), is_near, columns.centred),
        ((columns.distances > 0) & ~(is_near & is_core), ~is_near, columns.places),
    ):
        vertices = np.flatnonzero(is_in & is_member)
        vertices = vertices[np.lexsort((layers[vertices], places[vertices]))]
        if (is_core & is_kept)[vertices].any():
            yield Strip(vertices, (is_core & is_kept)[vertices])


def column_ranks(layers: Ints, columns: Ints) -> Ints:
    """The rank of each vertex in a sweep column by column, and within a column by layer."""
    return np.argsort(np.lexsort((layers, columns)))
