"""Chooses a correction on each lattice so that together they flip prescribed observables."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Bits
from blockcolor.model.lattice import Lattice, parities


class _Selection(NamedTuple):
    weight: float
    rows: tuple[int, ...]


def steered(
    lattices: Sequence[Lattice], candidates: Sequence[Bits], homology: Bits
) -> list[Bits] | None:
    """Picks a row of each lattice's `candidates`, so that together they flip `homology`.

    It returns the lightest such choice, or None if there is none.
    """
    flips = [
        [_as_integer(row) for row in parities(rows, lattice.homology)]
        for lattice, rows in zip(lattices, candidates, strict=True)
    ]
    # For each set of observables still to be flipped: the least weight, and the rows so far.
    selections = {_as_integer(homology): _Selection(0.0, ())}
    for index, (lattice, rows) in enumerate(zip(lattices, candidates, strict=True)):
        weights = rows @ lattice.weights
        changeable = 0
        for later in itertools.chain(*flips[index + 1 :]):
            changeable |= later
        earlier, selections = selections, {}
        for (wrong, selection), row in itertools.product(earlier.items(), range(len(rows))):
            left = wrong ^ flips[index][row]
            longer = _Selection(selection.weight + weights[row], (*selection.rows, row))
            if not left & ~changeable:
                selections[left] = min(longer, selections.get(left, longer))
    if 0 not in selections:
        return None
    return [rows[row] for rows, row in zip(candidates, selections[0].rows, strict=True)]


def _as_integer(flips: Bits) -> int:
    return int.from_bytes(np.packbits(flips).tobytes())
