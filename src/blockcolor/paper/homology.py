"""The paper's homology control: a zero-syndrome set of wall faces for every homology class.

A cycle is a set of faces with no syndrome. Classes of cycles belong to the lattice, and the
observables may tell only some of them apart. A colour code is self-dual, so a cycle is trivial
exactly when it has an even overlap with every cycle. The parities of its overlaps with 64 random
cycles therefore serve as its signature. Two classes share a signature with probability 2^-64.
"""

from collections.abc import Iterable

import numpy as np

from blockcolor.arrays import Bits, Flags, Ints, SparseBits, Words
from blockcolor.geometry.triangulation import NotALatticeError
from blockcolor.model.lattice import Lattice, parities, sparse_bits
from blockcolor.model.span import any_corrections, span_of
from blockcolor.paper.repair import Trees

# Every class is tried, so the time doubles with each logical qubit. A torus has four.
MAX_LOGICAL_QUBITS = 8


def class_cycles(lattice: Lattice, walls: Flags, trees: Trees) -> SparseBits:
    """Shape (classes, faces): a wall cycle in each class, the empty one first.

    Raises:
        NotALatticeError: The walls hold no homology basis, or there are too many classes.
    """
    signatures, dimension = face_signatures(lattice)
    if dimension > MAX_LOGICAL_QUBITS:
        raise NotALatticeError(
            f"one lattice has over {MAX_LOGICAL_QUBITS} logical qubits, too many classes to try"
        )
    to_root = np.zeros(len(trees.parents), dtype=np.uint64)
    depths = np.zeros(len(trees.parents), dtype=np.int64)
    steps = np.bitwise_xor.reduce(signatures[trees.moves], axis=1)
    for node, parent in zip(trees.nodes, trees.parents[trees.nodes], strict=True):
        to_root[node], depths[node] = to_root[parent] ^ steps[node], depths[parent] + 1

    # A wall face, the tree paths from its corners, and the root face f* together make a cycle. Such
    # cycles span all the cycles in the walls. On a triangular patch, the three virtual vertices
    # count as the corners of one more face, which stands for no error.
    faces = np.flatnonzero(walls)
    ends, own = trees.corners[faces], signatures[faces]
    if trees.has_side.all():
        ends = np.vstack([ends, lattice.num_vertices + np.arange(3)])
        own = np.append(own, np.uint64(0))
    candidates = own ^ np.bitwise_xor.reduce(to_root[ends], axis=1) ^ signatures[trees.root_face]
    shortest_first = np.argsort(depths[ends].sum(axis=1), kind="stable")
    basis = shortest_first[_independent(candidates[shortest_first].tolist())]
    if len(basis) < dimension:
        raise NotALatticeError(
            f"its walls hold only {len(basis)} of the {dimension} cycles of a homology basis"
        )

    cycles = np.zeros((1, lattice.num_faces), dtype=np.uint8)
    for candidate in basis:
        cycle = _paths_to_root_face(trees, ends[candidate])
        cycle[faces[candidate : candidate + 1]] ^= 1
        cycles = np.vstack([cycles, cycles ^ cycle])
    return sparse_bits(cycles)


def face_signatures(lattice: Lattice) -> tuple[Words, int]:
    """Returns 64 bits for each face, and the number of logical qubits.

    A cycle's signature is the XOR of its faces' bits.
    """
    errors = np.random.default_rng(0).integers(2, size=(64, lattice.num_faces), dtype=np.uint8)
    probes = errors ^ any_corrections(span_of(lattice), parities(errors, lattice.faces))
    signatures = np.packbits(probes, axis=0).T.copy().view(np.uint64).ravel()
    classes = (int(np.bitwise_xor.reduce(signatures[probe == 1])) for probe in probes)
    return signatures, len(_independent(classes))


def _independent(words: Iterable[int]) -> list[int]:
    """The indices of the words that are linearly independent of those before them."""
    basis: dict[int, int] = {}
    for place, word in enumerate(words):
        for earlier in basis.values():
            word = min(word, word ^ earlier)
        if word:
            basis[place] = word
    return list(basis)


def _paths_to_root_face(trees: Trees, ends: Ints) -> Bits:
    faces = np.zeros(len(trees.corners), dtype=np.uint8)
    faces[trees.root_face] = 1
    for node in ends:
        while trees.parents[node] >= 0:
            faces[trees.moves[node]] ^= 1
            node = trees.parents[node]
    return faces
