"""Tells apart what a decoder's class is given, as `pymatching.Matching(...)` does."""

from typing import Any

import stim

from blockcolor.decoders.peer_calls import MATRIX_SPELLINGS, NO_GRAPH, respelt
from blockcolor.files.models import model_if_text
from blockcolor.model.check_matrix import model_from_check_matrix
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.error_model import ErrorModel


def model_of(
    given: Any, *matrix_args: Any, **matrix_options: Any
) -> tuple[ErrorModel, stim.Circuit | None]:
    """Also gives a copy of the circuit, if it was one."""
    spellings = {"graph": "model", "H": "model", **MATRIX_SPELLINGS}
    options = respelt({"model": given, **matrix_options}, spellings)
    given = model_if_text(options.pop("model"))
    if given is None or hasattr(given, "add_edge"):
        raise ValueError(f"Expected a model, a circuit or a check matrix. {NO_GRAPH}")
    if not isinstance(given, ErrorModel | stim.DetectorErrorModel | stim.Circuit):
        return model_from_check_matrix(given, *matrix_args, **options), None
    if matrix_args or options:
        raise TypeError(
            f"Got the unexpected argument {next(iter(options), 'weights')!r}. A model or a circuit "
            "states its own probabilities, so it takes only the options that the class lists."
        )
    if isinstance(given, stim.Circuit):
        return model_from_dem(dem_from_circuit(given)), given.copy()
    return given if isinstance(given, ErrorModel) else model_from_dem(given), None
