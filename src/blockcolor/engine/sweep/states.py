"""The list of states that a sweep keeps, and what adding a face does to one of them.

A state is a pattern of frontier vertices whose parity is still wrong. It holds the mass of its two
likeliest classes, the lead and the rival, so a rival takes no extra place in the list. For each
class it also holds a trace, which is a linked list of the faces on its likeliest path. A new state
takes the place of one that has fallen below the pruning threshold.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_exp, fast_log
from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Floats, Ints, aligned

DEAD = np.float32(-1e30)
"""The score of an empty place. Finite, so that sums and differences never give NaN."""

_STATE = np.dtype(
    [
        ("key", np.uint64),  # A hash of the pattern, linear over XOR.
        ("lead", np.uint32),  # The likeliest class.
        ("rival", np.uint32),
        ("lead_trace", np.uint32),
        ("rival_trace", np.uint32),
        ("rival_share", np.float32),  # The rival's mass over the lead's. Zero if there is none.
        ("padding", np.uint32),
    ],
    align=True,
)
Classes = tuple[np.uint32, np.uint32, np.uint32, np.uint32, np.float32]
"""lead, rival, lead_trace, rival_trace and rival_share, on their way between states."""


class States(NamedTuple):
    """Scratch space for the list.

    Attributes:
        scores: ln of each state's lead mass, plus the estimate for the faces to come.
        child_scores: The same for each state's child, which also takes the current face.
        patterns: Shape (words, places). A bit for each slot of the frontier.
        flips: The slots of the current face, as a pattern.
        lookup: From a key's low bits to a place. An overwritten entry only delays a merge.
        branching: Bits for the places whose child passes the threshold.
        vacant: Bits for the places where neither the state nor its child does.
    """

    scores: Floats
    child_scores: Floats
    patterns: Ints
    flips: Ints
    records: np.ndarray
    lookup: Ints
    branching: Ints
    vacant: Ints

    @classmethod
    def sized(cls, *, capacity: int, frontier: int) -> "States":
        # A stride that is no power of two keeps the words of a pattern in different cache sets.
        places = (2 * capacity // 64 + 3) * 64 + LANES
        words = frontier // 32 + 1
        states = cls(
            scores=aligned(places, np.float32),
            child_scores=aligned(places, np.float32),
            patterns=aligned(words * places, np.uint32).reshape(words, places),
            flips=np.zeros(words, dtype=np.uint32),
            records=aligned(places, _STATE),
            lookup=np.zeros(lookup_size(capacity), dtype=np.uint32),
            branching=np.zeros(places // 64 + 1, dtype=np.uint64),
            vacant=np.zeros(places // 64 + 1, dtype=np.uint64),
        )
        states.scores[:] = DEAD
        return states


def lookup_size(capacity: int) -> int:
    return 1 << max(12, (8 * capacity).bit_length())


class Traces(NamedTuple):
    """Node n adds `faces[n]`. Trace 2n continues a lead and 2n + 1 a rival. Trace 0 is empty."""

    faces: Ints
    parents: Ints
    renumbered: Ints

    @classmethod
    def sized(cls, nodes: int) -> "Traces":
        return cls(*(np.zeros(size, dtype=np.uint32) for size in (nodes, 2 * nodes, nodes)))

    def first(self, nodes: int) -> "Traces":
        return Traces(self.faces[:nodes], self.parents[: 2 * nodes], self.renumbered[:nodes])


@step
def classes_of(record: np.void) -> Classes:
    return (
        record["lead"],
        record["rival"],
        record["lead_trace"],
        record["rival_trace"],
        record["rival_share"],
    )


@step
def set_classes(record: np.void, classes: Classes) -> None:
    record["lead"], record["rival"], record["lead_trace"], record["rival_trace"] = classes[:4]
    record["rival_share"] = classes[4]


@step
def with_face(record: np.void, face: int, homology: int, traces: Traces, node: int) -> Classes:
    """A state's classes once a face is added. Uses up `node`."""
    traces.faces[np.uint64(node)] = face
    traces.parents[np.uint64(2 * node)] = record["lead_trace"]
    traces.parents[np.uint64(2 * node + 1)] = record["rival_trace"]
    return (
        np.uint32(record["lead"] ^ homology),
        np.uint32(record["rival"] ^ homology),
        np.uint32(2 * node),
        np.uint32(2 * node + 1),
        record["rival_share"],
    )


@step
def merge(states: States, place: int | np.uint64, score: np.float32, classes: Classes) -> None:
    """Adds mass to a state, and keeps its two likeliest classes."""
    record, own_score = states.records[place], states.scores[place]
    scale = fast_exp(-abs(score - own_score))
    takes_over = score > own_score
    if classes[0] == record["lead"] and classes[4] + record["rival_share"] == 0:
        record["lead_trace"] = classes[2] if takes_over else record["lead_trace"]
        states.scores[place] = max(score, own_score) + fast_log(np.float32(1) + scale)
        return

    own = classes_of(record)
    lead, rival, lead_trace, rival_trace, rival_mass = classes if takes_over else own
    other_lead, other_rival, other_trace, other_rival_trace, other_share = (
        own if takes_over else classes
    )
    lead_mass = np.float32(1)
    if other_lead == lead:
        lead_mass += scale
        other_lead, other_trace, scale = other_rival, other_rival_trace, scale * other_share
    elif other_rival == lead:
        lead_mass += scale * other_share
    elif other_rival == rival:
        rival_mass += scale * other_share
    rival_trace = other_trace if scale > rival_mass else rival_trace
    if other_lead == rival:
        rival_mass += scale
    elif scale > rival_mass:
        rival, rival_mass = other_lead, scale
    if rival_mass > lead_mass:
        lead, lead_trace, lead_mass, rival, rival_trace, rival_mass = (
            rival, rival_trace, rival_mass, lead, lead_trace, lead_mass
        )  # fmt: skip
    share = rival_mass / lead_mass if rival_mass > 1e-18 else np.float32(0)
    set_classes(record, (lead, rival, lead_trace, rival_trace, share))
    states.scores[place] = max(score, own_score) + fast_log(lead_mass)


@routine
def collect_traces(states: States, size: int, traces: Traces, nodes: int) -> int:
    """Frees the nodes that no state reaches, and returns how many are left."""
    renumbered = traces.renumbered
    for node in range(nodes):
        renumbered[node] = 0
    for place in range(size):
        record = states.records[place]
        if max(states.scores[place], states.child_scores[place]) > DEAD / 2:
            for trace in (record["lead_trace"], record["rival_trace"]):
                renumbered[trace >> 1] |= 1 << (trace & 1)
    for trace in range(2 * nodes - 1, 1, -1):
        if renumbered[trace >> 1] >> (trace & 1) & 1:
            parent = traces.parents[trace]
            renumbered[parent >> 1] |= 1 << (parent & 1)
    renumbered[0] = 0
    count = 1
    for node in range(1, nodes):
        if renumbered[node]:
            renumbered[node] = count
            traces.faces[count] = traces.faces[node]
            for side in range(2):
                parent = traces.parents[2 * node + side]
                traces.parents[2 * count + side] = 2 * renumbered[parent >> 1] + (parent & 1)
            count += 1
    for place in range(size):
        record = states.records[place]
        lead, rival = record["lead_trace"], record["rival_trace"]
        record["lead_trace"] = 2 * renumbered[lead >> 1] + (lead & 1)
        record["rival_trace"] = 2 * renumbered[rival >> 1] + (rival & 1)
    return count
