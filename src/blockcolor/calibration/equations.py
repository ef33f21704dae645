"""What the sites' strengths say about how often detectors fire, alone and in pairs.

Give a detector the sign -1 if it fires. Its mean is exp(-y), where y sums the strengths of the
faces that flip it. The signs of two detectors have the covariance m1 m2 (exp(2 y) - 1), where m1
and m2 are their means and y sums the faces that flip both. Each y is linear in the sites.

Pair statistics for matching graphs are due to Spitz and others (arXiv:1712.02360). Here the faces
are tied to gates, so those that flip three or more detectors come out right too.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Floats, Ints, SparseBits
from blockcolor.calibration.coincidences import Coincidences
from blockcolor.model.lattice import groups
from blockcolor.model.limits import MAX_TARGETS, check_size
from blockcolor.model.strengths import Strengths

# A detector whose y is larger fires at random, as far as any number of shots could tell.
_RANDOM = 30.0


class Residuals(NamedTuple):
    """An entry for each detector, and then for each pair.

    Attributes:
        scores: Observed less expected, in standard deviations.
        slopes: How fast the expected value grows with y, in the same units.
    """

    scores: Floats
    slopes: Floats


class Equations(NamedTuple):
    """One for each detector, and then one for each of the `pairs` that share a face.

    Attributes:
        faces: A sparse row for each equation, of the faces that its y sums.
        strengths: What each site adds to each face.
        table: The product of those two: what each site adds to each y.
    """

    pairs: Ints
    faces: SparseBits
    strengths: Any
    table: Any

    @classmethod
    def of(cls, strengths: Strengths) -> "Equations":
        faces = strengths.model.lattice.faces
        pairs, shared = _pairs_sharing(faces)
        summed = scipy.sparse.vstack([faces.T, shared], format="csr")
        return cls(pairs, summed, strengths.table, summed @ strengths.table)

    def overcounting(self, factors: Floats, slopes: Floats, shots: int, changes: Floats) -> float:
        """By what factor it overrates the evidence to take the equations as independent.

        One face fires several detectors and pairs at once, so their chance errors go together. This
        compares the true variance with the supposed one, along these `changes` to the log factors.
        """
        moves = slopes[:, np.newaxis] * (self.table @ (factors[:, np.newaxis] * changes))
        variances = 2 * (self.strengths @ factors) / max(shots, 1)
        together = variances @ ((self.faces.T @ (slopes[:, np.newaxis] * moves)) ** 2).sum(axis=1)
        squares = (moves**2).sum(axis=1)
        apart = (slopes**2 * (self.faces @ variances)) @ squares
        return max(1 + float(together - apart) / max(float(squares.sum()), 1e-300), 1.0)


def residuals(sums: Floats, pairs: Ints, seen: Coincidences) -> Residuals:
    """`sums` has the y of each detector and then of each pair.

    Variances come from the model, since with few shots the observed ones are often zero. Each gets
    one shot's worth more, so that an event which the model rules out has a finite score.
    """
    shots, count = max(seen.shots, 1), len(seen.singles)
    own, shared = np.split(np.minimum(sums, _RANDOM), [count])
    means = np.exp(-own)
    spreads = np.sqrt((1 - means**2 + 4 / shots) / shots)
    first, second = means[pairs].T
    joint = first * second * np.exp(2 * shared)
    covariances = joint - first * second
    fourth_moments = (1 - first**2) * (1 - second**2) + 4 * first * second * covariances
    pair_spreads = np.sqrt((np.maximum(fourth_moments - covariances**2, 0) + 16 / shots) / shots)
    excess = np.append(means - seen.means, seen.covariances(pairs) - covariances)
    spreads = np.append(spreads, pair_spreads)
    # One shot has no covariance, and none has no mean either.
    is_known = np.repeat([seen.shots > 0, seen.shots > 1], [count, len(pairs)])
    return Residuals(is_known * excess / spreads, is_known * np.append(means, 2 * joint) / spreads)


def _pairs_sharing(faces: SparseBits) -> tuple[Ints, SparseBits]:
    """The pairs of detectors that share a face, and for each, the faces that it shares."""
    sizes, count = np.diff(faces.indptr).astype(np.int64), faces.shape[1]
    check_size("pairs of detectors in its errors", int(sizes @ (sizes - 1) // 2), MAX_TARGETS // 4)
    keys, owners = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)]
    for size, rows in groups(sizes).items():
        vertices = faces.indices[faces.indptr[rows, np.newaxis] + np.arange(size)].astype(np.int64)
        first, second = np.triu_indices(size, 1)
        keys.append((vertices[:, first] * count + vertices[:, second]).ravel())
        owners.append(np.repeat(rows, len(first)))
    distinct, places = np.unique(np.concatenate(keys), return_inverse=True)
    entries = (np.ones(len(places), dtype=np.uint8), (places, np.concatenate(owners)))
    shared = scipy.sparse.csr_array(entries, (len(distinct), len(sizes)))
    return np.column_stack(np.divmod(distinct, max(count, 1))), shared
