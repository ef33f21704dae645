"""Keeps the fits of `compare --fit` in the results folder, with what they fail to explain."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import stim

from blockcolor.files.output import replacing
from blockcolor.files.source import read_text
from blockcolor.studies.calibration.noise_fit import NoiseFit, save_fit

# The shots that each fold's noise is fitted to.
_FITTED_TO = ("odd", "even")


class SavedFits:
    """One experiment's fits. Their folder is named for its path, its guess and its shots."""

    def __init__(self, root: Path, experiment: Path, guess: stim.Circuit, digest: str) -> None:
        key = hashlib.sha256(f"{guess} {digest}".encode()).hexdigest()[:8]
        self._experiment, self._folder = experiment, root / f"{experiment.resolve().name}-{key}"
        self._unexplained = self._folder / "unexplained.txt"

    def save(self, fits: Sequence[NoiseFit]) -> None:
        for name, fit in zip(_FITTED_TO, fits, strict=True):
            save_fit(fit, self._folder / f"{name}.stim", self._folder / f"{name}_sites.csv")
        # The halves mostly say the same, so the one with more to say speaks for both.
        remarks = max((each.unexplained for each in fits), key=len)
        with replacing(self._unexplained) as out:
            out.write("".join(f"{each}\n" for each in remarks).encode())

    def remarks(self) -> list[str]:
        """They come from the file, so that a run which resumes shows them too."""
        if not self._unexplained.exists():
            return []
        found = " ".join(read_text(self._unexplained).splitlines())
        verdict = f"do not explain everything. {found}" if found else "explain its shots."
        return [f"The fits to {self._experiment}, saved in {self._folder}, {verdict}"]
