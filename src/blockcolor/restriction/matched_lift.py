"""The lift as a second matching, for any patch (Lee, Li and Bartlett, arXiv:2404.07482).

In the second graph, each face is an edge between two nodes: its edge in the restricted lattice, and
its vertex of the colour that was left out. So a matching there is the lightest of all the
corrections that reduce to the first matching.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Floats
from blockcolor.model.lattice import Lattice, connected_components, parities
from blockcolor.restriction.graph import Graph, merged_weights, selection
from blockcolor.restriction.projection import Patch
from blockcolor.restriction.restricted import RestrictedLattice


class MatchedLift:
    def __init__(self, patch: Patch) -> None:
        self._lifts = [
            _OneColour(patch.lattice, RestrictedLattice(patch, colour))
            for colour in np.unique(patch.colours)
        ]

    def candidates(self, syndromes: Bits) -> Iterator[tuple[Bits, Floats]]:
        """For each colour, every shot's class and its correction's weight: inf if it has none."""
        return (lift.decode(syndromes) for lift in self._lifts)


class _OneColour:
    def __init__(self, lattice: Lattice, restricted: RestrictedLattice) -> None:
        self._restricted = restricted
        tips = lattice.faces[restricted.fits][:, restricted.left_out]
        links = scipy.sparse.hstack([tips, restricted.edge_of_face], format="csr")

        # A connected piece with no boundary cannot be matched if the first matching leaves it an
        # odd number of detection events. So each such piece gets an exit, an edge to the boundary
        # that stops PyMatching from raising an error. A shot that needs one gets infinite weight.
        link_labels, node_labels = connected_components(links)
        closed = np.flatnonzero(~np.isin(node_labels, link_labels[np.diff(links.indptr) == 1]))
        _, exits, pieces = np.unique(node_labels[closed], return_index=True, return_inverse=True)
        self._closed_pieces = selection(closed, pieces, (links.shape[1], len(exits)))
        exit_links = selection(np.arange(len(exits)), closed[exits], (len(exits), links.shape[1]))
        homology = lattice.homology[restricted.fits]
        homology.resize((homology.shape[0] + len(exits), homology.shape[1]))
        self._graph = Graph(
            scipy.sparse.vstack([links, exit_links], format="csr"),
            np.append(merged_weights(restricted.parts, lattice.probabilities), np.ones(len(exits))),
            homology,
        )

    def decode(self, syndromes: Bits) -> tuple[Bits, Floats]:
        lit_tips = syndromes.take(self._restricted.left_out, axis=1)
        nodes = np.hstack([lit_tips, self._restricted.match(syndromes)])
        classes, weights = self._graph.match(nodes)
        if self._closed_pieces.nnz:
            weights[parities(nodes, self._closed_pieces).any(axis=1)] = np.inf
        return classes, weights
