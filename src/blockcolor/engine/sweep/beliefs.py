"""Belief propagation, for 16 shots at a time. It selects faces and steers the pruning of sweeps.

Each face tells each of its vertices the odds that it flips it. A vertex adds up what it hears: the
sum s stands for odds tanh(s) that its faces flip it. The sum over the other faces makes a face
likelier by 1/tanh(s) at a lit vertex, and less likely by tanh(s) at an unlit one. Faces are visited
a few at a time, and each sees the messages that the earlier ones have just sent.

Beliefs only steer the search, so they are 16-bit logarithms (`_numba.rough`), and tanh(s) is
min(s, 1). Each of the 16 shots has a lane of every vector.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_log
from blockcolor._numba.rough import (
    ONE,
    larger,
    load_rough,
    minus,
    narrowed,
    negated_where,
    plus,
    rough,
    smaller,
    store_rough,
    value_of,
    widened,
    widened_place,
)
from blockcolor._numba.vectors import LANES, load, store
from blockcolor.arrays import Bits, Floats, Ints, aligned
from blockcolor.model.lattice import Incidence, Lattice

# Faces are shuffled within runs of this many, which stay in the CPU's cache.
_SHUFFLED_RUN = 4096
# They are sorted by size within runs of this many, so that the CPU predicts the inner loops.
_SORTED_RUN = 256
# This many faces read their messages before any sends new ones, so the CPU can overlap their work.
_BATCH = 8
# Less than this is rounding error, left when a face's own message is taken out of a sum.
_LEAST_SUM = int(rough(1e-7))
# No message is quite zero, so that every kept face stays possible.
_LEAST_MESSAGE = int(rough(1e-12))
LOWEST = -(2**15)
"""As a threshold it keeps every face, and as a face's peak it rules the face out."""


class Propagation(NamedTuple):
    """The settings of belief propagation.

    Attributes:
        cap: The largest odds that a message may have, as a rough number. Short cycles make uncapped
            beliefs overconfident.
    """

    rounds: int
    cap: int


class Beliefs(NamedTuple):
    """Input, scratch space and results. Each array holds a vector of lanes for each item.

    Attributes:
        priors: The input: each face's odds.
        signs: For each vertex, -1 where it is lit.
        messages: For each face in turn, one for each of its vertices.
        latest: Each face's odds in the last round.
        peaks: Each face's greatest odds in any round.
    """

    priors: Ints
    signs: Ints
    sums: Floats
    messages: Ints
    latest: Ints
    peaks: Ints
    terms: Ints

    @classmethod
    def sized(cls, *, vertices: int, faces: int, edges: int) -> "Beliefs":
        return cls(
            priors=aligned(faces * LANES, np.int16),
            signs=aligned(vertices * LANES, np.int16),
            sums=aligned(vertices * LANES, np.float32),
            messages=aligned(edges * LANES, np.int16),
            latest=aligned(faces * LANES, np.int16),
            peaks=aligned(faces * LANES, np.int16),
            terms=aligned(min(edges, _BATCH * vertices) * LANES, np.int16),
        )


