"""Reads pickles of format 1, which held every internal object under names that are gone.

Those names import as relics (see `old_names`), which only keep what the pickle puts in them. The
decoder is then rebuilt from the model and the options found among the relics.
"""

from typing import Any

import numpy as np
import scipy.sparse

from blockcolor.geometry.drawing import Layer
from blockcolor.geometry.embedding import Embedding, Moves
from blockcolor.geometry.triangulation import Triangulation
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import Errors
from blockcolor.model.lattice import Lattice, sparse_bits


def model_in(state: dict[str, Any]) -> ErrorModel:
    """Each face becomes the error that stood for it. The others were not kept."""
    old = state["_model"]
    lattice, presumed = _lattice(old.complex), np.array(old.presumed_errors)
    count = int(max(old.error_of_face.max(initial=-1), presumed.max(initial=-1))) + 1
    ones = np.ones(lattice.num_faces, dtype=np.uint8)
    places = (old.error_of_face, np.arange(len(ones)))
    placing = scipy.sparse.csr_array((ones, places), shape=(count, len(ones)))
    errors = Errors(
        detectors=sparse_bits(placing @ lattice.faces),
        observables=sparse_bits(placing @ lattice.homology),
        probabilities=placing @ lattice.probabilities,
        is_presumed=np.isin(np.arange(count), presumed),
    )
    presumed_flips = np.array(old.presumed_syndrome), np.array(old.presumed_observables)
    return ErrorModel.of(errors, lattice.coordinates, rounds=old.rounds, known_flips=presumed_flips)


def options_in(state: dict[str, Any]) -> dict[str, Any]:
    if "_effort" in state:
        return {"effort": state["_effort"]}
    if "_spacing" in state:
        return {"wall_spacing": state["_spacing"], "as_published": False}
    if "_lifts" in state:
        is_local = any(type(lift).__name__ == "LocalLift" for _, lift in state["_lifts"])
        return {"lift": "local" if is_local else "matching"}
    if not state["_tilings"]:
        return {}
    # The block size was not kept, so it is the least that cuts the largest lattice as it was cut.
    tiling, old = max(
        zip(state["_tilings"], state["_lattices"], strict=True), key=lambda p: len(p[1].vertices)
    )
    _, _, blocks, radius, max_bits = tiling.items
    positions = old.embedding.items[0]
    size = 1
    while (np.unique(positions // size, axis=0, return_inverse=True)[1].ravel() != blocks).any():
        size += 1
    options = {"block_size": size, "radius": radius, "max_frontier_bits": max_bits}
    return {**options, "as_published": False}


def layer_from(layer: Any) -> Layer:
    """A `Correction`'s layer, whichever format it comes from."""
    if isinstance(layer, Layer):
        return layer
    old, *rest = layer.items
    triangulation = Triangulation(
        lattice=_lattice(old.complex),
        faces=old.faces,
        vertices=old.vertices,
        colours=old.colours,
        corners=old.corners,
        moves=Moves(*old.moves.items),
        embedding=Embedding(*old.embedding.items),
        links=np.empty((0, 2), dtype=np.int64),  # A drawing needs none.
    )
    return Layer(triangulation, *rest)


def _lattice(old: Any) -> Lattice:
    """With copies of the arrays, which may be read-only."""
    return Lattice(
        faces=sparse_bits(old.faces),
        homology=sparse_bits(old.homology),
        weights=np.array(old.weights),
        coordinates=np.array(old.coordinates),
    )
