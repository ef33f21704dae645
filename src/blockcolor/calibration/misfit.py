"""Says in plain words what a fitted model fails to explain in the shots."""

from typing import NamedTuple

import numpy as np
import scipy.special

from blockcolor.arrays import Floats, Ints
from blockcolor.calibration.coincidences import Coincidences
from blockcolor.calibration.equations import residuals

# Pairs that share no face are counted too, nearest in their numbering first, up to this many.
MAX_OTHER_PAIRS = 1_000_000
# How often the shots of a model that is right may get a remark, for each kind of remark.
FALSE_ALARMS = 0.01
NAMED = 3


class _Group(NamedTuple):
    """Some detectors or pairs, with how often each fired and how often the model says it should."""

    what: str
    hint: str
    members: Ints
    counts: Floats
    expected: Floats
    scores: Floats


def other_pairs(pairs: Ints, count: int) -> Ints:
    reach = min(max(MAX_OTHER_PAIRS // max(count, 1), 1), max(count - 1, 0))
    first = np.repeat(np.arange(count), reach)
    second = first + np.tile(np.arange(1, reach + 1), count)
    is_other = (second < count) & ~np.isin(first * count + second, pairs @ [count, 1])
    return np.column_stack([first[is_other], second[is_other]])


def remarks_on(sums: Floats, pairs: Ints, seen: Coincidences, coordinates: Floats) -> list[str]:
    """`sums` is as `residuals` takes it, but leaves out the last pairs, which share no face."""
    count, shared = len(seen.singles), len(sums)
    sums = np.pad(sums, (0, count + len(pairs) - shared))
    scores = residuals(sums, pairs, seen).scores
    means = np.exp(-sums[:count])
    covariances = means[pairs].prod(axis=1) * np.expm1(np.minimum(2 * sums[count:], 100))
    by_chance = (seen.singles / max(seen.shots, 1))[pairs].prod(axis=1)
    expected = seen.shots * np.append((1 - means) / 2, by_chance + covariances / 4)
    columns = (np.append(seen.singles, seen.pairs), expected, scores)
    alone, linked, unlinked = zip(*(np.split(c, [count, shared]) for c in columns), strict=True)
    groups = [
        _Group(
            "detectors fire more or less often than the fitted noise says",
            "The noise may change from round to round, which the fit does not follow.",
            np.arange(count)[:, np.newaxis],
            *alone,
        ),
        _Group(
            "pairs of detectors that share an error fire together more or less often than it says",
            "Some gates may favour other Paulis than their channels do.",
            pairs[: shared - count],
            *linked,
        ),
        _Group(
            "pairs of detectors fire together although no error in the circuit links them",
            "Leakage, crosstalk and drift are the usual causes.",
            pairs[shared - count :],
            *unlinked,
        ),
    ]
    return [remark for each in groups if (remark := _remark(each, seen.shots, coordinates))]


def _remark(group: _Group, shots: int, coordinates: Floats) -> str:
    if not len(group.scores):
        return ""
    bound = -scipy.special.ndtri(FALSE_ALARMS / 2 / len(group.scores))
    # Small counts have long tails, so the Poisson deviance must pass the bound too.
    deviances = 2 * scipy.special.kl_div(group.counts, np.maximum(group.expected, 1e-9))
    sizes = np.minimum(np.abs(group.scores), np.sqrt(np.maximum(deviances, 0)))
    if not (total := np.count_nonzero(sizes > bound)):
        return ""
    worst = [
        f"{' with '.join(_named(each, coordinates) for each in group.members[k])} in "
        f"{group.counts[k] / shots:.2%} of shots, against {group.expected[k] / shots:.2%}"
        for k in np.argsort(-sizes)[: min(total, NAMED)]
    ]
    return f"{total} of {len(sizes)} {group.what}. {group.hint} The worst: {'; '.join(worst)}."


def _named(detector: int, coordinates: Floats) -> str:
    place = ", ".join(f"{each:g}" for each in coordinates[detector] if np.isfinite(each))
    return f"D{detector}" + f" ({place})" * bool(place)
