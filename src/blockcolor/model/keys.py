"""Finds rows of a sparse bit matrix by their contents."""

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Floats, Ints, SparseBits, Words
from blockcolor.model.lattice import Incidence, Lattice

ABSENT = -1


def row_keys(*matrices: SparseBits, seed: int = 0) -> Words:
    """64 random bits for each row of the matrices side by side: the XOR of a key for each entry.

    So the key of a sum of rows is the XOR of their keys, and the key of an empty row is 0.
    """
    random = np.random.default_rng(seed)
    keys = np.zeros(matrices[0].shape[0], dtype=np.uint64)
    for matrix in matrices:
        column_keys = random.integers(2**64, size=matrix.shape[1], dtype=np.uint64)
        _add_keys(Incidence.of(matrix), column_keys, keys)
    return keys


def class_labels(homology: SparseBits) -> Ints:
    """Up to 32 observables have a bit each. More are hashed."""
    if homology.shape[1] > 32:
        return row_keys(homology).astype(np.uint32)
    labels: Ints = homology @ (1 << np.arange(homology.shape[1])).astype(np.uint32)
    return labels


def find_rows(wanted: Words, keys: Words, candidates: Ints) -> Ints:
    """For each wanted key, the first of the candidate rows that has it, or `ABSENT`."""
    if not len(candidates):
        return np.full(len(wanted), ABSENT)
    ordered = candidates[np.argsort(keys[candidates], kind="stable")]
    nearest = ordered[np.minimum(np.searchsorted(keys[ordered], wanted), len(ordered) - 1)]
    return np.where(keys[nearest] == wanted, nearest, ABSENT)


def same_faces(lattice: Lattice, other: Lattice) -> Ints:
    """For each face of a lattice, the face of the other that has the same effect, or `ABSENT`."""
    wanted, keys = (row_keys(each.faces, each.homology) for each in (lattice, other))
    return find_rows(wanted, keys, np.arange(len(keys)))


def equal_rows(matrices: tuple[SparseBits, ...], rows: Ints, merits: Floats) -> tuple[Ints, Ints]:
    """Sorts these rows, which must ascend, into sets that are equal in the matrices side by side.

    Returns:
        The set of every row, or `ABSENT`; and the row with the most merit in each, ascending.
    """
    # Among millions of rows 64 bits could collide, and a collision would merge two faces.
    high, low = (row_keys(*matrices, seed=seed) for seed in (0, 1))
    table = np.full(2 << len(rows).bit_length(), ABSENT, dtype=np.int32)
    labels = np.full(len(merits), ABSENT, dtype=np.int32)
    _find_best(
        high, low, rows.astype(np.int32), merits.astype(np.float64, copy=False), table, labels
    )
    is_best = labels == np.arange(len(labels), dtype=np.int32)
    numbers = np.append(np.cumsum(is_best, dtype=np.int32) - 1, np.int32(ABSENT))
    return numbers[labels], np.flatnonzero(is_best).astype(np.int32)


@kernel
def _add_keys(rows: Incidence, column_keys: Words, keys: Words) -> None:
    for row in range(len(keys)):
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            keys[row] ^= column_keys[rows.members[entry]]


@kernel
def _find_best(
    high: Words, low: Words, rows: Ints, merits: Floats, table: Ints, best: Ints
) -> None:
    """For each row, the best of those with its keys, by a hash table with linear probing."""
    mask = len(table) - 1
    for row in rows:
        place = np.int64(high[row] >> np.uint64(1)) & mask
        while table[place] >= 0 and (
            high[table[place]] != high[row] or low[table[place]] != low[row]
        ):
            place = place + 1 & mask
        if table[place] < 0 or merits[row] > merits[table[place]]:
            table[place] = row
        best[row] = place
    for row in rows:
        best[row] = table[best[row]]
