"""The inflated active-component decoder of section 3 of Gibney and Huffstutler's paper."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits
from blockcolor.decoders.correction import (
    Correction,
    LatticeDecoder,
    checked_flag,
    checked_integer,
)
from blockcolor.decoders.walls import DEFAULT_WALL_SPACING, walled_lattice
from blockcolor.model.lattice import parities
from blockcolor.paper.active import OUTSIDE, Solutions, Tiling, solve_components
from blockcolor.paper.guarantees import chance_of_escape
from blockcolor.paper.region_order import MAX_FRONTIER_BITS
from blockcolor.paper.walled import weights_of

# Each extra bit proves more shots optimal, and doubles the time of the hardest shots.
DEFAULT_FRONTIER_BITS = 16


class SparseDecoder(LatticeDecoder):
    """Solves each cluster of detection events exactly, in a region around it.

    A region grows until its solution is proved optimal. The decoder is meant for low noise, where
    regions stay small. A shot with a region too wide to solve goes to `WallDecoder`, so every
    correction explains its syndrome. It takes only colour codes under code-capacity noise.

    The class takes a model, a circuit or a check matrix, as `Decoder` does.

    Options:
        block_size: The lattice is cut into blocks with this many detectors along a side. A block is
            active if it holds a detection event. The default is 1.
        radius: A region starts with this many rings of blocks around each active block. The default
            is 1.
        max_frontier_bits: The widest region to solve, as the number of detectors whose parities the
            dynamic program tracks at once. It may be from 1 to 22, and the default is 16.
        as_published: Links active blocks within 6 * `radius`, inflates them by 2 * `radius`, and
            never grows them further, as in the paper.

    >>> import blockcolor
    >>> steane = [[1, 1, 1, 1, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1, 1]]
    >>> correction = blockcolor.SparseDecoder.from_check_matrix(steane).correct([1, 1, 1])
    >>> correction.errors.tolist(), correction.lower_bound == correction.weight
    ([2], True)
    """

    def __init__(
        self,
        model: Any = None,
        *matrix_args: Any,
        block_size: int = 1,
        radius: int = 1,
        max_frontier_bits: int = DEFAULT_FRONTIER_BITS,
        as_published: bool = False,
        **matrix_options: Any,
    ) -> None:
        block_size = checked_integer("block_size", block_size, 1)
        radius = checked_integer("radius", radius, 1)
        bits = checked_integer("max_frontier_bits", max_frontier_bits, 1, MAX_FRONTIER_BITS)
        as_published = checked_flag("as_published", as_published)
        model = self._model_from(model, *matrix_args, **matrix_options)
        super().__init__(
            model,
            block_size=block_size,
            radius=radius,
            max_frontier_bits=bits,
            as_published=as_published,
        )
        self._tilings = [
            Tiling.of(
                each.lattice,
                each.embedding.positions // min(block_size, each.lattice.num_vertices),
                2 * radius if as_published else radius,
                bits,
                grows=not as_published,
            )
            for each in self._triangulations
        ]
        self._walled = [
            walled_lattice(each, DEFAULT_WALL_SPACING, with_strips=True)
            for each in self._triangulations
        ]

    @property
    def failure_probability(self) -> float:
        """Theorem 3's bound on the chance of missing the optimum though no region is too wide.

        It is 0 unless `as_published`. With Y errors, the optimum is that of each basis alone.
        """
        pairs = zip(self._triangulations, self._tilings, strict=True)
        chances = [chance_of_escape(a.lattice, b.radius) for a, b in pairs if not b.grows]
        return min(math.fsum(chances), 1.0)

    def correct(self, syndrome: ArrayLike) -> Correction:
        """Corrects one shot. The correction is proved optimal if `lower_bound == weight`.

        Args:
            syndrome: Shape (num_detectors,). Zeros and ones.

        Raises:
            ValueError: The array is not as described, or no set of errors explains it.
        """
        events = self._syndrome(syndrome)
        solved = [self._solve(index, own) for index, _, own in self._split(events[np.newaxis])]
        faces = self._links.joined([each.chosen for each in solved], 1)[0]
        bound = self._links.least_ratio * math.fsum(each.lower_bounds[0] for each in solved)
        inflated = [
            triangulation.lattice.faces @ (each.stages[0] == OUTSIDE) == 0
            for triangulation, each in zip(self._triangulations, solved, strict=True)
        ]
        return self._correction(events, faces, bound, inflated, "inflated components")

    def _choose_faces(self, syndromes: Bits) -> Bits:
        chosen = [self._solve(index, own).chosen for index, _, own in self._split(syndromes)]
        return self._links.joined(chosen, len(syndromes))

    def _solve(self, index: int, syndromes: Bits) -> Solutions:
        tiling, lattice = self._tilings[index], self._triangulations[index].lattice
        solutions = solve_components(tiling, syndromes)
        shots = np.flatnonzero(~solutions.is_proved)
        if not len(shots):
            return solutions
        own = solutions.chosen[shots]
        is_left = (parities(own, lattice.faces) != syndromes[shots]).any(axis=1)
        # The wall decoder gets the whole shot, because the faces chosen so far may rule out a good
        # correction of the rest.
        rivals, optima = self._walled[index].lightest(syndromes[shots])
        if tiling.grows:
            is_left |= weights_of(rivals, lattice.weights) < weights_of(own, lattice.weights)
        solutions.chosen[shots[is_left]] = rivals[is_left]
        solutions.lower_bounds[shots] = np.maximum(solutions.lower_bounds[shots], optima)
        return solutions
