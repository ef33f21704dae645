"""Slow, obvious twins of the kernels, and random models to compare them on."""

import os
from collections import defaultdict

import numpy as np
import scipy.sparse
import scipy.stats
import stim
from hypothesis import strategies as st

ORDINARY_PROBABILITY = st.floats(0.001, 0.45)
# A statistical test has to pass on any seed. Set this variable to try another.
SEED = int(os.environ.get("BLOCKCOLOR_TEST_SEED", "0"))
# The chance that a bound on a count rejects a decoder that is as good as it should be.
FALSE_ALARM = 0.002


def errors_of(dem):
    """Detector matrix, observable matrix and probabilities, a row for each flattened error."""
    errors = [each for each in dem.flattened() if each.type == "error"]
    detectors = np.zeros((len(errors), dem.num_detectors), dtype=np.uint8)
    observables = np.zeros((len(errors), dem.num_observables), dtype=np.uint8)
    for row, error in enumerate(errors):
        for target in error.targets_copy():
            if target.is_relative_detector_id():
                detectors[row, target.val] ^= 1
            elif target.is_logical_observable_id():
                observables[row, target.val] ^= 1
    return detectors, observables, np.array([error.args_copy()[0] for error in errors])


def subsets(count):
    return (np.arange(2**count)[:, np.newaxis] >> np.arange(count)[::-1] & 1).astype(np.uint8)


def class_log_probabilities(dem):
    """{syndrome: {observables: ln P}} over every set of errors that can happen."""
    detectors, observables, probabilities = errors_of(dem)
    chosen = subsets(len(probabilities))
    with np.errstate(divide="ignore"):
        logs = np.where(chosen, np.log(probabilities), np.log1p(-probabilities)).sum(axis=1)
    chosen, logs = chosen[logs > -np.inf], logs[logs > -np.inf]
    effects = chosen @ np.hstack([detectors, observables]) % 2
    numbers = effects @ (1 << np.arange(effects.shape[1]))
    order = np.argsort(numbers)
    starts = np.unique(numbers[order], return_index=True)[1]
    sums, count = np.logaddexp.reduceat(logs[order], starts), detectors.shape[1]
    table = defaultdict(dict)
    for effect, log in zip(effects[order[starts]].tolist(), sums.tolist(), strict=True):
        table[tuple(effect[:count])][tuple(effect[count:])] = log
    return dict(table)