def visiting_order(lattice: Lattice) -> Ints:
    """The faces in a shuffled order, so that information spreads equally in all directions."""
    count, faces = lattice.num_faces, lattice.faces
    sizes = np.diff(faces.indptr)
    order = np.argsort(np.append(faces.indices, 0)[faces.indptr[:-1]], kind="stable")
    places = np.arange(count)
    order = order[np.argsort(places // _SHUFFLED_RUN + np.random.default_rng(0).random(count))]
    return order[np.lexsort((sizes[order], places // _SORTED_RUN))]


@step
def load_syndromes(columns: Ints, syndromes: Bits, shots: Ints, beliefs: Beliefs) -> None:
    """Puts up to 16 rows of `syndromes` in the lanes. `columns` are the vertices' places there."""
    for vertex in range(len(columns)):
        store_rough(beliefs.signs, vertex * LANES, 0)
    for lane in range(len(shots)):
        shot = np.uint64(shots[lane])
        for vertex in range(len(columns)):
            lit = np.int16(syndromes[shot, columns[vertex]])
            beliefs.signs[np.uint64(vertex * LANES + lane)] = -lit


@step
def weight_in(beliefs: Beliefs, face: int, lane: int) -> np.float32:
    """A face's weight in one lane."""
    return -fast_log(value_of(beliefs.priors[np.uint64(face * LANES + lane)]))


@step
def wall_weight(beliefs: Beliefs, vertex: int, message: np.float32, lane: int) -> np.float32:
    """What the other faces of a vertex must pay, if the face that sent this message flips it."""
    others = beliefs.sums[np.uint64(vertex * LANES + widened_place(lane))] - message
    weight = -fast_log(min(max(others, np.float32(1e-7)), np.float32(1)))
    return -weight if beliefs.signs[np.uint64(vertex * LANES + lane)] else weight


@routine
def propagate(faces: Incidence, num_vertices: int, settings: Propagation, beliefs: Beliefs) -> None:
    """Takes the priors and the signs from `beliefs`. No lane affects another."""
    num_faces = len(faces.starts) - 1
    for vertex in range(num_vertices):
        store(beliefs.sums, vertex * LANES, 0.0)
    for face in range(np.uint64(num_faces)):
        prior = load_rough(beliefs.priors, face * LANES)
        store_rough(beliefs.peaks, face * LANES, LOWEST + 1)
        store_rough(beliefs.latest, face * LANES, prior)
        for edge in range(faces.starts[face], faces.starts[face + np.uint64(1)]):
            total = faces.members[np.uint64(edge)] * LANES
            store_rough(beliefs.messages, edge * LANES, prior)
            store(beliefs.sums, total, load(beliefs.sums, total) + widened(prior))
    for _ in range(settings.rounds):
        for start in range(0, num_faces, _BATCH):
            stop = min(start + _BATCH, num_faces)
            _update_odds(faces, start, stop, beliefs)
            _update_messages(faces, start, stop, settings.cap, beliefs)


@step
def _update_odds(faces: Incidence, start: int, stop: int, beliefs: Beliefs) -> None:
    """Finds the odds of a batch of faces, and what each vertex adds to them."""
    at = 0
    for face in range(np.uint64(start), np.uint64(stop)):
        odds = load_rough(beliefs.priors, face * LANES)
        for edge in range(faces.starts[face], faces.starts[face + np.uint64(1)]):
            lanes = faces.members[np.uint64(edge)] * LANES
            own = widened(load_rough(beliefs.messages, edge * LANES))
            others = smaller(larger(narrowed(load(beliefs.sums, lanes) - own), _LEAST_SUM), ONE)
            term = negated_where(load_rough(beliefs.signs, lanes), minus(others, ONE))
            odds = plus(odds, term)
            store_rough(beliefs.terms, at, term)
            at += LANES
        store_rough(beliefs.latest, face * LANES, odds)


@step
def _update_messages(faces: Incidence, start: int, stop: int, cap: int, beliefs: Beliefs) -> None:
    """Renews the messages of that batch."""
    at = 0
    for face in range(np.uint64(start), np.uint64(stop)):
        odds = load_rough(beliefs.latest, face * LANES)
        peak = larger(odds, load_rough(beliefs.peaks, face * LANES))
        store_rough(beliefs.peaks, face * LANES, peak)
        for edge in range(faces.starts[face], faces.starts[face + np.uint64(1)]):
            total = faces.members[np.uint64(edge)] * LANES
            message = minus(odds, load_rough(beliefs.terms, at))
            message = smaller(larger(message, _LEAST_MESSAGE), cap)
            change = widened(message) - widened(load_rough(beliefs.messages, edge * LANES))
            store_rough(beliefs.messages, edge * LANES, message)
            store(beliefs.sums, total, load(beliefs.sums, total) + change)
            at += LANES
