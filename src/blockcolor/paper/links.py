"""Converts between corrections on the X and Z lattices and sets of the model's own faces.

A link is a face in both bases, such as a Y error. The two lattices each count it once, so the sum
of their weights is not the model's weight. The ratio of the two lies between known factors, so a
bound on one gives a bound on the other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.geometry.triangulation import Triangulation
from blockcolor.model.lattice import Lattice


class Links(NamedTuple):
    """A model's links.

    Attributes:
        triples: Shape (links, 3). A link and its two parts, as faces of the model.
        least_ratio: Any set of the model's faces weighs at least this many times what its X and Z
            parts weigh in the lattices. It is 1 if there are no links.
        most_ratio: The faces that `joined` returns weigh at most this many times what the chosen
            faces weigh in the lattices.
    """

    model: Lattice
    triangulations: Sequence[Triangulation]
    triples: Ints
    least_ratio: float
    most_ratio: float

    @classmethod
    def of(cls, model: Lattice, triangulations: Sequence[Triangulation]) -> "Links":
        apart = np.zeros(model.num_faces)
        for each in triangulations:
            apart[each.faces] = each.lattice.weights
        pairs = np.vstack([np.empty((0, 2), np.int64), *(each.links for each in triangulations)])
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")].reshape(-1, 4)
        triples = np.ascontiguousarray(pairs[:, [0, 1, 3]])
        links, parts = triples[:, 0], triples[:, 1:]
        with np.errstate(divide="ignore", invalid="ignore"):  # NaN, for 0 / 0, limits nothing.
            least = np.fmin.reduce(model.weights[links] / apart[parts].sum(axis=1), initial=1.0)
            most = np.fmax.reduce(model.weights[parts] / apart[parts], axis=None, initial=1.0)
        return cls(model, triangulations, triples, float(least), float(most))

    def joined(self, chosen: Sequence[Bits], shots: int) -> Bits:
        """Shape (shots, faces): each lattice's chosen faces, with links where they are lighter."""
        faces = np.zeros((shots, self.model.num_faces), dtype=np.uint8)
        for triangulation, own in zip(self.triangulations, chosen, strict=True):
            faces[:, triangulation.faces] = own
        _use_links(self.triples, self.model.weights, faces)
        return faces

    def parted(self, faces: Bits) -> list[Bits]:
        """Splits one shot's faces of the model into the equivalent faces of each lattice."""
        parts = faces.copy()
        np.bitwise_xor.at(parts, self.triples[faces[self.triples[:, 0]] == 1, 1:], 1)
        return [parts[each.faces] for each in self.triangulations]


@kernel
def _use_links(triples: Ints, weights: Floats, faces: Bits) -> None:
    """A link and its parts flip nothing together, so any such triple may be toggled."""
    for chosen in faces:
        for triple in triples:
            change = 0.0
            for face in triple:
                change += -weights[face] if chosen[face] else weights[face]
            if change < 0:
                for face in triple:
                    chosen[face] ^= 1
