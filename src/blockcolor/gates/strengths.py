"""Which site causes which face: the table under noise fits, error budgets and explanations.

An error of probability p has the strength a = -ln(1 - 2p). Errors with the same effect merge into
a face whose strength is their sum, so a face's strength is linear in those of the sites.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import stim

from blockcolor.arrays import Floats
from blockcolor.gates.sites import SitedCircuit
from blockcolor.model.dem import dem_from_circuit, numbered_model
from blockcolor.model.error_model import ErrorModel

# An error of probability 1/2 has an infinite strength. This one is within 1e-9 of it.
MAX_STRENGTH = 20.0


class Strengths(NamedTuple):
    """`table` is sparse, of shape (faces, sites): what each site adds to each face of the model."""

    model: ErrorModel
    table: Any


def strengths_at(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-2 * probabilities), MAX_STRENGTH)


def strengths_of(sited: SitedCircuit) -> Strengths:
    return strengths_by_tag(sited.tagged(), len(sited.sites))


def strengths_by_tag(circuit: stim.Circuit, count: int) -> Strengths:
    """For a circuit whose only tags are a number below `count` on each channel."""
    if not count:
        raise ValueError(
            "The circuit has no noise. Add some with `blockcolor noise` or codes.add_noise."
        )
    model, sites = numbered_model(dem_from_circuit(circuit))
    faces = model.merging.face_of_error
    strengths = strengths_at(model.probabilities)
    entries = (strengths[faces >= 0], (faces[faces >= 0], sites[faces >= 0]))
    shape = (model.lattice.num_faces, count)
    return Strengths(model, scipy.sparse.csr_array(entries, shape))
