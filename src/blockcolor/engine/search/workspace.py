"""The scratch space of a search. It is as large as the lattice, so each thread keeps its own."""

import functools
import threading
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.engine.search.masses import MASSES
from blockcolor.engine.sweep.blocks import Sweeper
from blockcolor.engine.sweep.candidates import Candidates
from blockcolor.engine.sweep.lanes import Lanes
from blockcolor.engine.sweep.states import lookup_size

# Trace nodes for each place in the list. With fewer, they have to be collected more often.
_NODES_PER_STATE = 256

_PROGRESS = np.dtype(
    [
        ("looks", np.int64),  # The number of sweeps so far, of any kind.
        ("sweeps", np.int64),  # The number that looked for classes.
        ("judges", np.int64),  # The number that judged a close call.
        ("surprise", np.float64),  # That of the best correction.
        ("risk", np.float64),
        ("odds_elsewhere", np.float64),  # Those of the rivals outside the tube that was judged.
    ]
)


class Workspace(NamedTuple):
    """Only the functions that direct a search take all of this. Each step takes the parts it uses.

    Attributes:
        lanes: The odds of the faces, from belief propagation.
        found: The corrections of the shot in hand.
        sums: The surprise in each slice of the lattice.
        masses: One record, with the masses of its classes.
        progress: One record, which says how far its search has come.
    """

    lanes: Lanes
    found: Candidates
    sweeper: Sweeper
    sums: Floats
    masses: np.ndarray
    progress: np.ndarray


class Sizes(NamedTuple):
    vertices: int
    faces: int
    edges: int
    capacity: int
    observables: int

    @property
    def nodes(self) -> int:
        return _NODES_PER_STATE * self.capacity + 4 * self.faces


_per_thread = threading.local()


def workspace_for(needed: Sizes) -> Workspace:
    sizes = getattr(_per_thread, "sizes", Sizes(0, 0, 0, 0, 0))
    if any(map(int.__gt__, needed, sizes)):
        _per_thread.sizes = Sizes(*map(max, needed, sizes))
        _per_thread.cut_to = functools.lru_cache(functools.partial(_cut, _sized(_per_thread.sizes)))
    space: Workspace = _per_thread.cut_to(needed)
    return space


def _cut(space: Workspace, needed: Sizes) -> Workspace:
    # These two sizes decide which merges are missed and when a sweep gives up. So they must not
    # depend on the other lattices that this thread has searched.
    states, traces = space.sweeper.states, space.sweeper.traces.first(needed.nodes)
    states = states._replace(lookup=states.lookup[: lookup_size(needed.capacity)])
    return space._replace(sweeper=space.sweeper._replace(states=states, traces=traces))


def _sized(sizes: Sizes) -> Workspace:
    """Pages that are never written take no memory, so the bounds can be generous."""
    vertices, faces, edges, capacity, observables = sizes
    return Workspace(
        lanes=Lanes.sized(vertices=vertices, faces=faces, edges=edges),
        found=Candidates.sized(vertices=vertices, faces=faces, observables=observables),
        sweeper=Sweeper.sized(
            vertices=vertices, faces=faces, edges=edges, capacity=capacity, nodes=sizes.nodes
        ),
        sums=np.zeros(2 * vertices + 1),
        masses=np.zeros(1, dtype=MASSES),
        progress=np.zeros(1, dtype=_PROGRESS),
    )
