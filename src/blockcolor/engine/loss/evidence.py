"""Belief propagation on one shot, for how strongly its detection events point to each face.

The sweeps' own propagation rounds its numbers and assumes small odds, since it only steers. This
one is for faces near odds of 1, and takes new priors between its rounds.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from blockcolor._numba.decorators import step
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.model.keys import ABSENT
from blockcolor.model.lattice import Incidence, Lattice
from blockcolor.model.sides import Side, sides_of

# A face's bias is divided out of its vertex's product, so it must not be 0.
_LEAST_BIAS = 1e-9
# These keep every ratio finite.
_MOST_BIAS = 1 - 2e-6
_MOST_RATIO = 1e100


class BeliefGraph(NamedTuple):
    """Attributes:
    faces: Those of each detector.
    biases: Each face's 1 - 2p.
    """

    faces: Incidence
    biases: Floats


class FaceEvidence(NamedTuple):
    """Attributes:
    biases: The input: each face's 1 - 2p in this shot.
    ratios: How much likelier the events are with each face than without it.
    messages: Each vertex's factor in the ratio of each of its faces.
    terms: Scratch space.
    """

    biases: Floats
    ratios: Floats
    messages: Floats
    terms: Floats

    @classmethod
    def sized_for(cls, graph: BeliefGraph) -> "FaceEvidence":
        sizes = [len(graph.biases)] * 2 + [len(graph.faces.members)] * 2
        return cls(*map(np.empty, sizes))


def belief_graph(lattice: Lattice, watched: Ints) -> tuple[BeliefGraph, Ints]:
    """Also gives the places of the `watched` faces in it.

    Two bases side by side have a seventh of the whole's edges, and say as much about loss. They
    serve unless a watched face lies in both.
    """
    sides: tuple[Side, ...] | None = sides_of(lattice, np.zeros(lattice.num_vertices, dtype=bool))
    if not sides or not np.logical_xor(*(s.part_of_face[watched] != ABSENT for s in sides)).all():
        sides = (Side.whole(lattice),)
    places, before = np.empty(len(watched), dtype=np.int64), 0
    for side in sides:
        parts = side.part_of_face[watched]
        places[parts != ABSENT] = before + parts[parts != ABSENT]
        before += side.lattice.num_faces
    joined = scipy.sparse.block_diag([each.lattice.faces.T for each in sides], format="coo")
    vertices = np.concatenate([each.vertices for each in sides])[joined.row]
    shape = (lattice.num_vertices, before)
    faces = scipy.sparse.csr_array((joined.data, (vertices, joined.col)), shape)
    weights = np.concatenate([each.lattice.weights for each in sides])
    return BeliefGraph(Incidence.of(faces), np.tanh(weights / 2)), places


@step
def forget(graph: BeliefGraph, evidence: FaceEvidence) -> None:
    for face in range(len(graph.biases)):
        evidence.biases[face], evidence.ratios[face] = graph.biases[face], 1
    for edge in range(len(evidence.messages)):
        evidence.messages[edge] = 1


@step
def gather(graph: BeliefGraph, syndrome: Bits, evidence: FaceEvidence) -> None:
    """One round, in which each vertex hears what the earlier ones have just said."""
    (starts, faces), (biases, ratios, messages, terms) = graph.faces, evidence
    for vertex in range(len(syndrome)):
        product = 1.0 - 2.0 * syndrome[vertex]
        for edge in range(starts[vertex], starts[vertex + 1]):
            face = faces[edge]
            off, on = (1 + biases[face]) * messages[edge], (1 - biases[face]) * ratios[face]
            bias = (off - on) / (off + on)
            terms[edge] = bias if abs(bias) > _LEAST_BIAS else _LEAST_BIAS
            product *= terms[edge]
        for edge in range(starts[vertex], starts[vertex + 1]):
            others = min(max(product / terms[edge], -_MOST_BIAS), _MOST_BIAS)
            message = (1 - others) / (1 + others)
            ratio = ratios[faces[edge]] * message / messages[edge]
            ratios[faces[edge]] = min(max(ratio, 1 / _MOST_RATIO), _MOST_RATIO)
            messages[edge] = message
