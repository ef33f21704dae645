"""The odds of 16 shots, one in each lane of a vector, and which of them is being searched."""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import step
from blockcolor._numba.rough import ONE, exceeds, load_rough
from blockcolor._numba.vectors import LANES, mask_bits
from blockcolor.arrays import Floats, Ints, aligned
from blockcolor.engine.sweep.beliefs import LOWEST, Beliefs, weight_in

_CURRENT = np.dtype([("lane", np.int64), ("kept_threshold", np.int64)])


class Lanes(NamedTuple):
    """Written once for 16 shots, and then read by the search of each.

    Attributes:
        factors: Scratch space for `reweighting`, with a vector for each face of the other basis.
        totals: The same for each face of this basis.
        kept: For each face, a bit for each lane in which its belief passes `kept_threshold`.
        current: One record, with the lane of the shot in hand and that threshold.
    """

    beliefs: Beliefs
    factors: Floats
    totals: Floats
    kept: Ints
    current: np.ndarray

    @classmethod
    def sized(cls, *, vertices: int, faces: int, edges: int) -> "Lanes":
        return cls(
            beliefs=Beliefs.sized(vertices=vertices, faces=faces, edges=edges),
            factors=aligned(faces * LANES, np.float32),
            totals=aligned(faces * LANES, np.float32),
            kept=np.zeros(faces, dtype=np.uint16),
            current=np.zeros(1, dtype=_CURRENT),
        )


@step
def lane_of(lanes: Lanes) -> int:
    return int(lanes.current[0]["lane"])


@step
def weight_of(lanes: Lanes, face: int) -> np.float32:
    return weight_in(lanes.beliefs, face, lane_of(lanes))


@step
def note_kept(lanes: Lanes, num_faces: int, threshold: int) -> None:
    """Most sweeps use the first threshold, and bits are quicker to scan than beliefs."""
    lanes.current[0]["kept_threshold"] = threshold
    kept, peaks = lanes.kept, lanes.beliefs.peaks
    for face in range(num_faces):
        kept[face] = mask_bits(exceeds(load_rough(peaks, face * LANES), threshold))


@step
def passes(lanes: Lanes, face: int, threshold: int) -> bool:
    if threshold == lanes.current[0]["kept_threshold"]:
        return bool(lanes.kept[face] >> lane_of(lanes) & 1)
    return bool(lanes.beliefs.peaks[np.uint64(face * LANES + lane_of(lanes))] > threshold)


@step
def always_keep(lanes: Lanes, face: int) -> None:
    """Lets a face pass every threshold for the rest of this shot."""
    lanes.beliefs.peaks[face * LANES + lane_of(lanes)] = ONE
    lanes.kept[face] |= 1 << lane_of(lanes)


@step
def never_keep(lanes: Lanes, face: int) -> None:
    lanes.beliefs.peaks[face * LANES + lane_of(lanes)] = LOWEST
    lanes.kept[face] &= ~(1 << lane_of(lanes))
