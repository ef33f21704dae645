"""Says in plain words what a fitted model fails to explain in the shots."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.special
import stim

from blockcolor.arrays import Flags, Floats, Ints, SparseBits
from blockcolor.gates.abridgement import Abridgement
from blockcolor.model.lattice import Lattice
from blockcolor.model.limits import MAX_TARGETS, check_size
from blockcolor.studies.calibration.counting import Counts

# Pairs that share no face are counted too, nearest in their numbering first, up to this many.
MAX_OTHER_PAIRS = 1_000_000
# How often the shots of a model that is right may get a remark, for each kind of remark.
FALSE_ALARMS = 0.01
NAMED = 3


class _Firings(NamedTuple):
    """Some detectors or pairs, with how often each fired and how often the model says it should."""

    what: str
    hint: str
    members: Ints
    counts: Floats
    expected: Floats
    scores: Floats


class Pairs(NamedTuple):
    """Those to count, of shape (any, 2). The first `linked` of them share a face.

    Attributes:
        twins: For each detector, the one that is like it in the lattice of the abridged circuit.
    """

    members: Ints
    linked: int
    twins: Ints

    @classmethod
    def of(cls, faces: SparseBits, abridgement: Abridgement) -> "Pairs":
        sizes, count = np.diff(faces.indptr).astype(np.int64), len(abridgement.twins)
        check_size("pairs of detectors in its errors", int(sizes @ sizes) // 2, MAX_TARGETS)
        links = scipy.sparse.triu(faces.T.astype(bool) @ faces.astype(bool), 1, format="csr")
        linked = np.column_stack(links[abridgement.twins].nonzero()).astype(np.int64)
        linked[:, 1] += abridgement.shifts[linked[:, 0]]
        reach = min(max(MAX_OTHER_PAIRS // count, 1), count - 1)
        first = np.repeat(np.arange(count), reach)
        second = first + np.tile(np.arange(1, reach + 1), count)
        is_other = (second < count) & ~np.isin(first * count + second, linked @ [count, 1])
        others = np.column_stack([first[is_other], second[is_other]])
        return cls(np.concatenate([linked, others]), len(linked), abridgement.twins)


def remarks_on(
    circuit: stim.Circuit,
    lattice: Lattice,
    strengths: Floats,
    pairs: Pairs,
    seen: Counts,
    is_out: Flags,
) -> list[str]:
    """`strengths` are the fitted ones of the lattice's faces. `is_out` marks detectors to skip.

    With the sign -1 for a detector that fires, its mean is exp(-y), where y sums the strengths of
    its faces. Two have the covariance m1 m2 (exp(2 y) - 1), where y sums the faces that they share.
    """
    if seen.shots < 2:
        return []
    count, shots, (members, linked, twins) = len(is_out), seen.shots, pairs
    sums = scipy.sparse.csr_array(
        lattice.faces.T @ scipy.sparse.diags_array(strengths) @ lattice.faces
    )
    shared = np.zeros(len(members))
    if linked:
        early, late = members[:linked].T
        shared[:linked] = sums[twins[early], twins[early] + late - early]
    means = np.exp(-sums.diagonal())[twins]
    first, second = means[members].T
    covariances = first * second * np.expm1(np.minimum(2 * shared, 100))
    fourths = (1 - first**2) * (1 - second**2) + 4 * first * second * covariances
    variances = np.append((1 - means**2) / 4, np.maximum(fourths - covariances**2, 0) / 16)
    # A pair is judged by its excess over what its two detectors would give by chance.
    by_chance = (seen.singles / shots)[members].prod(axis=1)
    expected = shots * np.append((1 - means) / 2, by_chance + covariances / 4)
    counts = np.append(seen.singles, seen.pairs)
    scores = (counts - expected) / np.sqrt(shots * variances + 1)
    scores[np.append(is_out, is_out[members].any(axis=1))] = 0
    parts = (np.split(each, [count, count + linked]) for each in (counts, expected, scores))
    alone, together, unlinked = zip(*parts, strict=True)
    groups = [
        _Firings(
            "detectors fire more or less often than the fitted noise says",
            "The noise may change from round to round by more than the fit follows.",
            np.arange(count)[:, np.newaxis],
            *alone,
        ),
        _Firings(
            "pairs of detectors that share an error fire together more or less often than it says",
            "Their gates may favour other Paulis than gates of that kind do elsewhere.",
            members[:linked],
            *together,
        ),
        _Firings(
            "pairs of detectors fire together although no error in the circuit links them",
            "Leakage, crosstalk and drift are the usual causes.",
            members[linked:],
            *unlinked,
        ),
    ]
    return [remark for each in groups if (remark := _remark(each, shots, circuit))]


def _remark(group: _Firings, shots: int, circuit: stim.Circuit) -> str:
    if not len(group.scores):
        return ""
    bound = -scipy.special.ndtri(FALSE_ALARMS / 2 / len(group.scores))
    # Small counts have long tails, so the Poisson deviance must pass the bound too.
    deviances = 2 * scipy.special.kl_div(group.counts, np.maximum(group.expected, 1e-9))
    sizes = np.minimum(np.abs(group.scores), np.sqrt(np.maximum(deviances, 0)))
    if not (total := np.count_nonzero(sizes > bound)):
        return ""
    worst = [
        f"{' with '.join(_named(int(each), circuit) for each in group.members[k])} in "
        f"{group.counts[k] / shots:.2%} of shots, against {group.expected[k] / shots:.2%}"
        for k in np.argsort(-sizes)[: min(total, NAMED)]
    ]
    return f"{total} of {len(sizes)} {group.what}. {group.hint} The worst: {'; '.join(worst)}."


def _named(detector: int, circuit: stim.Circuit) -> str:
    place = ", ".join(
        f"{each:g}" for each in circuit.get_detector_coordinates([detector])[detector]
    )
    return f"D{detector}" + f" ({place})" * bool(place)
