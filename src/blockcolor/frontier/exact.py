"""The exact frontier DP: the probability of every homology class, for 16 shots at a time.

Every shot follows the same `Trellis`, so the shots go in the lanes of a vector. They differ only
in the reference correction that the cycles are added to, and so in each face's factor.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import hot_kernel, step
from blockcolor._numba.vectors import (
    LANES,
    Vector,
    bits_mask,
    load,
    maximum,
    splat,
    store,
    trailing_zeros,
    where,
)
from blockcolor.arrays import Bits, Floats, aligned
from blockcolor.frontier.trellis import MAX_STEP_FACES, NOTHING, Ranking, Trellis

# Down to these, the product of a step's odds is well inside float32.
MIN_VECTOR_ODDS = 1e-7
# Each step scales the largest entry back to this, which leaves 130 nats of room below it.
_PEAK = 2.0**64


class _TableScratch(NamedTuple):
    table: Floats
    factors: Floats
    odds: Floats


def rank_classes(
    trellis: Trellis, odds: Floats, references: Bits, *, with_masses: bool = False
) -> Ranking:
    """`references` has shape (shots, faces): any correction of each shot.

    `odds` has the same shape, or one row for all. Each is zero or at least `MIN_VECTOR_ODDS`.
    A gap is NaN if zeros leave a shot no correction.
    """
    scratch = _TableScratch(
        table=aligned(LANES << trellis.widest, np.float32),
        factors=aligned(LANES << MAX_STEP_FACES, np.float32),
        odds=aligned(LANES * odds.shape[1], np.float32),
    )
    ranking = Ranking.blank(trellis, len(references), with_masses=with_masses)
    _rank(trellis, odds.astype(np.float32), references, scratch, ranking)
    return ranking


@hot_kernel
def _rank(
    trellis: Trellis, odds: Floats, references: Bits, scratch: _TableScratch, ranking: Ranking
) -> None:
    for start in range(0, len(references), LANES):
        group = references[start : start + LANES]
        for lane in range(LANES if start == 0 or len(odds) > 1 else 0):
            for face in range(odds.shape[1]):
                scratch.odds[face * LANES + lane] = odds[min(start + lane, len(odds) - 1), face]
        store(scratch.table, 0, _PEAK)
        peak = splat(_PEAK)
        for index in range(len(trellis.steps)):
            _tabulate_factors(trellis, index, scratch.odds, group, _PEAK / peak, scratch.factors)
            peak = _add_faces(trellis.steps[index], trellis.carries[index], scratch)
        for lane in range(len(group)):
            best, largest, second = 0, 0.0, 0.0
            for entry in range(1 << len(trellis.class_flips)):
                mass = scratch.table[entry * LANES + lane]
                second = max(second, min(mass, largest))
                if mass > largest:
                    best, largest = entry, mass
            for entry in range(ranking.masses.shape[1]):
                ranking.masses[start + lane, entry] = np.log(scratch.table[entry * LANES + lane])
            ranking.best[start + lane] = best
            ranking.gaps[start + lane] = np.log(largest / second) if largest > 0 else np.nan


@step
def _tabulate_factors(
    trellis: Trellis, index: int, odds: Floats, references: Bits, scale: Vector, factors: Floats
) -> None:
    """For each subset of a step's faces, their odds once the subset is added to the reference."""
    store(factors, 0, scale)
    for offset in range(trellis.steps[index]["count"]):
        face = trellis.order[trellis.steps[index]["first"] + offset]
        lanes = 0
        for lane in range(len(references)):
            lanes |= int(np.int64(references[lane, face])) << lane
        in_reference = bits_mask(lanes)
        size, own = LANES << offset, load(odds, face * LANES)
        for subset in range(0, size, LANES):
            factor = load(factors, subset)
            store(factors, subset, factor * where(in_reference, own, 1.0))
            store(factors, subset + size, factor * where(in_reference, 1.0, own))


@step
def _add_faces(plan: np.void, carries: Bits, scratch: _TableScratch) -> Vector:
    """One pass over the table, in place. Returns each lane's largest entry."""
    table, factors = scratch.table, scratch.factors
    closes, opens = plan["closed_bit"] != NOTHING, plan["opened_faces"] != NOTHING
    closed, opened = plan["closed_faces"] * LANES, plan["opened_faces"] * LANES
    count = 1 << plan["width"] - closes
    stride = LANES << plan["closed_bit"] if closes else LANES * count
    peak = other_peak = splat(0.0)
    subset = 0
    for rest in range(count):
        without = rest * LANES + (rest * LANES & -stride)
        old = load(table, without)
        new = old * load(factors, subset)
        old_with = old
        if closes:
            old_with = load(table, without + stride)
            new = new + old_with * load(factors, subset ^ closed)
        if opens:
            new_with = old * load(factors, subset ^ opened)
            if closes:
                new_with = new_with + old_with * load(factors, subset ^ opened ^ closed)
            store(table, without + stride, new_with)
            other_peak = maximum(other_peak, new_with)
        store(table, without if opens else rest * LANES, new)
        peak = maximum(peak, new)
        subset ^= int(np.int64(carries[np.uint64(trailing_zeros(rest + 1))])) * LANES
    return maximum(peak, other_peak)
