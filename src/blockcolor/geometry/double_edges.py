"""On a narrow torus two edges can join the same two vertices, so four faces share those corners.

The faces alone do not say which two of the four are neighbours. So we search for a pairing in which
the faces at every vertex form one closed ring, called a fan.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse.csgraph

from blockcolor.arrays import Ints
from blockcolor.geometry.embedding import VIRTUAL, Moves

# A torus needs only a few tries for each double edge. This limit ends the search on other models.
TRIES_PER_EDGE = 32
_PAIRINGS = ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2))


def pairings(corners: Ints) -> Iterator[Moves]:
    """Yields each pairing of neighbouring faces that may be right, if there are double edges."""
    if (corners == VIRTUAL).any():
        return
    sharing = defaultdict(list)
    for face, own in enumerate(corners.tolist()):
        for colour in range(3):
            sharing[colour, own[colour - 1], own[colour - 2]].append(face)
    doubles = [(edge[0], faces) for edge, faces in sharing.items() if len(faces) == 4]
    singles = [(edge[0], *faces) for edge, faces in sharing.items() if len(faces) == 2]
    if not doubles or len(doubles) + len(singles) < len(sharing):
        return
    pending = [(0, singles)]
    for _ in range(TRIES_PER_EDGE * len(doubles)):
        if not pending:
            return
        done, chosen = pending.pop()
        table = np.array(chosen, dtype=np.int64).reshape(-1, 3)
        attempt = Moves(table[:, 1:], table[:, 0])
        if _splits_a_fan(corners, attempt):
            continue
        if done == len(doubles):
            yield attempt
            continue
        colour, faces = doubles[done]
        for a, b, c, d in _PAIRINGS:
            pairs = [(colour, faces[a], faces[b]), (colour, faces[c], faces[d])]
            pending.append((done + 1, chosen + pairs))


def _splits_a_fan(corners: Ints, moves: Moves) -> bool:
    """Whether the moves around some vertex close up before they have met all its faces."""
    degrees = np.bincount(corners.ravel())
    for colour in range(3):
        is_around = moves.colours != colour
        around = Moves(moves.faces[is_around], moves.colours[is_around])
        count, fans = scipy.sparse.csgraph.connected_components(
            around.graph(len(corners)), directed=False
        )
        sizes = np.bincount(fans)
        is_closed = np.bincount(fans[around.faces[:, 0]], minlength=count) == sizes
        if (is_closed[fans] & (sizes[fans] < degrees[corners[:, colour]])).any():
            return True
    return False
