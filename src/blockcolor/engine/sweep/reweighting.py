"""Gives each lane its own priors: from the shot's own probabilities, and from the other basis.

A face of the whole model has a part in this basis, in the other, or in both. One with both parts,
such as a Y error, is called a link. Belief propagation on the other basis says how much likelier
each of its faces is than its prior, and the odds of a link grow by that factor. A face of this
basis gets the sum of the odds of all the model's faces that it is a part of. If there is no other
basis, only the shot's own probabilities change the priors.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.rough import (
    ONE,
    larger,
    load_rough,
    minus,
    narrowed,
    plus,
    smaller,
    store_rough,
    widened,
    widened_place,
)
from blockcolor._numba.vectors import LANES, load, maximum, minimum, splat, store
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.engine.sweep.beliefs import Propagation, load_syndromes, propagate, visiting_order
from blockcolor.engine.sweep.lanes import Lanes
from blockcolor.model.lattice import Incidence
from blockcolor.model.sides import Side

# Beliefs change a face's odds by at most 2^40, here as a difference of rough numbers.
_MAX_CHANGE = 40 * 128
# Makes `narrowed` round to the nearest.
_ROUNDING = 1.002
_LEAST_ODDS = 1e-35


class Reweighting(NamedTuple):
    """How a lattice depends on the model and on the other lattice.

    Attributes:
        own_part: For each face of the model, its face in this lattice, or -1.
        other_part: The same in the other lattice.
        solo_odds: For each face here, the odds of the model's faces that have no other part.
        partners: For each face here, the other basis's parts of its links.
        odds: The odds of each of those links.
        other_columns: The place in a syndrome of each vertex of the other lattice.
    """

    own_part: Ints
    other_part: Ints
    solo_odds: Floats
    partners: Incidence
    odds: Floats
    other_faces: Incidence
    other_odds: Floats
    other_columns: Ints


def reweighting_of(odds: Floats, side: Side, other: Side | None) -> Reweighting:
    """`odds` are those of the whole lattice's faces."""
    own_part, count = side.part_of_face, side.lattice.num_faces
    if other is None:
        nothing = side.lattice.restricted(own_part[:0], own_part[:0])
        other = Side.whole(nothing)._replace(part_of_face=np.full_like(own_part, -1))
    else:
        other = other.reordered(visiting_order(other.lattice))
    other_part, other_count = other.part_of_face, other.lattice.num_faces
    is_link, is_solo = (own_part >= 0) & (other_part >= 0), (own_part >= 0) & (other_part < 0)
    links = scipy.sparse.csr_array(
        (odds[is_link], (own_part[is_link], other_part[is_link])), shape=(count, other_count)
    )
    return Reweighting(
        own_part=own_part,
        other_part=other_part,
        solo_odds=np.bincount(own_part[is_solo], odds[is_solo], count).astype(np.float32),
        partners=Incidence.of(links),
        odds=links.data.astype(np.float32),
        other_faces=other.lattice.vertices_of_face,
        other_odds=np.bincount(other_part + 1, odds, other_count + 1)[1:].astype(np.float32),
        other_columns=other.vertices.astype(np.uint32),
    )


class ShotInputs(NamedTuple):
    """Syndromes, and for each a sparse row of the amounts that it adds to the faces' odds."""

    syndromes: Bits
    changed: Incidence
    changes: Floats


@routine
def set_priors(
    reweighting: Reweighting, inputs: ShotInputs, shots: Ints, settings: Propagation, lanes: Lanes
) -> None:
    """Writes the priors of up to 16 `shots`, which are rows of the inputs."""
    beliefs, factors, totals = lanes.beliefs, lanes.factors, lanes.totals
    if len(reweighting.other_odds):
        for face in range(len(reweighting.other_odds)):
            store(factors, face * LANES, reweighting.other_odds[face])
        _add_changes(reweighting, inputs, shots, False, lanes)
        for face in range(len(reweighting.other_odds)):
            _store_prior(beliefs.priors, face, load(factors, face * LANES))
        load_syndromes(reweighting.other_columns, inputs.syndromes, shots, beliefs)
        propagate(reweighting.other_faces, len(reweighting.other_columns), settings, beliefs)
        for face in range(len(reweighting.other_odds)):
            prior = load_rough(beliefs.priors, face * LANES)
            change = minus(load_rough(beliefs.latest, face * LANES), prior)
            ratio = widened(plus(smaller(larger(change, -_MAX_CHANGE), _MAX_CHANGE), ONE))
            odds = widened(prior)
            store(factors, face * LANES, (ratio + odds) / (ratio * odds + 1.0))
    is_changed = len(inputs.changes) > 0
    if is_changed:
        for face in range(len(reweighting.solo_odds)):
            store(totals, face * LANES, 0.0)
        _add_changes(reweighting, inputs, shots, True, lanes)
    starts, partners = reweighting.partners
    for face in range(np.uint64(len(reweighting.solo_odds))):
        total = splat(reweighting.solo_odds[face])
        for link in range(starts[face], starts[face + np.uint64(1)]):
            total = total + load(factors, partners[link] * LANES) * reweighting.odds[link]
        if is_changed:
            total = total + load(totals, face * LANES)
        _store_prior(beliefs.priors, face, total)


@step
def _store_prior(priors: Ints, face: int, odds: Floats) -> None:
    store_rough(
        priors, face * LANES, narrowed(minimum(maximum(odds * _ROUNDING, _LEAST_ODDS), 1.0))
    )


@routine
def _add_changes(
    reweighting: Reweighting, inputs: ShotInputs, shots: Ints, is_own: bool, lanes: Lanes
) -> None:
    """Adds the shots' own changes to this basis's `totals`, or else to the other's `factors`."""
    for lane in range(len(shots)):
        place = widened_place(lane)
        for entry in range(
            inputs.changed.starts[shots[lane]], inputs.changed.starts[shots[lane] + 1]
        ):
            face, change = inputs.changed.members[entry], inputs.changes[entry]
            own, other = reweighting.own_part[face], reweighting.other_part[face]
            if is_own and own >= 0:
                factor = lanes.factors[other * LANES + place] if other >= 0 else np.float32(1)
                lanes.totals[own * LANES + place] += change * factor
            elif not is_own and other >= 0:
                lanes.factors[other * LANES + place] += change
