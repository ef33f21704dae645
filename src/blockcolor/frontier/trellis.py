"""Plans the exact sum over each homology class.

The corrections of a syndrome are any one of them plus a cycle: a set of faces that flips no
vertex. Take a basis of cycles that are each as short as possible in sweep order. Then a pattern of
parities on the frontier is a choice among the basis cycles that straddle it, and no table entry is
spent on a pattern that cannot occur. A cycle that flips an observable stays open to the end, so the
last table has an entry for each class. Nothing in the plan depends on the syndrome.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.model.lattice import Lattice

# One pass over the table adds up to this many faces, and tabulates their 2^n products.
MAX_STEP_FACES = 4
NOTHING = -1

_STEP = np.dtype(
    [
        ("first", np.int64),  # The position of its first face in the order.
        ("count", np.int64),
        ("width", np.int64),  # The bits of the table before it.
        ("closed_bit", np.int64),  # The table bit that it sums out, or NOTHING.
        ("closed_faces", np.int64),  # Which of its faces are in that cycle.
        ("opened_faces", np.int64),  # The same for the cycle that it opens, or NOTHING.
    ]
)


class Trellis(NamedTuple):
    """The passes of a sweep. Each opens at most one cycle and closes at most one.

    Attributes:
        carries: Entry (step, k) is the step's faces in the sum of the lowest k + 1 cycles that stay
            open: what changes when a count over those cycles carries into bit k.
        class_flips: Shape (bits of the last table, observables).
    """

    order: Ints
    steps: np.ndarray
    carries: Bits
    class_flips: Bits

    @property
    def widest(self) -> int:
        return int(self.carries.shape[1]) - 1


class Ranking(NamedTuple):
    """For each shot, the last table's largest entry, and ln(its mass / the runner-up's).

    Attributes:
        masses: ln of each entry's, up to a constant, if asked for. Else it has no columns.
    """

    best: Ints
    gaps: Floats
    masses: Floats

    @classmethod
    def blank(cls, trellis: Trellis, shots: int, *, with_masses: bool) -> "Ranking":
        masses = np.empty((shots, with_masses << len(trellis.class_flips)))
        return cls(np.zeros(shots, dtype=np.int64), np.full(shots, np.nan), masses)


class Cycle(NamedTuple):
    """Bit i of `members` is position i in the order, and the observables follow the faces."""

    first: int
    last: int
    members: int


@dataclass
class _Pass:
    positions: list[int] = field(default_factory=list)
    opened: Cycle | None = None
    closed: Cycle | None = None

    def faces_in(self, cycle: Cycle) -> int:
        return cycle.members >> self.positions[0] & (1 << len(self.positions)) - 1


def shortest_cycles(lattice: Lattice, order: Ints) -> list[Cycle]:
    """A basis in which no two cycles share their first position or their last."""
    effects = [0] * lattice.num_faces
    for matrix, shift in ((lattice.homology, 0), (lattice.faces, lattice.num_observables)):
        for face, column in zip(*(each.tolist() for each in matrix.nonzero()), strict=True):
            effects[face] |= 1 << column + shift
    columns = [effects[face] for face in order]
    columns += [1 << observable for observable in range(lattice.num_observables)]

    cycles = []
    pivots: dict[int, tuple[int, int, int]] = {}
    for position, effect in enumerate(columns):
        first, members = position, 1 << position
        while effect:
            pivot = effect.bit_length()
            stored = pivots.get(pivot)
            if stored is None or stored[0] < first:  # Keep whichever starts later.
                pivots[pivot] = (first, effect, members)
            if stored is None:
                break
            first, effect, members = min(first, stored[0]), effect ^ stored[1], members ^ stored[2]
        else:
            cycles.append(Cycle(first, position, members))
    return cycles


def table_bits(cycles: list[Cycle], num_faces: int) -> list[int]:
    """The size of the table in each pass."""
    sizes, width = [], 0
    for each in _passes(cycles, num_faces):
        after = width + (each.opened is not None) - (each.closed is not None)
        sizes.append(max(width, after))
        width = after
    return sizes


def trellis_of(lattice: Lattice, order: Ints, cycles: list[Cycle]) -> Trellis:
    passes = list(_passes(cycles, len(order)))
    steps = np.zeros(len(passes), dtype=_STEP)
    carries = np.zeros((len(passes), max(table_bits(cycles, len(order))) + 1), dtype=np.uint8)
    bits: list[Cycle] = []
    for index, each in enumerate(passes):
        closed_bit = bits.index(each.closed) if each.closed else NOTHING
        steps[index] = (
            each.positions[0],
            len(each.positions),
            len(bits),
            closed_bit,
            each.faces_in(each.closed) if each.closed else 0,
            each.faces_in(each.opened) if each.opened else NOTHING,
        )
        if each.closed:
            del bits[closed_bit]
        staying = np.array([each.faces_in(cycle) for cycle in bits], dtype=np.uint8)
        carries[index, : len(bits)] = np.bitwise_xor.accumulate(staying)
        if each.opened:
            bits.insert(closed_bit if each.closed else len(bits), each.opened)
    class_flips = np.zeros((len(bits), lattice.num_observables), dtype=np.uint8)
    for flips, cycle in zip(class_flips, bits, strict=True):
        flips[:] = [cycle.members >> len(order) + each & 1 for each in range(len(flips))]
    return Trellis(order, steps, carries, class_flips)


def _passes(cycles: list[Cycle], num_faces: int) -> Iterator[_Pass]:
    starting = {cycle.first: cycle for cycle in cycles}
    ending = {cycle.last: cycle for cycle in cycles}
    current = _Pass()
    for position in range(num_faces):
        opened, closed = starting.get(position), ending.get(position)
        if (
            len(current.positions) == MAX_STEP_FACES
            or (opened and current.opened)
            or (closed and (current.closed or closed is current.opened))
        ):
            yield current
            current = _Pass()
        current.positions.append(position)
        current.opened, current.closed = current.opened or opened, current.closed or closed
    yield current
