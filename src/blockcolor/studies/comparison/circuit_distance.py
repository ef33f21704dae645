"""How few faults make a logical error, which bounds what more distance can be trusted to gain."""

import numpy as np
import stim

from blockcolor.explaining.alternatives import Alternatives
from blockcolor.model.bases import inferred_bases
from blockcolor.model.dem import model_from_dem
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import Errors

# Every fault gets this probability. It is so small that the shortest string is the likeliest.
EQUAL_PROBABILITY = 1e-6
# A long memory repeats itself, so only this many of its detectors are searched at first.
MAX_DETECTORS = 4000


def circuit_distance_of(dem: stim.DetectorErrorModel) -> int | None:
    """The faults in the shortest logical string that the decoder finds, if it finds any.

    That is an upper bound. Stim's own searches miss the 4.8.8 code's short strings, or take hours.
    """
    if not (model := model_from_dem(dem)).can_unroll:
        return None
    lattice, lengths = model.lattice, []
    odds, never = np.full(lattice.num_faces, EQUAL_PROBABILITY), np.zeros(lattice.num_faces, bool)
    even = ErrorModel.of(Errors(lattice.faces, lattice.homology, odds, never))
    bases, alternatives = inferred_bases(lattice), Alternatives(even)
    for observable in np.eye(model.num_observables, dtype=np.uint8):
        # A search of the observable's own basis is smaller, and so finds shorter strings.
        touches = (lattice.probabilities * (lattice.homology @ observable)) @ lattice.faces
        is_searched = bases == int(touches @ (bases == 1) > touches @ (bases == 0))
        is_searched &= np.cumsum(is_searched) <= MAX_DETECTORS
        string = alternatives.string_from(np.zeros(0, int), observable, observable > 0, is_searched)
        lengths += [] if string is None else [len(string)]
    return min(lengths, default=None)
