"""What the paper's theorems promise for a given lattice, and how likely that is to fail."""

import math

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.model.lattice import Lattice


def vertex_shares(lattice: Lattice) -> Floats:
    """The share of each vertex: the least that it adds to OPT when it is lit.

    With unit weights, the sum of the shares is the paper's bound OPT >= |S| / 3 for a syndrome S.
    """
    starts, faces = lattice.faces_of_vertex
    shares = lattice.weights / np.diff(lattice.faces.indptr)
    return np.minimum.reduceat(shares[faces], starts[:-1].astype(np.int64))


def likely_least_weight(lattice: Lattice) -> float:
    """A weight that OPT is likely to reach, which is the paper's mu / 2.

    It is half of the expected sum of the lit vertices' shares. No p is above 1/2, so adding a fixed
    pattern of errors can only raise that sum. So the paper's beta equals its alpha.
    """
    starts, faces = lattice.faces_of_vertex
    with np.errstate(divide="ignore"):
        logs = np.log1p(-2 * lattice.probabilities)
    alphas = -np.expm1(np.add.reduceat(logs[faces], starts[:-1].astype(np.int64))) / 2
    return float(vertex_shares(lattice) @ alphas) / 2


def chance_of_light_syndrome(lattice: Lattice) -> float:
    """The paper's bound on the chance that the shares fall short of `likely_least_weight`."""
    largest = vertex_shares(lattice).max()
    if largest == 0:
        return 0.0
    mu = 2 * likely_least_weight(lattice) / largest
    colours = 2 * int(np.diff(lattice.faces_of_vertex.starts).max()) + 1
    return colours * math.exp(-mu / (8 * colours**2))


def chance_of_escape(lattice: Lattice, rings: int) -> float:
    """A bound on the chance that no lightest correction stays within `rings` of the syndrome.

    This is the paper's counting of lattice animals, with the constants that it leaves open. Take a
    lightest correction in which every connected piece meets the syndrome. If a piece reaches beyond
    `rings`, then it and the true errors make a connected set of more than `rings` faces, and the
    true errors have at least half of that set's weight. For a given set of s faces, this has
    probability at most z^s, where z = 2 sqrt(p (1 - p)). If each face meets at most D others, then
    at most (e D)^(s - 1) connected sets of s faces hold a given face.
    """
    growth = math.e * max(int(np.diff((lattice.faces @ lattice.faces.T).indptr).max()) - 1, 1)
    likeliest = float(lattice.probabilities.max())
    ratio = growth * 2 * math.sqrt(likeliest * (1 - likeliest))
    if ratio >= 1:
        return 1.0
    return lattice.num_faces / growth * ratio ** (rings + 1) / (1 - ratio)
