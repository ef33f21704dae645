"""A model's noise as a Poisson process, whose rates can be raised by a scale.

Dropping each fault of a shot at one scale with some probability gives a shot at a lower scale, and
adding fresh faults undoes that. The random moves, `redrawn` and `nudged`, are reversible and leave
the distribution of shots as it is.
"""

from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.random import Generator

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.lattice import Incidence
from blockcolor.studies.rare.faults import FaultLists

# An error of probability 1/2 would need an infinite rate. This rate comes within 1e-9 of 1/2.
MAX_RATE = 10.0
# A scale raises no rate beyond this, at which a face happens in 43% of shots. Otherwise the likely
# errors would flood every shot long before the unlikely ones appeared.
SATURATED_RATE = 1.0


class Noise:
    """Draws shots from a model at any scale, and changes their faults at random.

    Attributes:
        rates: For each face, the mean of a Poisson count. It is chosen so that the count is odd
            with the face's probability.
        total: The mean number of faults in a shot.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.model = model
        lattice = model.lattice
        self.rates: Floats = np.arctanh(np.minimum(np.exp(-lattice.weights), np.tanh(MAX_RATE)))
        self.total = float(self.rates.sum())
        self.vertices_of = Incidence.of(lattice.faces)
        self.faces_of = Incidence.of(scipy.sparse.csr_array(lattice.faces.T))
        self.degrees: Ints = np.diff(lattice.faces.indptr)
        self._observables_of = Incidence.of(lattice.homology)
        self._scaled = _Scaled(self, 1.0)

    def seen(self, shots: FaultLists) -> tuple[Bits, Bits]:
        """The detection events and the observables' flips, both packed."""
        return (
            _packed(shots, self.vertices_of, self.model.presumed_syndrome),
            _packed(shots, self._observables_of, self.model.presumed_observables),
        )

    def rates_at(self, scale: float) -> Floats:
        return np.asarray(np.maximum(np.minimum(scale * self.rates, SATURATED_RATE), self.rates))

    def total_at(self, scale: float) -> float:
        return float(self._at(scale).cumulative[-1:].sum())

    def unsaturated_total(self, scale: float) -> float:
        """The sum of the model's own rates, over the faces that a higher scale would raise."""
        return float(self.rates[scale * self.rates < SATURATED_RATE].sum())

    def fresh(self, rng: Generator, count: int, scale: float) -> FaultLists:
        return sampled_faults(rng, count, self._at(scale).cumulative)

    def thinned(self, rng: Generator, shots: FaultLists, scale: float, lower: float) -> FaultLists:
        chances = (self.rates_at(lower) / self.rates_at(scale))[shots.faces]
        return shots.with_faults(rng.random(len(chances)) < chances)

    def redrawn(self, rng: Generator, shots: FaultLists, share: float, scale: float) -> FaultLists:
        kept = shots.with_faults(rng.random(len(shots.faces)) >= share)
        return kept + sampled_faults(rng, shots.count, share * self._at(scale).cumulative)

    def nudged(self, rng: Generator, shots: FaultLists, share: float, scale: float) -> FaultLists:
        """Moves some faults to another face at one of their vertices, under Metropolis's rule."""
        faces = shots.faces.copy()
        moved = np.flatnonzero((rng.random(len(faces)) < share) & (self.degrees[faces] > 0))
        old = faces[moved]
        starts, members = self.vertices_of
        pivots = members[starts[old] + rng.integers(self.degrees[old])]
        starts, members = self.faces_of
        first, stop = starts[pivots].astype(np.int64), starts[pivots + 1].astype(np.int64)
        along = self._at(scale).along
        low, high = along[first], along[stop]
        places = np.searchsorted(along, low + rng.random(len(old)) * (high - low)) - 1
        new = members[np.clip(places, first, stop - 1)]
        is_taken = rng.random(len(old)) * self.degrees[new] < self.degrees[old]
        faces[moved] = np.where(is_taken, new, old)
        return FaultLists(shots.count, shots.owners, faces)

    def _at(self, scale: float) -> "_Scaled":
        if self._scaled.scale != scale:
            self._scaled = _Scaled(self, scale)
        return self._scaled


class _Scaled:
    """Running sums of the rates at one scale, from which faces are drawn."""

    def __init__(self, noise: Noise, scale: float) -> None:
        self.scale, self._rates, self._stars = scale, noise.rates_at(scale), noise.faces_of.members
        self.cumulative: Floats = np.cumsum(self._rates)

    @cached_property
    def along(self) -> Floats:
        """The running sum of the rates over the faces of each vertex, one vertex after another."""
        return np.append(0.0, np.cumsum(self._rates[self._stars]))


def sampled_faults(rng: Generator, count: int, cumulative: Floats) -> FaultLists:
    """Samples `count` shots, given the running sums of the faces' rates."""
    owners = np.repeat(np.arange(count), rng.poisson(cumulative[-1:].sum(), count))
    return FaultLists(count, owners, drawn(rng, cumulative, len(owners)))


def drawn(rng: Generator, cumulative: Floats, count: int) -> Ints:
    """Draws indices in proportion to the numbers whose running sums are given."""
    return np.searchsorted(cumulative[:-1], rng.random(count) * cumulative[-1:], side="right")


def resampled(rng: Generator, weights: Floats, count: int) -> Ints:
    """Draws indices in proportion to the weights, by systematic resampling for low variance."""
    cumulative = np.cumsum(weights)
    places = (rng.random() + np.arange(count)) * cumulative[-1] / count
    return np.asarray(np.searchsorted(cumulative[:-1], places, side="right"))


def _packed(shots: FaultLists, targets: Incidence, presumed: Bits) -> Bits:
    rows = np.tile(np.packbits(presumed, bitorder="little"), (shots.count, 1))
    _flip(rows, shots.owners.astype(np.int64), shots.faces.astype(np.int64), targets)
    return rows


@kernel
def _flip(rows: Bits, owners: Ints, faces: Ints, targets: Incidence) -> None:
    for fault, face in enumerate(faces):
        for target in targets.members[targets.starts[face] : targets.starts[face + 1]]:
            rows[owners[fault], target >> 3] ^= 1 << (target & 7)
