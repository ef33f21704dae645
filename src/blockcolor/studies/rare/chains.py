"""Importance sampling with chains of faults that cancel each other's detection events.

A decoder sees little of such a chain, so that is where a few faults can defeat a large code. A
chain is added to a plain shot. The resulting shot is likelier to be drawn in this way than by plain
sampling, by a factor that we call its boost. By Mecke's formula, the boost is a sum over the chains
among the shot's faults. Each term is the chance of drawing that chain, divided by the product of
its faults' rates.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from blockcolor._numba.decorators import kernel, routine
from blockcolor.arrays import Floats, Ints
from blockcolor.model.lattice import Incidence
from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.poisson import Noise, drawn

# The log odds of adding a face to a chain fall by this much for each detection event that it makes,
# and rise as much for each that it cancels. A larger value finds more straight chains, and fewer of
# the others.
CANCELLATION_BIAS = 0.5
# A boost sums over at most this many chains of each length. A shot is not counted if the chain that
# was added to it is not among them, so a narrow beam loses samples but adds no bias.
BEAM = 48


class Kind(NamedTuple):
    """A way to draw chains, which is used for `share` of them.

    Faces are drawn in proportion to their rates raised to `power`. All lengths from `shortest` to
    `longest` are equally likely.
    """

    share: float
    power: float
    shortest: int
    longest: int


# Most failures are made of several short chains. Longer chains reveal an error floor sooner, though
# they find only a part of it. The last kind ignores the rates, so it draws very unlikely faults
# too.
KINDS = (
    Kind(share=0.7, power=1.0, shortest=3, longest=5),
    Kind(share=0.2, power=1.0, shortest=6, longest=9),
    Kind(share=0.1, power=0.0, shortest=2, longest=3),
)
LONGEST = max(kind.longest for kind in KINDS)


class Chains(NamedTuple):
    """A kind for each chain, and a row of its faces in the order drawn, padded with -1."""

    kinds: Ints
    rows: Ints


class _Walk(NamedTuple):
    """What is needed to grow chains of one kind.

    `odds` holds each face's odds of being added if it cancels no detection event. The last three
    arrays are scratch space.
    """

    vertices_of: Incidence
    faces_of: Incidence
    odds: Floats
    is_lit: Ints
    present_odds: Floats
    near: Ints


class Planter:
    """Draws chains to add to shots, and computes the boosts of shots."""

    def __init__(self, noise: Noise) -> None:
        self._rates = noise.rates
        count, vertices = len(noise.rates), noise.model.num_detectors
        scratch = np.zeros(vertices, np.int64), np.zeros(count), np.zeros(count + 1, np.int64)
        # Capped, so that the odds of a face of very many vertices stay in a float's range.
        biases = np.exp(-CANCELLATION_BIAS * np.minimum(noise.degrees, 100))
        self._walks = [
            _Walk(noise.vertices_of, noise.faces_of, noise.rates**kind.power * biases, *scratch)
            for kind in KINDS
        ]
        self._cumulative = [np.cumsum(walk.odds) for walk in self._walks]
        self._keys = np.random.default_rng(0).integers(2**63, size=count)

    def chains(self, rng: Generator, count: int) -> Chains:
        kinds = drawn(rng, np.cumsum([kind.share for kind in KINDS]), count)
        rows = np.full((count, LONGEST), -1)
        for index, kind in enumerate(KINDS):
            own = rows[kinds == index]
            own[:, 0] = drawn(rng, self._cumulative[index], len(own))
            lengths = rng.integers(kind.shortest, kind.longest + 1, len(own))
            _grow(self._walks[index], own, lengths, rng.random(own.shape))
            rows[kinds == index] = own
        return Chains(kinds, rows)

    def boosts(self, shots: FaultLists, planted: Chains | None = None) -> Floats:
        """Each shot's boost, or NaN if the beam dropped the chain that was added to that shot."""
        boosts = np.zeros(shots.count)
        for index, kind in enumerate(KINDS):
            rows = np.full((shots.count, LONGEST), -1)
            if planted is not None:
                rows[planted.kinds == index] = planted.rows[planted.kinds == index]
            boosts += kind.share * self._boosts(index, shots, rows)
        return boosts

    def _boosts(self, index: int, shots: FaultLists, planted: Ints) -> Floats:
        """The boosts for one kind of chain, found by growing subsets of each shot's faults."""
        kind, walk, num_faces = KINDS[index], self._walks[index], len(self._rates)
        pairs, copies = np.unique(shots.owners * num_faces + shots.faces, return_counts=True)
        owners, faces = np.divmod(pairs, max(num_faces, 1))
        faces_of = Incidence(np.searchsorted(owners, np.arange(shots.count + 1)), faces)
        per_rate = copies / self._rates[faces]
        # A set's key is the XOR of its faces' keys and its shot's number.
        sets, keys = faces[:, None], self._keys[faces] ^ owners
        values = walk.odds[faces] / self._cumulative[index][-1:] * per_rate
        planted_keys = np.arange(shots.count)
        lengths, boosts = range(kind.shortest, kind.longest + 1), np.zeros(shots.count)
        for length in range(1, kind.longest + 1):
            (growing,) = np.nonzero(planted[:, length - 1] >= 0)
            planted_keys[growing] ^= self._keys[planted[growing, length - 1]]
            boosts[growing[~np.isin(planted_keys[growing], keys)]] = np.nan
            parents, added, chances, is_stuck = _next_chances(
                walk, np.ascontiguousarray(sets), owners, faces_of
            )
            endings = (length in lengths) + is_stuck * sum(each > length for each in lengths)
            boosts += np.bincount(owners, values * endings, shots.count) / len(lengths)
            # How a set can grow does not depend on the order of its faults, so all orders are
            # summed.
            keys, first, merged = np.unique(
                keys[parents] ^ self._keys[faces[added]], return_index=True, return_inverse=True
            )
            values = np.bincount(merged, values[parents] * chances * per_rate[added]).astype(float)
            best = _beam(owners[parents[first]], values)
            parents, added = parents[first[best]], added[first[best]]
            sets = np.column_stack([sets[parents], faces[added]])
            owners, keys, values = owners[parents], keys[best], values[best]
        return boosts


