"""Unfinished runs of estimates, a file for each, replaced whenever the run has advanced."""

import contextlib
import json
import sys
from pathlib import Path

from blockcolor.files.output import replacing
from blockcolor.files.source import read_text
from blockcolor.studies.comparison.estimates_file import VERSION, versioned
from blockcolor.studies.comparison.plain_data import from_plain, to_plain
from blockcolor.studies.rare.run import Run


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def of(self, key: str) -> list[Run]:
        """A fresh run can take the place of one that cannot be read, so that is no error."""
        runs = []
        for path in sorted(self._folder.glob(f"{key}-*.json")):
            try:
                runs.append(from_plain(Run, versioned(read_text(path)).get("run"), "run"))
            except ValueError as error:
                print(f"Skipping {path}, since {error}", file=sys.stderr)
        return runs

    def save(self, key: str, run: Run) -> None:
        self._folder.mkdir(exist_ok=True)
        with replacing(self._path(key, run)) as out:
            out.write(json.dumps({"version": VERSION, "run": to_plain(run)}).encode())

    def remove(self, key: str, run: Run) -> None:
        self._path(key, run).unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # Others remain.
            self._folder.rmdir()

    def _path(self, key: str, run: Run) -> Path:
        return self._folder / f"{key}-{run.seed}.json"
