"""Orders to sweep a lattice in.

A sweep is a plane that moves through a layout of the vertices. Directions are tried in the model's
own coordinates and in a layout inferred from the faces, and judged by the faces alone, so
misleading coordinates do no harm.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Floats, Ints
from blockcolor.model.lattice import Incidence, Lattice, connected_components
from blockcolor.model.layout import inferred_layout, stated_layout

# Any order will do for so few, and a model may have thousands of such parts.
FEW_VERTICES = 6
# How many of the lattice's commonest steps give sweep planes.
LATTICE_STEPS = 6
# Directions tried in an inferred layout. Each costs one pass over a sample of the faces.
INFERRED_DIRECTIONS = 96
SAMPLED_FACES = 15_000
# A triangular prism has three sides and a length to sweep along, each in both senses.
PLANES = 4
# Two planes are distinct if the cosine of the angle between them is below this.
MAX_COSINE = 0.55
_FACES_FOR_ANGLES = 1000
# Ties within a sweep plane are broken unless this share of the vertices have planes of their own.
_FEW_TIES = 0.9


def candidate_ranks(lattice: Lattice) -> list[Ints]:
    """Ways to rank the vertices, in order of how little probability straddles the frontier."""
    if lattice.num_vertices <= FEW_VERTICES:
        return [np.arange(lattice.num_vertices, dtype=np.int32)]
    _, component = connected_components(lattice.faces)
    sample = _sampled_faces(lattice, SAMPLED_FACES)
    probabilities = np.maximum(lattice.probabilities[sample], 1e-9)

    def straddling(ranks: Ints) -> float:
        first, last, _ = _extents(lattice.vertices_of_face, sample, ranks)
        return float(probabilities @ (last - first))

    candidates = {}
    for points, (normal, *within) in _planes(lattice):
        keys: list[np.ndarray] = [np.round(points @ normal, 6)]
        if 1 + np.count_nonzero(np.diff(np.sort(keys[0]))) < _FEW_TIES * len(points):
            keys[:0] = (np.round(points @ axis, 6) for axis in within)
        ranks = np.empty(lattice.num_vertices, dtype=np.int32)
        keys += [component] if component.any() else []
        ranks[np.lexsort(keys) if len(keys) > 1 else np.argsort(keys[0])] = np.arange(
            lattice.num_vertices
        )
        candidates[ranks.tobytes()] = ranks
    return sorted(candidates.values(), key=straddling)


def distinct_directions(lattice: Lattice, candidates: list[Ints]) -> list[Ints]:
    """The first few candidates that lie at wide angles to each other, each with its reverse.

    Angles are measured on the changes of rank across the faces, so they need no coordinates.
    """
    faces = lattice.faces[_sampled_faces(lattice, _FACES_FOR_ANGLES)]
    sizes = np.diff(faces.indptr)
    steps = np.array([ranks[faces.indices] for ranks in candidates], dtype=np.float32)
    steps -= np.repeat(faces @ np.transpose(candidates) / np.maximum(sizes, 1)[:, None], sizes, 0).T
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1)
    taken, cosines = [0], np.zeros(len(candidates))
    while len(taken) < min(PLANES, len(candidates)):
        cosines = np.maximum(cosines, np.abs(np.einsum("ij,j->i", steps, steps[taken[-1]])))
        taken.append(int(np.argmin(np.maximum(cosines, MAX_COSINE))))
    return [each for k in taken for each in (candidates[k], reversed_ranks(candidates[k]))]


def directions_of(lattice: Lattice) -> list[Ints]:
    return distinct_directions(lattice, candidate_ranks(lattice))


def reversed_ranks(ranks: Ints) -> Ints:
    return len(ranks) - 1 - ranks


def face_extents(lattice: Lattice, ranks: Ints) -> tuple[Ints, Ints]:
    """The lowest and the highest rank among each face's vertices, or 0 if it has none."""
    return _extents(lattice.vertices_of_face, np.arange(lattice.num_faces), ranks)[:2]


