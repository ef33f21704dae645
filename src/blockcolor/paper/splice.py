"""Keeps the lightest correction found in each of a few classes, and improves them with each other.

Two corrections of one syndrome differ by a set of faces with no syndrome, and each connected piece
of that set has no syndrome either. If a piece flips no observable, both corrections can take
whichever one's faces are lighter within it. We call that splicing. After it, a local mistake
survives only if all the corrections made it.
"""

from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Floats, Ints, Words
from blockcolor.model.face_sets import take_piece, toggle
from blockcolor.model.lattice import Incidence
from blockcolor.paper.swept_faces import SweptFaces


class Contenders(NamedTuple):
    """The best few corrections of each shot, lightest first. An empty place has infinite weight.

    Attributes:
        corrections: Shape (shots, places, faces).
        classes: Shape (shots, places). Hashes of the observables.
    """

    corrections: Bits
    weights: Floats
    classes: Ints

    @classmethod
    def none(cls, *, shots: int, faces: int, places: int = 2) -> "Contenders":
        return cls(
            corrections=np.zeros((shots, places, faces), dtype=np.uint8),
            weights=np.full((shots, places), np.inf),
            classes=np.zeros((shots, places), dtype=np.uint32),
        )


class _SpliceScratch(NamedTuple):
    piece: Ints
    pending: Words


@kernel
def offer(
    faces: SweptFaces, stars: Incidence, contenders: Contenders, shots: Ints, corrections: Bits
) -> None:
    """Splices new corrections with the contenders, and keeps each that is light enough.

    `corrections[i]` belongs to shot `shots[i]`, and is overwritten. `stars` lists the faces at each
    vertex.
    """
    num_faces = len(faces.weights)
    scratch = _SpliceScratch(
        np.empty(num_faces, np.uint32), np.zeros(num_faces // 64 + 1, np.uint64)
    )
    for index, shot in enumerate(shots):
        kept, weights = contenders.corrections[shot], contenders.weights[shot]
        classes, new = contenders.classes[shot], corrections[index]
        count = 0
        while count < len(weights) and weights[count] < np.inf:
            count += 1
        for turn in range(count + (count > 1)):  # The first is spliced again after the others.
            weights[turn % count] -= _splice(faces, stars, kept[turn % count], new, scratch)
        weight, homology = _weight_and_class(faces, new)
        place = 0
        while place < min(count, len(weights) - 1) and classes[place] != homology:
            place += 1
        if weight < weights[place]:
            weights[place], classes[place] = weight, homology
            for face in range(len(new)):
                kept[place, face] = new[face]
        _sort(kept, weights, classes)


@step
def _sort(kept: Bits, weights: Floats, classes: Ints) -> None:
    for start in range(1, len(weights)):
        for place in range(start, 0, -1):
            above = place - 1
            if weights[place] < weights[above]:
                weights[above], weights[place] = weights[place], weights[above]
                classes[above], classes[place] = classes[place], classes[above]
                for face in range(kept.shape[1]):
                    kept[above, face], kept[place, face] = kept[place, face], kept[above, face]


@step
def _weight_and_class(faces: SweptFaces, correction: Bits) -> tuple[float, np.uint32]:
    weight, homology = 0.0, np.uint32(0)
    for face in range(len(correction)):
        if correction[face]:
            weight += faces.weights[face]
            homology = np.uint32(homology ^ faces.homology[face])
    return weight, homology


@step
def _splice(
    faces: SweptFaces, stars: Incidence, a: Bits, b: Bits, scratch: _SpliceScratch
) -> float:
    """Makes `a` and `b` agree on each piece that flips no observable. Returns what `a` saves."""
    saved, (piece, pending) = 0.0, scratch
    for face in range(len(a)):
        if a[face] != b[face]:
            toggle(pending, face)
    for word in range(len(pending)):
        while pending[word]:
            size = take_piece(faces.vertices, stars, pending, word, piece)
            excess, homology = 0.0, 0
            for face in piece[:size]:
                excess += faces.weights[face] if a[face] else -faces.weights[face]
                homology ^= faces.homology[face]
            if homology == 0:
                saved += max(excess, 0.0)
                for face in piece[:size]:
                    a[face] = b[face] = b[face] if excess > 0 else a[face]
    return saved
