"""Explains a shot with very few errors by its clusters, with no belief propagation or sweep.

As in section 3 of the paper, lit vertices that lie close together are linked, and each cluster is
explained by one face or two. A correction of another class differs by a logical string. So if the
faces weigh well under half of the lightest such string in all, no search can do better.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Flags, Floats, Ints, Words
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.model.face_sets import toggle
from blockcolor.model.keys import row_keys
from blockcolor.model.lattice import Incidence, Lattice, identity

# Every other class must be this much heavier, since it may have many more corrections.
MARGIN = 9.0
# Two faces seldom have more vertices than this.
_MAX_CLUSTER = 8


class Clusters(NamedTuple):
    """A lattice whose faces can be found by their vertices.

    Attributes:
        neighbours: The vertices that share a face with each vertex, itself included.
        table: A hash table with linear probing, from the key of a face to its number plus one.
        heaviest: The most that a correction may weigh.
    """

    stars: Incidence
    neighbours: Incidence
    columns: Ints
    weights: Floats
    vertex_keys: Words
    face_keys: Words
    table: Ints
    heaviest: float

    @classmethod
    def of(cls, lattice: Lattice, tables: SweepTables, distance: float) -> "Clusters":
        """`distance` is the weight of the lightest string that flips an observable."""
        keys = row_keys(lattice.faces)
        table = np.zeros(4 << lattice.num_faces.bit_length(), dtype=np.uint32)
        _fill(table, keys, np.argsort(lattice.weights, kind="stable"))
        return cls(
            stars=lattice.faces_of_vertex,
            neighbours=tables.neighbours,
            columns=tables.columns,
            weights=lattice.weights,
            vertex_keys=row_keys(identity(lattice.num_vertices)),
            face_keys=keys,
            table=table,
            heaviest=(distance - MARGIN) / 2,
        )


@kernel
def explain_light(clusters: Clusters, syndromes: Bits, chosen: Words) -> Flags:
    """Says which shots are explained, and gives their faces as bits. Other rows hold junk."""
    count = len(clusters.columns)
    is_explained = np.empty(len(syndromes), dtype=np.bool_)
    # The last lit neighbour of each vertex. They are numbered across shots, to save clearing this.
    owners = np.zeros(count, dtype=np.int64)
    lit, roots = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    sizes, keys = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.uint64)
    first = 1
    for shot in range(len(syndromes)):
        num_lit, is_small = 0, True
        for vertex in range(count):
            if syndromes[shot, clusters.columns[vertex]]:
                lit[num_lit], roots[num_lit] = vertex, num_lit
                sizes[num_lit], keys[num_lit] = 1, clusters.vertex_keys[vertex]
                neighbours = clusters.neighbours
                for edge in range(neighbours.starts[vertex], neighbours.starts[vertex + 1]):
                    root = owners[neighbours.members[edge]] - first
                    while root >= 0 and roots[root] != root:
                        root = roots[root]
                    if 0 <= root < num_lit:
                        roots[root] = num_lit
                        sizes[num_lit] += sizes[root]
                        keys[num_lit] ^= keys[root]
                    owners[neighbours.members[edge]] = first + num_lit
                is_small = sizes[num_lit] <= _MAX_CLUSTER
                num_lit += 1
                if not is_small:
                    break
        weight = 0.0
        for index in range(num_lit):
            if is_small and roots[index] == index:
                weight += _explain(clusters, lit[index], keys[index], chosen[shot])
                is_small = weight < clusters.heaviest
        is_explained[shot] = is_small
        first += num_lit
    return is_explained


@step
def _explain(clusters: Clusters, vertex: int, key: int, chosen: Words) -> float:
    """Takes and weighs the lightest face, or pair, with this key. One must be at `vertex`."""
    least, first, second = clusters.heaviest, -1, -1
    for edge in range(clusters.stars.starts[vertex], clusters.stars.starts[vertex + 1]):
        face = int(np.int64(clusters.stars.members[edge]))
        rest = key ^ clusters.face_keys[face]
        other = _find(clusters, rest) if rest else -1
        if other >= 0 or not rest:
            weight = clusters.weights[face] + (clusters.weights[other] if rest else 0.0)
            if weight < least:
                least, first, second = weight, face, other
    for face in (first, second):
        if face >= 0:
            toggle(chosen, face)
    return least if first >= 0 else np.inf


@step
def _find(clusters: Clusters, key: int) -> int:
    table, mask = clusters.table, np.uint64(len(clusters.table) - 1)
    place = key & mask
    while table[place] and clusters.face_keys[table[place] - 1] != key:
        place = place + np.uint64(1) & mask
    return int(np.int64(table[place]) - 1)


@kernel
def _fill(table: Ints, keys: Words, faces: Ints) -> None:
    mask = np.uint64(len(table) - 1)
    for face in faces:
        place = keys[face] & mask
        while table[place]:
            place = place + np.uint64(1) & mask
        table[place] = face + 1
