"""Sweeps that are forced to give an observable the other value, and so to find a rival class.

Such a sweep treats the observable as one more vertex, which it closes first. From then on every
state carries a string across the lattice, so the rival is never pruned in favour of the answer.
The observable must lie on a thin layer of faces for that, so detectors are added to it first.
"""

import numpy as np
import scipy.sparse.csgraph

from blockcolor._numba.decorators import kernel, routine
from blockcolor._numba.vectors import trailing_zeros
from blockcolor.arrays import Ints
from blockcolor.engine.sweep.blocks import WHOLE, Sweeper, sweep_block
from blockcolor.engine.sweep.candidates import BEST, Candidates, num_words
from blockcolor.engine.sweep.lanes import Lanes
from blockcolor.engine.sweep.sweep_tables import IS_LIKELY, SweepTables, odds_of
from blockcolor.frontier.order import face_order
from blockcolor.model.lattice import Incidence, Lattice

# Each observable needs its own order of the faces. With more, no sweep is forced.
MAX_FORCED_OBSERVABLES = 8
# A rival's string crosses regions where nothing is lit, so a forced sweep also takes the likeliest
# faces, up to this share of the lattice's probability. More finds lighter strings, more slowly.
LIKELY_SHARE = 0.85
_THINNING_ROUNDS = 4


def with_forced_sweeps(tables: SweepTables, lattice: Lattice, ranks: Ints) -> SweepTables:
    """`ranks` breaks ties between vertices that are equally far from an observable's faces."""
    if lattice.num_observables > MAX_FORCED_OBSERVABLES:
        return tables
    thinned = tables.homology.copy()
    _thin(tables.faces, tables.stars, thinned, lattice.num_observables)
    links = (lattice.faces.T @ lattice.faces.astype(np.float32)).tocsr()
    orders: list[Ints] = []
    labels = np.zeros(lattice.num_faces, dtype=np.uint32)
    # A free sweep finds the faces that flip no vertex. Here they would hide every real string.
    has_vertices = np.diff(lattice.faces.indptr) > 0
    for observable in range(lattice.num_observables):
        flips_it = (thinned >> observable & 1 == 1) & has_vertices
        if not flips_it.any():  # The syndrome decides this observable.
            continue
        sources = np.unique(lattice.faces[flips_it].indices)
        hops = scipy.sparse.csgraph.dijkstra(links, indices=sources, min_only=True, unweighted=True)
        order = face_order(lattice, np.argsort(np.lexsort((ranks, hops))).astype(np.int32))
        order = order[has_vertices[order]]
        labels[flips_it] |= 1 << len(orders)
        orders.append(order[np.argsort(~flips_it[order], kind="stable")])
    odds = np.sort(odds_of(lattice))[::-1]
    least = odds[np.searchsorted(np.cumsum(odds), LIKELY_SHARE * odds.sum())]
    labels[odds_of(lattice) >= 0.999 * least] |= np.uint32(IS_LIKELY)
    forced_orders = np.array(orders, dtype=np.uint32).reshape(len(orders), has_vertices.sum())
    return tables._replace(forced_labels=labels, forced_orders=forced_orders)


@routine
def sweep_forced(
    tables: SweepTables,
    lanes: Lanes,
    found: Candidates,
    sweeper: Sweeper,
    bit: int,
    pruning: np.void,
) -> float:
    """A sweep that must differ from the best correction in one bit of the forced labels."""
    labels = 0
    for word in range(num_words(tables)):
        faces = found.chosen[BEST, word]
        while faces:
            labels ^= tables.forced_labels[64 * word + trailing_zeros(faces)]
            faces &= faces - np.uint64(1)
    sweeper.route.targets[len(tables.columns)] = 1 ^ labels >> bit & 1
    sweeper.route.forced[0] = 1 << bit
    mass = sweep_block(tables, lanes, found, sweeper, tables.forced_orders[bit], WHOLE, pruning)
    sweeper.route.forced[0] = 0
    return mass


@kernel
def _thin(faces: Incidence, stars: Incidence, labels: Ints, bits: int) -> None:
    """Adds detectors to the observables, so that fewer and fewer faces flip them."""
    num_vertices = len(stars.starts) - 1
    left = np.empty(len(labels), dtype=np.uint32)
    queue = np.empty(len(labels) + 1, dtype=np.uint32)
    is_reached = np.zeros(num_vertices, dtype=np.uint8)
    for face in range(len(labels)):
        left[face] = faces.starts[face + 1] - faces.starts[face]
    head = tail = seed = unreached = 0
    for _ in range(num_vertices):
        while head < tail and left[queue[head]] != 1:
            head += 1
        while head == tail and seed < len(labels) and left[seed] != 1:
            seed += 1
        while is_reached[unreached]:
            unreached += 1
        vertex, label = unreached, 0
        if head < tail or seed < len(labels):
            face = int(np.int64(queue[head])) if head < tail else seed
            label = labels[face]
            for edge in range(faces.starts[face], faces.starts[face + 1]):
                if not is_reached[faces.members[edge]]:
                    vertex = faces.members[edge]
        is_reached[vertex] = 1
        for edge in range(stars.starts[vertex], stars.starts[vertex + 1]):
            face = stars.members[edge]
            labels[face] ^= label
            left[face] -= 1
            if left[face] == 1:
                queue[tail] = face
                tail += 1
    for turn in range(_THINNING_ROUNDS * num_vertices * bits):
        bit, vertex = turn // num_vertices % bits, turn % num_vertices
        excess = 0
        for edge in range(stars.starts[vertex], stars.starts[vertex + 1]):
            excess += 2 * (labels[stars.members[edge]] >> bit & 1) - 1
        if excess > 0:
            for edge in range(stars.starts[vertex], stars.starts[vertex + 1]):
                labels[stars.members[edge]] ^= 1 << bit
