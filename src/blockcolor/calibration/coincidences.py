"""Counts, in one pass over the shots, how often pairs of detectors fire together."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Floats, Ints, Words

# Shots times detectors that are counted at once. It bounds the memory, and keeps them in the cache.
BITS_PER_BLOCK = 2**23


class Coincidences(NamedTuple):
    """The shots in which each detector fired, and those in which both of each pair did."""

    shots: int
    singles: Ints
    pairs: Ints

    @property
    def means(self) -> Floats:
        """Of each detector's sign, which is -1 if it fired and 1 if not."""
        return 1 - 2 * self.singles / max(self.shots, 1)

    def covariances(self, pairs: Ints) -> Floats:
        """Of the two signs of each pair, which must be the first of those that were counted."""
        first, second = self.singles[pairs].T
        excess = self.pairs[: len(pairs)] - first / max(self.shots, 1) * second
        return np.asarray(4 * excess / max(self.shots - 1, 1))


def count_coincidences(batches: Iterable[Bits], presumed: Bits, pairs: Ints) -> Coincidences:
    """`pairs` has shape (any, 2). A detector counts as firing if it differs from `presumed`."""
    shots, singles, both = 0, np.zeros(len(presumed), np.int64), np.zeros(len(pairs), np.int64)
    size = 64 * max(BITS_PER_BLOCK // (64 * max(len(presumed), 1)), 1)
    for batch in batches:
        for start in range(0, len(batch), size):
            block = batch[start : start + size] ^ presumed
            columns = np.packbits(np.pad(block.T, ((0, 0), (0, -len(block) % 64))), axis=1)
            words = np.ascontiguousarray(columns).view(np.uint64)
            singles += np.bitwise_count(words).sum(axis=1, dtype=np.int64)
            _add_pairs(words, pairs, both)
            shots += len(block)
    return Coincidences(shots, singles, both)


@kernel
def _add_pairs(words: Words, pairs: Ints, counts: Ints) -> None:
    for pair in range(len(pairs)):
        first, second, count = words[pairs[pair, 0]], words[pairs[pair, 1]], 0
        for word in range(len(first)):
            both = first[word] & second[word]
            while both:  # LLVM turns this loop into one instruction.
                both &= both - np.uint64(1)
                count += 1
        counts[pair] += count
