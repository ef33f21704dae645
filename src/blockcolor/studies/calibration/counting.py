"""Counts, in one pass over the shots, all that a fit and its report need from them."""

import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Ints, Words

# Shots times detectors that are counted at once. It bounds the memory, and keeps them in the cache.
BITS_PER_BLOCK = 2**23


class Counts(NamedTuple):
    """The shots in which each detector fired, each pair fired together, and each pattern showed.

    Attributes:
        patterns: A row for each kind of neighbourhood. Bit k of a column is its kth detector.
    """

    shots: int
    singles: Ints
    pairs: Ints
    patterns: Ints

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*map(operator.add, self, other))


def counts_of(batches: Iterable[Bits], pairs: Ints, members: Ints, kinds: Ints) -> Counts:
    """`members` has the detectors of each neighbourhood, and `kinds` the row that it adds to."""
    shots, singles, both = 0, np.zeros(len(members), np.int64), np.zeros(len(pairs), np.int64)
    patterns = np.zeros((kinds.max() + 1, 2 ** members.shape[1]), dtype=np.int64)
    size = 64 * max(BITS_PER_BLOCK // (64 * len(members)), 1)
    for batch in batches:
        for start in range(0, len(batch), size):
            columns = np.array(batch[start : start + size].T, order="C")
            _add_patterns(columns, members, kinds, patterns)
            padded = np.pad(columns, ((0, 0), (0, -columns.shape[1] % 64)))
            words = np.packbits(padded, axis=1).view(np.uint64)
            singles += np.bitwise_count(words).sum(axis=1, dtype=np.int64)
            _add_pairs(words, pairs, both)
            shots += columns.shape[1]
    return Counts(shots, singles, both, patterns)


@kernel
def _add_patterns(columns: Bits, members: Ints, kinds: Ints, counts: Ints) -> None:
    patterns = np.zeros(columns.shape[1], dtype=np.uint32)
    for row in range(len(members)):
        for place in range(members.shape[1]):
            column = columns[members[row, place]]
            for shot in range(len(patterns)):
                patterns[shot] |= column[shot] << place
        for shot in range(len(patterns)):
            counts[kinds[row], patterns[shot]] += 1
            patterns[shot] = 0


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
