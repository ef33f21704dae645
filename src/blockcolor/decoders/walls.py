"""The block decoder of section 2 of Gibney and Huffstutler's paper."""

import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Flags, Floats
from blockcolor.decoders.correction import (
    Correction,
    LatticeDecoder,
    checked_flag,
    checked_integer,
)
from blockcolor.geometry.triangulation import Triangulation
from blockcolor.model.lattice import parities
from blockcolor.paper.certificate import Certifier
from blockcolor.paper.guarantees import (
    chance_of_light_syndrome,
    likely_least_weight,
    vertex_shares,
)
from blockcolor.paper.interiors import blocks_between
from blockcolor.paper.steering import steered
from blockcolor.paper.wall_laying import lay_walls
from blockcolor.paper.walled import WalledLattice, weights_of

# Below this, the walls leave no vertex between them.
MIN_WALL_SPACING = 3
# Wider blocks give tighter bounds, but beyond this spacing each increase of 1 doubles the time.
DEFAULT_WALL_SPACING = 10


class WallDecoder(LatticeDecoder):
    """Cuts the lattice with walls, solves each block exactly, and repairs the rest on the walls.

    It also solves overlapping strips in several directions, and returns the lightest correction
    that either method finds. So it keeps the paper's bound on the weight, and predicts well. It
    takes only colour codes under code-capacity noise.

    The class takes a model, a circuit or a check matrix, as `Decoder` does.

    Options:
        wall_spacing: The distance between walls, which is the paper's tau. It must be at least 3,
            and the default is 10.
        epsilon: In place of `wall_spacing`, any positive number. Every correction then has
            `weight <= (1 + epsilon) * lower_bound`. A small one can take exponential time.
        as_published: Runs the paper's algorithm alone, which predicts badly. `epsilon` then only
            sets the spacing, holds only with high probability, and is refused if no spacing gives
            it.

    >>> import blockcolor
    >>> steane = [[1, 1, 1, 1, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1, 1]]
    >>> decoder = blockcolor.WallDecoder.from_check_matrix(steane, epsilon=0.1)
    >>> correction = decoder.correct([1, 1, 1])
    >>> correction.errors.tolist(), correction.weight <= 1.1 * correction.lower_bound
    ([2], True)
    """

    def __init__(
        self,
        model: Any = None,
        *matrix_args: Any,
        wall_spacing: int | None = None,
        epsilon: float | None = None,
        as_published: bool = False,
        **matrix_options: Any,
    ) -> None:
        if wall_spacing is not None and epsilon is not None:
            raise ValueError("Expected wall_spacing or epsilon, but got both.")
        if epsilon is not None and not (isinstance(epsilon, numbers.Real) and epsilon > 0):
            raise ValueError(f"Expected epsilon to be a positive number, but got {epsilon!r}.")
        spacing = DEFAULT_WALL_SPACING if wall_spacing is None else wall_spacing
        spacing = checked_integer("wall_spacing", spacing, MIN_WALL_SPACING)
        as_published = checked_flag("as_published", as_published)
        options = {"wall_spacing": spacing} if epsilon is None else {"epsilon": epsilon}
        model = self._model_from(model, *matrix_args, **matrix_options)
        super().__init__(model, **options, as_published=as_published)
        if epsilon is not None:
            spacing = self._spacing_for(float(epsilon), as_published=as_published)
        self._spacing = spacing
        self._walled = [
            walled_lattice(each, spacing, with_strips=not as_published)
            for each in self._triangulations
        ]
        self._shares = [vertex_shares(each.lattice) for each in self._triangulations]
        self._certifier = None
        if epsilon is not None and not as_published:
            self._certifier = Certifier(model.lattice, float(epsilon))

    @property
    def wall_spacing(self) -> int:
        return self._spacing

    @property
    def wall_weight(self) -> float:
        """The weight of all wall faces. Without Y errors, weight <= lower_bound + wall_weight."""
        return self._weight_of([each.walls for each in self._walled])

    @property
    def epsilon(self) -> float:
        """A correction weighs at most 1 + epsilon times the least possible weight.

        If an `epsilon` was given without `as_published`, it is that one, and holds on every shot.
        Otherwise it is what the paper proves for these walls, and may fail with probability up to
        `failure_probability`.
        """
        if self._certifier is not None:
            return self._certifier.epsilon
        return self._papers_epsilon(self.wall_weight)

    @property
    def failure_probability(self) -> float:
        """Theorems 1 and 2: a bound on the chance that a correction misses `epsilon`.

        The chance is over the model's noise, added to any fixed pattern of errors.
        """
        if self._certifier is not None:
            return 0.0
        chances = (chance_of_light_syndrome(each.lattice) for each in self._triangulations)
        return min(math.fsum(chances), 1.0)

    def correct(self, syndrome: ArrayLike, homology: ArrayLike | None = None) -> Correction:
        """Corrects one shot, and gives a lower bound on the weight of every correction of it.

        Args:
            syndrome: Shape (num_detectors,). Zeros and ones.
            homology: Shape (num_observables,). The observables that the correction must flip. By
                default the lightest correction found is returned, whatever it flips. With other
                flips there may be no correction within `epsilon` of the lower bound, so only
                `wall_weight` then limits the weight.

        Raises:
            ValueError: An array is not as described, or no correction has that homology.
        """
        events = self._syndrome(syndrome)
        wanted = None if homology is None else self._checked_homology(homology)
        (faces,), (bound,) = self._solve(events[np.newaxis])
        if wanted is not None:
            faces = self._in_class(events, faces, wanted)
        walls = [each.walls for each in self._walled]
        return self._correction(events, faces, bound, walls, "walls")

    def _choose_faces(self, syndromes: Bits) -> Bits:
        return self._solve(syndromes)[0]

    def _solve(self, syndromes: Bits) -> tuple[Bits, Floats]:
        """For each shot, a correction in the model's faces, and a lower bound on OPT."""
        chosen, bounds = [], np.zeros(len(syndromes))
        for index, _, own in self._split(syndromes):
            lightest, optima = self._walled[index].lightest(own)
            chosen.append(lightest)
            bounds += np.maximum(optima, weights_of(own, self._shares[index]))
        faces, bounds = self._links.joined(chosen, len(syndromes)), self._links.least_ratio * bounds
        if self._certifier is not None:
            self._certifier.certify(syndromes, faces, bounds)
        return faces, bounds

    def _checked_homology(self, homology: ArrayLike) -> Bits:
        array = np.asarray(homology)
        if array.shape != (self.num_observables,) or not np.isin(array, (0, 1)).all():
            raise ValueError(
                f"Expected homology to be {self.num_observables} zeros and ones, one for each "
                f"observable, but got {homology!r}."
            )
        return array.astype(np.uint8)

    def _in_class(self, syndrome: Bits, lightest: Bits, homology: Bits) -> Bits:
        """`lightest` if it flips these observables, and else the lightest faces found that do."""
        wanted = homology ^ self._model.presumed_observables
        if np.array_equal(parities(lightest, self._model.lattice.homology), wanted):
            return lightest
        candidates = [
            self._walled[index].of_every_class(own[0])
            for index, _, own in self._split(syndrome[np.newaxis])
        ]
        chosen = steered([each.lattice for each in self._triangulations], candidates, wanted)
        if chosen is None:
            raise ValueError(
                f"No homology class of this syndrome flips the observables {homology.tolist()}."
            )
        faces: Bits = self._links.joined(chosen, 1)[0]
        return faces

    def _weight_of(self, walls: Sequence[Flags]) -> float:
        pairs = zip(self._triangulations, walls, strict=True)
        return math.fsum(math.fsum(each.lattice.weights[own]) for each, own in pairs)

    def _papers_epsilon(self, wall_weight: float) -> float:
        likely = math.fsum(likely_least_weight(each.lattice) for each in self._triangulations)
        if (likely == 0 and wall_weight) or self._links.least_ratio == 0:
            return math.inf
        stretch = self._links.most_ratio / self._links.least_ratio
        return stretch - 1 + (stretch * wall_weight / likely if wall_weight else 0.0)

    def _spacing_for(self, epsilon: float, *, as_published: bool) -> int:
        """The least spacing for which the paper proves this epsilon.

        Unless `as_published`, each shot is certified anyway, so the default spacing is the most.
        """
        guarantees = {}
        for spacing, walls in _affordable_walls(self._triangulations):
            guarantees[spacing] = self._papers_epsilon(self._weight_of(walls))
            if guarantees[spacing] <= epsilon:
                return spacing
            if spacing == DEFAULT_WALL_SPACING and not as_published:
                break
        if not as_published:
            return max(guarantees)
        best = min(guarantees, key=guarantees.__getitem__)
        raise ValueError(
            f"The paper's proof of epsilon={epsilon:g} needs blocks too wide to solve exactly. "
            f"The best for this model is epsilon={np.ceil(guarantees[best] * 100) / 100:.2f}, at "
            f"wall_spacing={best}. Without as_published, any epsilon is met."
        )


def walled_lattice(
    triangulation: Triangulation, spacing: int, *, with_strips: bool
) -> WalledLattice:
    walled = WalledLattice.of(triangulation, spacing, with_strips=with_strips)
    if walled is None:
        widest = max(each for each, _ in _affordable_walls([triangulation]))
        raise ValueError(
            f"wall_spacing={spacing} makes blocks too wide for the exact DP. On this lattice, "
            f"spacings up to {widest} fit."
        )
    return walled


def _affordable_walls(triangulations: Sequence[Triangulation]) -> Iterator[tuple[int, list[Flags]]]:
    """Yields each spacing and its walls, until a block is too wide or spans the whole lattice."""
    extent = max((int(np.ptp(each.embedding.outlines)) for each in triangulations), default=0)
    for spacing in range(MIN_WALL_SPACING, max(extent + 1, MIN_WALL_SPACING) + 1):
        walls = [lay_walls(triangulation, spacing) for triangulation in triangulations]
        pairs = zip(triangulations, walls, strict=True)
        if any(blocks_between(triangulation.lattice, own) is None for triangulation, own in pairs):
            return
        yield spacing, walls
