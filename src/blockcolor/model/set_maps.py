"""Linear maps modulo 2 on sets held as bits. On a few rows, sparse matrices are all overhead."""

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor._numba.vectors import trailing_zeros
from blockcolor.arrays import Bits, Ints, SparseBits, Words
from blockcolor.model.face_sets import toggle
from blockcolor.model.lattice import Incidence, from_places


class SetMap:
    """Takes a set of a matrix's rows to their sum, for each row of a batch."""

    def __init__(self, matrix: SparseBits) -> None:
        self._rows, self._count = Incidence.of(matrix), int(matrix.shape[1])

    @classmethod
    def renaming(cls, names: Ints, count: int) -> "SetMap":
        """Member k becomes `names[k]`, of `count`."""
        return cls(from_places(count * np.arange(len(names)) + names, count, (len(names), count)))

    def __call__(self, sets: Words) -> Words:
        sums = no_sets(len(sets), self._count)
        _add_rows(self._rows, np.ascontiguousarray(sets), sums)
        return sums

    def bits(self, sets: Words) -> Bits:
        """The same sums, with a byte for each column."""
        packed = self(sets).view(np.uint8)
        return np.unpackbits(packed, axis=1, count=self._count, bitorder="little")


def no_sets(count: int, members: int) -> Words:
    return np.zeros((count, members // 64 + 1), dtype=np.uint64)


@kernel
def _add_rows(rows: Incidence, sets: Words, sums: Words) -> None:
    for index in range(len(sets)):
        for word in range(sets.shape[1]):
            left = sets[index, word]
            while left:
                row = 64 * word + trailing_zeros(left)
                left &= left - np.uint64(1)
                for entry in range(rows.starts[row], rows.starts[row + 1]):
                    toggle(sums[index], rows.members[entry])