@st.composite
def small_dems(draw, max_observables=3, probabilities=ORDINARY_PROBABILITY):
    """Up to 11 errors on up to 7 detectors, with repeated targets and empty errors."""
    num_detectors = draw(st.integers(1, 7))
    num_observables = draw(st.integers(1, max_observables))
    lines = [f"detector D{num_detectors - 1}", f"logical_observable L{num_observables - 1}"]
    for _ in range(draw(st.integers(1, 11))):
        probability = draw(probabilities)
        detectors = draw(st.lists(st.integers(0, num_detectors - 1), max_size=4))
        observables = draw(st.lists(st.integers(0, num_observables - 1), max_size=2))
        targets = [f"D{each}" for each in detectors] + [f"L{each}" for each in observables]
        lines.append(f"error({probability}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def sampled(circuit, shots, seed=SEED):
    """The circuit's model, with detection events and observable flips as uint8."""
    events, flips = circuit.compile_detector_sampler(seed=seed).sample(
        shots, separate_observables=True
    )
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    return dem, events.astype(np.uint8), flips.astype(np.uint8)


def failures(predictions, flips):
    return int((predictions != flips).any(axis=1).sum())


def relabelled(dem, seed):
    """The model with errors and detectors shuffled and no coordinates, and its column order."""
    random = np.random.default_rng(seed)
    columns = random.permutation(dem.num_detectors)
    detectors, observables, probabilities = errors_of(dem)
    lines = [f"detector D{dem.num_detectors - 1}"]
    for row in random.permutation(len(probabilities)):
        targets = [f"D{each}" for each in np.flatnonzero(detectors[row, columns])]
        targets += [f"L{each}" for each in np.flatnonzero(observables[row])]
        lines.append(f"error({probabilities[row]}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines)), columns


def sparse_errors_of(dem):
    """As `errors_of` for large models, with detectors and observables side by side."""
    rows, columns, probabilities, count = [], [], [], dem.num_detectors
    for line in str(dem.flattened()).splitlines():
        if line.startswith("error"):
            head, *targets = line.replace(" ^", "").split()
            rows += [len(probabilities)] * len(targets)
            columns += [int(each[1:]) + (each[0] == "L") * count for each in targets]
            probabilities.append(float(head[6:-1]))
    shape = (len(probabilities), dem.num_detectors + dem.num_observables)
    effects = scipy.sparse.csr_array((np.ones(len(rows), dtype=int), (rows, columns)), shape)
    effects.data %= 2
    effects.eliminate_zeros()
    return effects, np.array(probabilities)


def sampled_from(dem, shots, seed=SEED):
    events, flips, _ = dem.compile_sampler(seed=seed).sample(shots)
    return events.astype(np.uint8), flips.astype(np.uint8)


def at_most(expected):
    """The count that rare events with this mean exceed only by a false alarm."""
    return int(scipy.stats.poisson.isf(FALSE_ALARM, max(expected, FALSE_ALARM * 2)))


def is_calibrated(is_wrong, gaps, factor=2):
    """False if the counts show that gaps mispredict failures by this factor, in some range."""
    for is_in in (gaps < 2, (gaps >= 2) & (gaps < 5), gaps >= 5):
        seen, predicted = is_wrong[is_in].sum(), (1 / (1 + np.exp(gaps[is_in]))).sum()
        is_too_few = scipy.stats.poisson.cdf(seen, predicted / factor) < FALSE_ALARM
        if is_too_few or seen > at_most(factor * predicted):
            return False
    return True


def _chance_of_as_many_failures(ours, theirs, flips, factor):
    """A sign test on the shots that only one of two decoders fails, which is far sharper than
    comparing totals. Its hypothesis is that ours fails `factor` times as often as theirs."""
    wrong, also_wrong = ((each != flips).any(axis=1) for each in (ours, theirs))
    only_ours, only_theirs = (wrong & ~also_wrong).sum(), (also_wrong & ~wrong).sum()
    differing, total = only_ours + only_theirs, wrong.sum() + also_wrong.sum()
    excess = total * (factor - 1) / (factor + 1)
    share = np.clip(0.5 + excess / (2 * max(differing, 1)), 0, 1)
    return scipy.stats.binom.sf(only_ours - 1, differing, share)


def is_no_worse(ours, theirs, flips):
    """False if the counts show that ours fails more often. Few failures can show little."""
    return _chance_of_as_many_failures(ours, theirs, flips, 1) > FALSE_ALARM


def is_better(ours, theirs, flips, factor=1.0):
    """True only if the counts show that ours fails less than `factor` times as often as theirs.

    With a factor above 1 this is the strict form of `is_no_worse`, since too few failures fail it.
    """
    return _chance_of_as_many_failures(theirs, ours, flips, 1 / factor) < FALSE_ALARM


def has_logical_error(dem, weight):
    """Whether up to `weight` errors, 1 to 4, flip an observable unseen. Meets in the middle."""
    shift = dem.num_observables
    singles = {0} | {
        sum(1 << (t.val + shift * t.is_relative_detector_id()) for t in error.targets_copy())
        for error in dem.flattened()
        if error.type == "error"
    }
    doubles = {first ^ second for first in singles for second in singles} if weight > 2 else None
    left, right = (({0}, singles, doubles)[half] for half in ((weight + 1) // 2, weight // 2))
    seen = {effect >> shift: effect for effect in right}
    return any(seen.get(effect >> shift, effect) != effect for effect in left)