def face_order(lattice: Lattice, ranks: Ints) -> Ints:
    """The faces by their first vertex, so that vertices leave the frontier in order of rank."""
    first, last, total = _extents(lattice.vertices_of_face, np.arange(lattice.num_faces), ranks)
    # One key sorts several times as fast as three. Nearer faces come first within a vertex.
    return np.argsort(first + (total + 1e-3 * last) / (1.002 * len(ranks) + 1), kind="stable")


def frontier_widths(lattice: Lattice, ranks: Ints) -> Ints:
    """While the faces of each rank are added, how many vertices can be on the frontier."""
    first, _ = face_extents(lattice, ranks)
    opened = ranks.astype(first.dtype)  # numpy's fast path needs equal types.
    np.minimum.at(opened, lattice.faces.indices, np.repeat(first, np.diff(lattice.faces.indptr)))
    return np.cumsum(np.bincount(opened, minlength=len(ranks))) - np.arange(len(ranks))


def _sampled_faces(lattice: Lattice, count: int) -> Ints:
    return np.sort(
        np.random.default_rng(0).choice(
            lattice.num_faces, min(lattice.num_faces, count), replace=False
        )
    )


def _planes(lattice: Lattice) -> Iterator[tuple[Floats, Floats]]:
    """A layout, and the axes of a sweep plane in it."""
    stated = stated_layout(lattice)
    if stated is not None:
        normals, alongs = np.swapaxes(list(_lattice_planes(lattice, stated)), 0, 1)
        yield from ((stated, axes) for axes in _axes(normals, alongs))
    angles = np.linspace(0, np.pi, INFERRED_DIRECTIONS // 4, endpoint=False)
    flat = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    tilted = np.random.default_rng(0).normal(size=(INFERRED_DIRECTIONS - len(flat), 3))
    normals, inferred = np.vstack([flat, [0, 0, 1], tilted]), inferred_layout(lattice)
    alongs = np.cross(normals, np.eye(3)[np.argmin(np.abs(normals), axis=1)])
    yield from ((inferred, axes) for axes in _axes(normals, alongs))


def _axes(normals: Floats, alongs: Floats) -> Floats:
    """For each plane, its normal and two directions that break ties in it, the main one last."""
    return np.stack([normals, np.cross(normals, alongs), alongs], axis=1)


def _lattice_planes(lattice: Lattice, points: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Planes that hold whole rows of the lattice: the time slices, and those that stand upright."""
    starts, members = lattice.vertices_of_face
    pairs = starts[:-1][np.diff(starts) > 1][:SAMPLED_FACES]
    steps = np.round(points[members[pairs + 1], :2] - points[members[pairs], :2], 6)
    steps = steps[steps.any(axis=1)]
    steps[(steps[:, 0] < 0) | ((steps[:, 0] == 0) & (steps[:, 1] < 0))] *= -1
    distinct, counts = np.unique(steps, axis=0, return_counts=True)
    common = distinct[np.argsort(-counts, kind="stable")[:LATTICE_STEPS]]
    time = np.array([0.0, 0.0, 1.0])
    for (x, y), sign in itertools.product([(1.0, 0.0), (0.0, 1.0), *common], (1, -1)):
        row = np.array([x, y, 0.0])
        across = np.cross(row, time)
        yield time, sign * across
        yield across, sign * row


@kernel
def _extents(faces: Incidence, chosen: Ints, ranks: Ints) -> tuple[Ints, Ints, Floats]:
    """The least, greatest and mean rank of the vertices of each chosen face."""
    first = np.zeros(len(chosen), dtype=np.int64)
    last = np.zeros(len(chosen), dtype=np.int64)
    mean = np.zeros(len(chosen))
    for index, face in enumerate(chosen):
        start, stop = faces.starts[face], faces.starts[face + 1]
        for edge in range(start, stop):
            rank = ranks[faces.members[edge]]
            first[index] = rank if edge == start else min(first[index], rank)
            last[index] = max(last[index], rank)
            mean[index] += rank / (stop - start)
    return first, last, mean
