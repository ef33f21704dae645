"""A decoder for quantum colour codes, for Stim and sinter.

The names in `__all__` and in `blockcolor.codes` are the public API; other submodules are
internal. Names load on first use, so that registering with sinter costs no import of numba.
"""

import contextlib
import importlib
import sys
from typing import TYPE_CHECKING, Any

from blockcolor import old_names

if TYPE_CHECKING:
    import stim

    from blockcolor import codes as codes
    from blockcolor.decoders.correction import Correction as Correction
    from blockcolor.decoders.default import Decoder as Decoder
    from blockcolor.decoders.default import PredictionsWithGaps as PredictionsWithGaps
    from blockcolor.decoders.restriction import RestrictionDecoder as RestrictionDecoder
    from blockcolor.decoders.sparse import SparseDecoder as SparseDecoder
    from blockcolor.decoders.walls import WallDecoder as WallDecoder
    from blockcolor.explaining.shot_explanation import Explanation as Explanation
    from blockcolor.sinter_plugin import SinterDecoder as SinterDecoder
    from blockcolor.sinter_plugin import sinter_decoders as sinter_decoders
    from blockcolor.studies.budget.budgeting import error_budget as error_budget
    from blockcolor.studies.budget.error_budget import ErrorBudget as ErrorBudget
    from blockcolor.studies.calibration.fitting import fit_noise as fit_noise
    from blockcolor.studies.calibration.noise_fit import NoiseFit as NoiseFit
    from blockcolor.studies.comparison.comparing import compare as compare
    from blockcolor.studies.comparison.report import Comparison as Comparison
    from blockcolor.studies.rare.estimate import ErrorRate as ErrorRate
    from blockcolor.studies.rare.estimate import estimate_error_rate as estimate_error_rate

__version__ = "0.1.0"

_HOMES = {
    "Comparison": "studies.comparison.report",
    "Correction": "decoders.correction",
    "Decoder": "decoders.default",
    "ErrorBudget": "studies.budget.error_budget",
    "ErrorRate": "studies.rare.estimate",
    "Explanation": "explaining.shot_explanation",
    "NoiseFit": "studies.calibration.noise_fit",
    "PredictionsWithGaps": "decoders.default",
    "RestrictionDecoder": "decoders.restriction",
    "SinterDecoder": "sinter_plugin",
    "SparseDecoder": "decoders.sparse",
    "WallDecoder": "decoders.walls",
    "compare": "studies.comparison.comparing",
    "error_budget": "studies.budget.budgeting",
    "estimate_error_rate": "studies.rare.estimate",
    "fit_noise": "studies.calibration.fitting",
    "sinter_decoders": "sinter_plugin",
}
__all__ = sorted([*_HOMES, "compile_decoder_for_dem"])


def compile_decoder_for_dem(dem: "stim.DetectorErrorModel | str", **options: Any) -> "Decoder":
    """Chromobius's entry point: `Decoder.from_detector_error_model` under another name."""
    from blockcolor.decoders.default import Decoder

    return Decoder.from_detector_error_model(dem, **options)


def __getattr__(name: str) -> Any:
    if name == "codes":
        return importlib.import_module("blockcolor.codes")
    if name not in _HOMES:
        raise AttributeError(f"module 'blockcolor' has no attribute {name!r}")
    return getattr(importlib.import_module(f"blockcolor.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "codes"]


sys.meta_path.append(old_names.OldModules())

# An interpreter that was running before the install, as a notebook's is, has not run the hook.
with contextlib.suppress(ImportError, AttributeError):
    importlib.import_module("_blockcolor_hook").install()