def _beam(owners: Ints, values: Floats) -> Ints:
    """The indices of the `BEAM` largest values of each shot."""
    order = np.lexsort((-values, owners))
    ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    return np.compress(ranks < BEAM, order)


@kernel
def _grow(walk: _Walk, rows: Ints, lengths: Ints, uniforms: Floats) -> None:
    for shot in range(len(rows)):
        for length in range(1, lengths[shot]):
            count, total = _weigh_next(walk, rows[shot, :length])
            left = uniforms[shot, length] * total
            for face in walk.near[:count]:
                if left >= 0 and walk.present_odds[face] > 0:
                    rows[shot, length] = face
                    left -= walk.present_odds[face]
                walk.present_odds[face] = 0
            if total == 0:
                break


@kernel
def _next_chances(
    walk: _Walk, sets: Ints, owners: Ints, faces_of: Incidence
) -> tuple[Ints, Ints, Floats, Floats]:
    """Lists the ways in which each set can grow by another fault of its own shot.

    The first three arrays give, for each way, the set's row, the fault's index in `faces_of`, and
    the chance that it is drawn next. The last is 1 for a set that no face of the model can extend.
    """
    rows = []
    entries = []
    chances = []
    is_stuck = np.zeros(len(sets))
    for row, owner in enumerate(owners):
        count, total = _weigh_next(walk, sets[row])
        is_stuck[row] = total == 0
        for entry in range(faces_of.starts[owner], faces_of.starts[owner + 1]):
            odds = walk.present_odds[faces_of.members[entry]]
            if odds > 0:
                rows.append(row)
                entries.append(entry)
                chances.append(odds / total)
        for face in walk.near[:count]:
            walk.present_odds[face] = 0
    return np.array(rows), np.array(entries), np.array(chances), is_stuck


@routine
def _weigh_next(walk: _Walk, chain: Ints) -> tuple[int, float]:
    """Finds the faces that can extend a chain, which are those at its detection events.

    It lists them in `near`, sets their `present_odds`, and returns their number and total odds.
    """
    (starts, vertices), (face_starts, faces) = walk.vertices_of, walk.faces_of
    for member in chain:
        for vertex in vertices[starts[member] : starts[member + 1]]:
            walk.is_lit[vertex] ^= 1
    count, gain = 0, np.exp(2 * CANCELLATION_BIAS)
    for member in chain:
        for vertex in vertices[starts[member] : starts[member + 1]]:
            if walk.is_lit[vertex]:
                walk.is_lit[vertex] = 0
                for face in faces[face_starts[vertex] : face_starts[vertex + 1]]:
                    if walk.present_odds[face] == 0 and walk.odds[face] > 0:
                        walk.present_odds[face] = walk.odds[face]
                        walk.near[count] = face
                        count += 1
                    walk.present_odds[face] = min(walk.present_odds[face] * gain, 1e100)
    for member in chain:
        walk.present_odds[member] = 0
    total = 0.0
    for face in walk.near[:count]:
        total += walk.present_odds[face]
    return count, total
