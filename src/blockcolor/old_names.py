"""Lets pickles import the classes that earlier releases kept elsewhere, or that are gone.

No module of today may take the name of one that is listed here.
"""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Self

# What a decoder's pickle of format 1 could hold, by its module. Each imports as a `_Relic`.
_GONE = {
    "blocks.active": "Solutions Tiling _Scratch",
    "blocks.interiors": "Blocks",
    "blocks.repair": "Trees",
    "blocks.splice": "Contenders _Scratch",
    "blocks.sweep": "Mesh Sweep",
    "blocks.walled": "WalledLattice",
    "blocks.windows": "Region Windows",
    "frontier.beliefs": "Beliefs Priors Propagation _Limits",
    "frontier.faces": "SweptFaces",
    "frontier.guided": "Findings Guide Level Settling _Workspace",
    "frontier.sweep": "Frontier Pruning",
    "lattice.colours": "Colouring _Voters",
    "lattice.complex": "Complex Incidence",
    "lattice.drawing": "Layer",
    "lattice.embedding": "Embedding Moves",
    "lattice.error_model": "ErrorModel",
    "lattice.parts": "Part",
    "lattice.span": "Span",
    "lattice.triangulation": "Lattice",
    "matching.graph": "Graph",
    "matching.local_lift": "LocalLift _Rings",
    "matching.matched_lift": "MatchedLift _OneColour",
    "matching.projection": "Patch",
    "matching.restricted": "RestrictedLattice",
    "solvers.base": "Solver Verdicts",
    "solvers.choice": "_divided_solver",
    "solvers.effort": "Mending _Row _WidePlan",
    "solvers.exact": "ExactSolver",
    "solvers.guided": "GuidedSolver",
    "solvers.matched": "MatchedSolver",
    "solvers.mended": "MendedSolver _Strip",
    "solvers.sweeper": "Sweeper",
    "solvers.windowed": "WindowedSolver _Block _Wall",
}
# The classes in pickles of the public results that have moved: their old places, and today's.
_MOVED = {
    "calibration.noise_fit.FittedSite": "studies.calibration.noise_fit.FittedSite",
    "calibration.noise_fit.NoiseFit": "studies.calibration.noise_fit.NoiseFit",
    "diagnosis.error_budget.ErrorBudget": "studies.budget.error_budget.ErrorBudget",
    "diagnosis.error_budget.Part": "studies.budget.error_budget.Part",
    "model.sites.Site": "gates.sites.Site",
    "rare.estimate.ErrorRate": "studies.rare.estimate.ErrorRate",
    "reports.chip.Chip": "files.chip.ChipMap",
}
_PACKAGES = (
    "blocks",
    "calibration",
    "diagnosis",
    "lattice",
    "matching",
    "rare",
    "reports",
    "solvers",
)


class _Relic:
    """A named tuple's items are in `items`, and another object's attributes are its own."""

    items: tuple[Any, ...]

    def __new__(cls, *items: Any) -> Self:
        relic = super().__new__(cls)
        relic.items = items
        return relic


class OldModules:
    """An import finder and loader for the old modules."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        root, _dot, module = name.partition(".")
        is_old = module in _GONE or module in _PACKAGES or _moved_from(module)
        if root != "blockcolor" or not is_old:
            return None
        return ModuleSpec(name, self, is_package=module in _PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        for name in _GONE.get(old, "").split():
            setattr(module, name, type(name, (_Relic,), {}))
        for name, place in _moved_from(old).items():
            home, _, today = place.rpartition(".")
            setattr(module, name, getattr(importlib.import_module(f"blockcolor.{home}"), today))


def _moved_from(module: str) -> dict[str, str]:
    places = ((*old.rsplit(".", 1), new) for old, new in _MOVED.items())
    return {name: new for home, name, new in places if home == module}
