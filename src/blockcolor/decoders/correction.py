"""What the paper's decoders return, and what the two of them share."""

import abc
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from blockcolor.arrays import Bits, Flags, Ints
from blockcolor.decoders.base import BaseDecoder
from blockcolor.decoders.old_pickles import layer_from
from blockcolor.geometry.drawing import Layer, draw_layers
from blockcolor.geometry.triangulation import Triangulation, triangulations_of
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.lattice import parities
from blockcolor.paper.active import ROUNDING
from blockcolor.paper.links import Links

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Correction:
    """Errors that explain a syndrome, from `WallDecoder.correct` or `SparseDecoder.correct`.

    Attributes:
        errors: Sorted indices among the errors of `dem.flattened()`, or a check matrix's columns.
        weight: The sum of ln((1-p)/p) over `errors`, if no p is above 1/2. In general it is the log
            of how many times likelier the model's likeliest set of errors is than this set. So an
            error with p > 1/2 adds ln(p/(1-p)) when it is left out. Errors with the same effect
            count as one, with their combined probability.
        lower_bound: No set of the model's errors that explains the syndrome weighs less. It equals
            `weight` only if this correction is proved optimal.
        observables: Shape (num_observables,), uint8. Which observables the errors flip.
    """

    errors: Ints
    weight: float
    lower_bound: float
    observables: Bits
    _layers: tuple[Layer, ...] = field(repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _layers=tuple(map(layer_from, state["_layers"])))

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the lattices side by side, with the syndrome and the chosen faces.

        The walls, or the sparse decoder's inflated components, are shaded.

        Args:
            ax: The matplotlib axes to draw on. The default is those of a new pyplot figure.

        Returns:
            The axes.
        """
        return draw_layers(self._layers, ax)


class LatticeDecoder(BaseDecoder):
    """Decodes each lattice of a code-capacity model on its own."""

    def __init__(self, model: ErrorModel, **options: Any) -> None:
        self._triangulations = triangulations_of(model.lattice)
        self._links = Links.of(model.lattice, self._triangulations)
        super().__init__(model, **options)

    @abc.abstractmethod
    def _choose_faces(self, syndromes: Bits) -> Bits:
        """Shape (shots, faces): a correction for each syndrome, in faces of the model."""

    def _predict(self, syndromes: Bits) -> Bits:
        homology = self._model.lattice.homology
        observed = np.flatnonzero(np.diff(homology.indptr))
        return parities(self._choose_faces(syndromes)[:, observed], homology[observed])

    def _split(self, syndromes: Bits) -> Iterator[tuple[int, Triangulation, Bits]]:
        """Each lattice, with its index and its share of the syndromes."""
        for index, triangulation in enumerate(self._triangulations):
            yield index, triangulation, syndromes.take(triangulation.vertices, axis=1)

    def _correction(
        self, syndrome: Bits, faces: Bits, bound: float, shaded: Sequence[Flags], shading: str
    ) -> Correction:
        """Builds the result from one shot's faces, its lower bound, and the faces to shade."""
        lattice = self._model.lattice
        weight = math.fsum(lattice.weights[faces == 1])
        parts = zip(self._triangulations, self._links.parted(faces), shaded, strict=True)
        return Correction(
            errors=self._model.errors_of(np.flatnonzero(faces)),
            weight=weight,
            lower_bound=weight if weight <= bound * (1 + 2 * ROUNDING) else float(bound),
            observables=parities(faces, lattice.homology) ^ self._model.presumed_observables,
            _layers=tuple(
                Layer(each, syndrome[each.vertices], chosen, flags, shading)
                for each, chosen, flags in parts
            ),
        )


def checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"Expected {name} to be True or False, but got {value!r}.")
    return bool(value)


def checked_integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    is_integer = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not (is_integer and least <= value <= most):
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"Expected {name} to be an integer {limits}, but got {value!r}.")
    return int(value)
