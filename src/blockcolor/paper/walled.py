"""Runs section 2 of the paper on one lattice, and then tries to do better with strips.

The paper's algorithm solves the blocks, repairs the walls, and chooses a class. It bounds the
weight of the result, so the same bound holds for any correction that is no heavier.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Bits, Flags, Floats, SparseBits
from blockcolor.geometry.triangulation import Triangulation
from blockcolor.model.lattice import Lattice
from blockcolor.paper.active import Tiling, solve_components
from blockcolor.paper.homology import class_cycles, face_signatures
from blockcolor.paper.interiors import Blocks, blocks_between, solve_blocks
from blockcolor.paper.lightest_lanes import Steps, solve_strips
from blockcolor.paper.repair import Trees, repair, spanning_trees
from blockcolor.paper.splice import Contenders, offer
from blockcolor.paper.strip_passes import passes_over
from blockcolor.paper.swept_faces import SweptFaces
from blockcolor.paper.wall_laying import lay_walls

# Shots go through the passes in groups with about this many faces in all, which bounds the memory
# that their candidate corrections take.
FACES_PER_GROUP = 2**20
# If at most this share of the vertices are lit, the method of section 3 nearly always proves an
# optimum with narrow components, and does so sooner than the strips would find it.
SPARSE_SHARE = 0.14
SPARSE_BITS = 12
# If at most this share are lit, passes that agree on the class are not repeated in reverse. That
# halves the time, but nearer the threshold it would add a quarter to the logical errors.
EASY_SHARE = 0.2


class WalledLattice(NamedTuple):
    """A lattice with walls that meet the paper's assumptions.

    Attributes:
        cycles: Shape (classes, faces). A zero-syndrome set of wall faces in each class.
        passes: The plans of the passes of strips. It is empty for the algorithm as published.
        faces: The faces for splicing, labelled by the lattice's own classes and not by observables.
    """

    lattice: Lattice
    walls: Flags
    blocks: Blocks
    trees: Trees
    cycles: SparseBits
    passes: list[list[Steps]]
    faces: SweptFaces
    tiling: Tiling

    @classmethod
    def of(
        cls, triangulation: Triangulation, spacing: int, *, with_strips: bool
    ) -> "WalledLattice | None":
        """None if a block is too wide for the exact DP."""
        lattice, walls = triangulation.lattice, lay_walls(triangulation, spacing)
        blocks = blocks_between(lattice, walls)
        if blocks is None:
            return None
        trees = spanning_trees(triangulation, walls)
        cycles = class_cycles(lattice, walls, trees)
        passes = passes_over(triangulation) if with_strips else []
        labels = face_signatures(lattice)[0].astype(np.uint32)
        faces = SweptFaces.of(lattice.without_observables())._replace(homology=labels)
        tiling = Tiling.of(lattice, np.arange(lattice.num_vertices), 1, SPARSE_BITS)
        return cls(lattice, walls, blocks, trees, cycles, passes, faces, tiling)

    def lightest(self, syndromes: Bits) -> tuple[Bits, Floats]:
        """For each shot, the lightest correction found in any class, and a lower bound on OPT."""
        is_sparse = syndromes.sum(axis=1) <= SPARSE_SHARE * syndromes.shape[1]
        if not (self.passes and is_sparse.any()):
            return self._searched(syndromes)
        solutions = solve_components(self.tiling, syndromes * is_sparse[:, np.newaxis])
        chosen, bounds = solutions.chosen, solutions.lower_bounds
        if len(shots := np.flatnonzero(~(is_sparse & solutions.is_proved))):
            chosen[shots], optima = self._searched(syndromes[shots])
            bounds[shots] = np.maximum(bounds[shots], optima)
        return chosen, bounds

    def _searched(self, syndromes: Bits) -> tuple[Bits, Floats]:
        """The lighter of the paper's and the strips' corrections, and the blocks' summed optima."""
        weights = self.lattice.weights
        chosen = self._repaired(syndromes)
        optima = weights_of(chosen, weights * ~self.walls)
        chosen ^= self.cycles[self._class_costs(chosen).argmin(axis=1)].toarray()
        size = max(FACES_PER_GROUP // len(weights) // LANES, 1) * LANES
        for start in range(0, len(syndromes) if self.passes else 0, size):
            contenders = self._contenders(syndromes[start : start + size])
            own, rivals = chosen[start : start + size], contenders.corrections[:, 0].copy()
            is_lighter = weights_of(rivals, weights) <= weights_of(own, weights)
            is_lighter &= contenders.weights[:, 0] < np.inf
            own[is_lighter] = rivals[is_lighter]
        return chosen, optima

    def of_every_class(self, syndrome: Bits) -> Bits:
        """A row of faces for each pair of a wall cycle and a correction found for this shot."""
        contenders = self._contenders(syndrome[np.newaxis])
        found = contenders.corrections[0, contenders.weights[0] < np.inf]
        starts = np.vstack([found, self._repaired(syndrome[np.newaxis])])
        rows: Bits = (starts[:, np.newaxis] ^ self.cycles.toarray()).reshape(-1, starts.shape[1])
        return rows

    def _repaired(self, syndromes: Bits) -> Bits:
        """Corrections in no particular class, whose faces off the walls are the blocks' optima."""
        chosen = solve_blocks(self.blocks, syndromes)
        repair(self.trees, syndromes, chosen)
        return chosen

    def _class_costs(self, chosen: Bits) -> Floats:
        """Shape (shots, classes): the weight that each cycle would add to each correction."""
        faces = np.unique(self.cycles.indices)
        changes = np.where(chosen[:, faces], -1.0, 1.0) * self.lattice.weights[faces]
        costs: Floats = (self.cycles[:, faces] @ changes.T).T
        return costs

    def _contenders(self, syndromes: Bits) -> Contenders:
        places = max(min(self.cycles.shape[0], len(self.passes)), 1)
        contenders = Contenders.none(shots=len(syndromes), faces=len(self.walls), places=places)
        shots = np.arange(len(syndromes))
        for turn, plans in enumerate(self.passes):
            if 2 * turn == len(self.passes):
                is_disputed = np.isfinite(contenders.weights).sum(axis=1) != 1
                shots = np.flatnonzero(is_disputed | (syndromes.mean(axis=1) > EASY_SHARE))
            if len(shots):
                found, explains = solve_strips(self.lattice, plans, syndromes[shots])
                stars = self.lattice.faces_of_vertex
                offer(self.faces, stars, contenders, shots[explains], found[explains])
        return contenders


@kernel
def weights_of(chosen: Bits, weights: Floats) -> Floats:
    """The weight of each row. Unlike a matrix product's, its rounding is the same in any batch."""
    totals = np.zeros(len(chosen))
    for shot in range(len(chosen)):
        total = 0.0
        for face in range(len(weights)):
            total += chosen[shot, face] * weights[face]
        totals[shot] = total
    return totals
