"""The scratch space of a search. It is as large as the lattice, so each thread keeps its own."""

import threading
from typing import NamedTuple

import numpy as np

from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Bits, Floats, Ints, Words, aligned
from blockcolor.sweep.beliefs import Beliefs
from blockcolor.sweep.route import Route
from blockcolor.sweep.states import States, Traces, lookup_size

# Trace nodes for each place in the list. With fewer, they have to be collected more often.
_NODES_PER_STATE = 256

BEST, RIVAL, NEW, LIKELIEST, SPARE = _CORRECTIONS = range(5)
"""The corrections of a shot: the lightest, the lightest of another class, the one just found, the
one from the sweep that found the most mass, and room for a copy."""

_SUMMARY = np.dtype(
    [
        ("weight", np.float64),
        ("num_wrong", np.int64),  # The vertices that it leaves wrong.
        ("homology", np.uint32),
    ],
    align=True,
)
_SHOT = np.dtype(
    [
        ("lane", np.int64),
        ("kept_threshold", np.int64),
        ("work", np.int64),  # States times faces so far.
        ("sweeps", np.int64),  # So far. Each takes the next direction.
        ("has_rival", np.bool_),
        ("has_charges", np.bool_),
        ("is_open", np.bool_),  # Its window's end is still free, so classes mean nothing yet.
        ("lead", np.uint32),  # The class with the most mass.
        ("mass", np.float64),  # ln of that mass, or -inf if no sweep has explained the shot.
        ("second_mass", np.float64),  # The most that any other sweep found for that class.
        ("rival_mass", np.float64),
        ("block_sweeps", np.int64),  # The sweeps that those masses come from.
        ("overflow", np.float64),  # About the share of the mass that a full list last cut off.
        ("largest_piece", np.int64),  # The faces on which the latest sweep differed in one place.
        ("slack", np.float64),  # Beyond what is usual for the model.
        ("margins", np.int64),  # The observables whose margins are being noted: all or none.
        ("seeks_others", np.bool_),  # Sweeps tell classes apart only by those with no margin yet.
        ("lit", np.int64),  # The number of lit vertices.
    ],
    align=True,
)


class Workspace(NamedTuple):
    """What is known of the shot in hand, and room to learn more.

    Attributes:
        factors: A vector for each face of the other lattice: see `reweighting`.
        totals: The same for this lattice.
        kept: For each face, the lanes in which it passes the first rung's threshold, as bits.
        chosen: Shape (corrections, words). The faces of each correction, as bits.
        wrong: Shape (corrections, vertices). The vertices that each leaves wrong.
        summaries: The weight, wrong vertices and class of each.
        pending: A set of faces to work through. Empty between uses.
        piece: A list of faces.
        marks: For each vertex, the blocks that it is in, as bits: see `blocks`.
        queue: A list of vertices.
        lit_counts: For each face, its lit vertices. Zero between uses.
        charges: For each lit vertex: see `search.slack`.
        roots: For each vertex, another of its cluster, or -1. All -1 between uses.
        slacks: For the root of each cluster.
        margins: For each observable, the least by which a piece that flips it is heavier.
        flips: For each observable. Zero between uses.
    """

    shot: np.ndarray
    beliefs: Beliefs
    factors: Floats
    totals: Floats
    kept: Ints
    route: Route
    states: States
    traces: Traces
    chosen: Words
    wrong: Bits
    summaries: np.ndarray
    pending: Words
    piece: Ints
    marks: Bits
    queue: Ints
    lit_counts: Ints
    charges: Floats
    roots: Ints
    slacks: Floats
    margins: Floats
    flips: Bits


class Sizes(NamedTuple):
    vertices: int
    faces: int
    edges: int
    capacity: int
    observables: int


_per_thread = threading.local()


def workspace_for(needed: Sizes) -> Workspace:
    sizes = getattr(_per_thread, "sizes", Sizes(0, 0, 0, 0, 0))
    if any(map(int.__gt__, needed, sizes)):
        sizes = Sizes(*map(max, needed, sizes))
        _per_thread.space, _per_thread.sizes = _sized(sizes), sizes
    space: Workspace = _per_thread.space
    # These sizes decide which merges are missed and when a sweep gives up, so earlier searches
    # must have no say in them.
    lookup = space.states.lookup[: lookup_size(needed.capacity)]
    traces = space.traces.first(_nodes(needed))
    return space._replace(states=space.states._replace(lookup=lookup), traces=traces)


def _nodes(sizes: Sizes) -> int:
    return _NODES_PER_STATE * sizes.capacity + 4 * sizes.faces


def _sized(sizes: Sizes) -> Workspace:
    """Pages that are never written take no memory, so the bounds can be generous."""
    vertices, faces, edges, capacity, observables = sizes
    words = faces // 64 + 1
    return Workspace(
        shot=np.zeros(1, dtype=_SHOT),
        beliefs=Beliefs.sized(vertices=vertices, faces=faces, edges=edges),
        factors=aligned(faces * LANES, np.float32),
        totals=aligned(faces * LANES, np.float32),
        kept=np.zeros(faces, dtype=np.uint16),
        route=Route.sized(vertices=vertices + 1, faces=faces, edges=edges + faces),
        states=States.sized(capacity=capacity, frontier=vertices + 1),
        traces=Traces.sized(_nodes(sizes)),
        chosen=np.zeros((len(_CORRECTIONS), words), dtype=np.uint64),
        wrong=np.zeros((len(_CORRECTIONS), vertices), dtype=np.uint8),
        summaries=np.zeros(len(_CORRECTIONS), dtype=_SUMMARY),
        pending=np.zeros(words, dtype=np.uint64),
        piece=np.zeros(faces + 1, dtype=np.uint32),
        marks=np.zeros(vertices, dtype=np.uint8),
        queue=np.zeros(vertices + 1, dtype=np.uint32),
        lit_counts=np.zeros(faces, dtype=np.uint16),
        charges=np.zeros(vertices, dtype=np.float32),
        roots=np.full(vertices, -1, dtype=np.int32),
        slacks=np.zeros(vertices, dtype=np.float32),
        margins=np.zeros(observables),
        flips=np.zeros(observables, dtype=np.uint8),
    )
