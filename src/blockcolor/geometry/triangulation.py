"""Recovers the paper's lattices from a code-capacity model.

Each basis, and each patch or torus within it, is a lattice of its own. A face in both bases (a Y
error) is shared out: it makes its X part and its Z part likelier, and their correlation is lost.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
import scipy.sparse.csgraph

from blockcolor.arrays import Ints
from blockcolor.geometry.colours import colouring_of
from blockcolor.geometry.double_edges import pairings
from blockcolor.geometry.embedding import VIRTUAL, Embedding, Moves, embedding_of
from blockcolor.model.basis_parts import BasisParts
from blockcolor.model.error_model import merged
from blockcolor.model.lattice import Lattice, connected_components, groups, sparse_bits

# An octagon has eight qubits, and two of the three Pauli errors on each flip its detector.
MAX_FACES_AT_VERTEX = 16


class NotALatticeError(ValueError):
    """The model is not one that the paper's decoders apply to. The argument says why."""

    def __str__(self) -> str:
        return (
            "The wall and sparse decoders need a 2D colour code (6.6.6 or 4.8.8, a patch or a "
            f"torus) under code-capacity noise, but {self.args[0]}. For any other model, such as "
            "a circuit-level one, use blockcolor.Decoder (`blockcolor` in sinter)."
        )


@dataclasses.dataclass(frozen=True)
class Triangulation:
    """A connected, three-coloured triangulation.

    Attributes:
        faces: The index of each face in the model's lattice.
        vertices: The same for the vertices.
        corners: Shape (faces, 3). Each face's vertex of each colour, or VIRTUAL on a side.
        links: Shape (links, 2). Each row has a face of the model that is in both bases, and the
            face of the model that is its part in this lattice.
    """

    lattice: Lattice
    faces: Ints
    vertices: Ints
    colours: Ints
    corners: Ints
    moves: Moves
    embedding: Embedding
    links: Ints


def triangulations_of(lattice: Lattice) -> list[Triangulation]:
    """Splits a model into lattices, which between them hold every vertex that has a face.

    Raises:
        NotALatticeError: There are no such lattices.
    """
    degrees = np.diff(lattice.faces_of_vertex.starts)
    if degrees.max(initial=0) > MAX_FACES_AT_VERTEX:
        raise NotALatticeError(
            f"{degrees.max()} distinct errors flip detector D{degrees.argmax()}, where such a "
            f"code has at most {MAX_FACES_AT_VERTEX}"
        )
    try:
        return list(_triangulations(lattice))
    except NotALatticeError:
        if not lattice.coordinates.size:
            raise
    # Coordinates that are mostly right can still mislead the colouring.
    return list(
        _triangulations(dataclasses.replace(lattice, coordinates=lattice.coordinates[:, :0]))
    )


def _triangulations(lattice: Lattice) -> Iterator[Triangulation]:
    bases, colours = colouring_of(lattice)
    corners = _corners(lattice, bases, colours)
    parts = _pure_parts(lattice, bases)
    for basis in (0, 1):
        involved = np.flatnonzero(parts[:, basis] >= 0)
        if not len(involved):
            continue
        pure = parts[involved, basis]
        side, likeliest, _ = merged(
            lattice.faces[pure],
            lattice.homology[pure],
            lattice.probabilities[involved],
            lattice.coordinates,
        )
        face_labels, vertex_labels = connected_components(side.faces)
        vertices_of = groups(vertex_labels)
        label_of_face = np.empty(lattice.num_faces, dtype=np.int64)
        label_of_face[pure[likeliest]] = face_labels
        links = np.column_stack([involved, pure])[involved != pure]
        links_of = groups(label_of_face[links[:, 1]])
        for label, members in groups(face_labels).items():
            faces, vertices = pure[likeliest[members]], vertices_of[label]
            own = corners[faces, basis]
            own = np.where(own == VIRTUAL, VIRTUAL, np.searchsorted(vertices, own))
            moves, embedding = _geometry(own, f"the errors around detector D{vertices[0]}")
            restricted = side.restricted(members, vertices)
            own_links = links[links_of.get(label, members[:0])]
            yield Triangulation(
                restricted, faces, vertices, colours[vertices], own, moves, embedding, own_links
            )


def _corners(lattice: Lattice, bases: Ints, colours: Ints) -> Ints:
    """Shape (faces, 2, 3): each face's vertex of each basis and colour, or VIRTUAL."""
    faces, vertices = lattice.faces.nonzero()
    slots = faces, bases[vertices], colours[vertices]
    corners = np.full((lattice.num_faces, 2, 3), VIRTUAL, dtype=np.int64)
    corners[slots] = vertices
    clashes = faces[(corners[slots] != vertices) | (bases[vertices] < 0)]
    if len(clashes):
        raise NotALatticeError(
            f"its detectors have no colouring in which {_named(lattice, clashes[0])} flips at "
            "most one detector of each colour in each basis"
        )
    return corners


def _pure_parts(lattice: Lattice, bases: Ints) -> Ints:
    """Shape (faces, 2): each face's part in each basis, as a face of the model, or -1 if none."""
    split = BasisParts(lattice, bases)
    is_in, parts = np.column_stack(split.touches), np.column_stack([split.twins(0), split.twins(1)])
    lacking = np.flatnonzero(((parts < 0) & is_in).any(axis=1))
    if len(lacking):
        raise NotALatticeError(
            f"{_named(lattice, lacking[0])} is not the sum of an X error and a Z error of the model"
        )
    faces, basis_of = np.nonzero(is_in)
    sums = scipy.sparse.csr_array(
        (np.ones(len(faces), dtype=np.uint8), (faces, parts[faces, basis_of])),
        shape=(lattice.num_faces,) * 2,
    )
    mismatches = np.diff(sparse_bits(sums @ lattice.homology + lattice.homology).indptr)
    ambiguous = np.flatnonzero(mismatches * is_in.any(axis=1))
    if len(ambiguous):
        raise NotALatticeError(
            f"other errors flip the same detectors as {_named(lattice, ambiguous[0])} and "
            "different observables"
        )
    return parts


def _geometry(corners: Ints, subject: str) -> tuple[Moves, Embedding]:
    if not (corners != VIRTUAL).all(axis=1).any():
        raise NotALatticeError(f"none of {subject} flips three detectors of one basis")
    moves = _moves(corners)
    if scipy.sparse.csgraph.connected_components(moves.graph(len(corners)), directed=False)[0] > 1:
        raise NotALatticeError(f"{subject} are not triangles joined edge to edge")
    for attempt in itertools.chain([moves], pairings(corners)):
        if (embedding := embedding_of(corners, attempt)) is not None:
            return attempt, embedding
    raise NotALatticeError(f"{subject} do not unfold into a 6.6.6 or 4.8.8 lattice")


def _moves(corners: Ints) -> Moves:
    pairs = []
    for colour in range(3):
        edges = np.delete(corners, colour, axis=1)
        order = np.lexsort(edges.T)
        is_shared = (edges[order[1:]] == edges[order[:-1]]).all(axis=1)
        pairs.append(np.stack([order[:-1], order[1:]], axis=1)[is_shared])
    return Moves(np.concatenate(pairs), np.repeat(np.arange(3), [len(each) for each in pairs]))


def _named(lattice: Lattice, face: int) -> str:
    return "the error on " + " ".join(f"D{vertex}" for vertex in lattice.faces[[face]].indices)
