"""A comparison's folder of results, from which a later run resumes.

Counts go in sinter's CSV. Estimates go in estimates.jsonl, which has a line for each finished run,
with the estimate that the run brought about. An unfinished run has a file of its own, which is
replaced whenever the run has advanced. A file is opened only when it is first needed.
"""

import contextlib
import json
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

import sinter

from blockcolor.files.output import replacing
from blockcolor.files.source import read_text
from blockcolor.files.stats_file import StatsFile
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.rare.findings import Findings
from blockcolor.studies.rare.run import Run
from blockcolor.studies.rare.stored_runs import json_of, restored

VERSION = 1
# Text in a legacy code page goes back into the file byte for byte.
_UNDECODED = "surrogateescape"
_LINE_START = '{"version": '


class Store:
    """Everything is filed under its task's strong id, which the methods call `key`."""

    def __init__(self, folder: Path) -> None:
        self.stats_path, self.estimates_path = folder / "stats.csv", folder / "estimates.jsonl"
        self.summary_path, self.plot_path = folder / "summary.csv", folder / "plot.png"
        self.gaps_path, self.fits_path = folder / "gaps.csv", folder / "fits"
        self._unfinished = folder / "unfinished"

    def earlier_counts(self, key: str) -> sinter.AnonTaskStats:
        return self._stats.earlier.get(key, sinter.AnonTaskStats())

    def unclaimed_labels(self) -> dict[str, Any]:
        """The metadata of earlier counts, by their keys. A task that resumes one removes it."""
        return self._stats.labels

    def add_counts(self, key: str, task: sinter.Task, counts: sinter.AnonTaskStats) -> None:
        names = {"strong_id": key, "decoder": task.decoder, "json_metadata": task.json_metadata}
        self._stats.append(sinter.TaskStats(**names, **vars(counts)))

    def finished_runs(self, key: str) -> list[Findings]:
        return list(self._findings.get(key, {}).values())

    def unfinished_runs(self, key: str) -> list[Run]:
        """A fresh run can take the place of one that cannot be read, so that is no error."""
        runs = []
        for path in sorted(self._unfinished.glob(f"{key}-*.json")):
            try:
                runs.append(restored(_versioned(read_text(path)), "run", Run))
            except ValueError as error:
                print(f"Skipping {path}, since {error}", file=sys.stderr)
        return runs

    def save_unfinished(self, key: str, run: Run) -> None:
        self._unfinished.mkdir(exist_ok=True)
        with replacing(self._path_of(key, run)) as out:
            out.write(json_of({"version": VERSION, "run": run}).encode())

    def add_finished(self, key: str, run: Run, rate: ShotRate) -> None:
        record = {
            "version": VERSION,
            "strong_id": key,
            "decoder": rate.decoder,
            "json_metadata": rate.json_metadata,
            **dict(zip(("rate", "low", "high"), rate.error, strict=True)),
            "reason": rate.reason,
            "qubits": rate.qubits,
            "observables": rate.observables,
            "firm": rate.error.firm,
            "run": run.findings,
        }
        with self.estimates_path.open("ab") as file:
            file.write(f"{json_of(record)}\n".encode())
        self._path_of(key, run).unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # The folder stays while it holds other runs.
            self._unfinished.rmdir()

    @cached_property
    def _stats(self) -> StatsFile:
        return StatsFile(self.stats_path)

    @cached_property
    def _findings(self) -> dict[str, dict[int, Findings]]:
        return _read_estimates(self.estimates_path)

    def _path_of(self, key: str, run: Run) -> Path:
        return self._unfinished / f"{key}-{run.seed}.json"


def _read_estimates(path: Path) -> dict[str, dict[int, Findings]]:
    """Leaves the file in UTF-8, less any last line that a crash cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    original = path.read_bytes() if path.exists() else b""
    text = read_text(path, errors=_UNDECODED) if original else ""
    *lines, last = text.rstrip("\0").split("\n")
    lines += [] if _is_cut(last) else [last]
    runs: dict[str, dict[int, Findings]] = {}
    for number, line in enumerate(lines, start=1):
        try:
            if line.strip():
                key, findings = _parsed(line)
                # By seed, so that a run counts once however files were joined.
                runs.setdefault(key, {})[findings.seed] = findings
        except ValueError as error:
            raise ValueError(f"{path} is left alone, since in line {number} {error}") from None
    tidied = "".join(f"{line}\n" for line in lines).encode(errors=_UNDECODED)
    if tidied != original:
        with replacing(path) as out:
            out.write(tidied)
    return runs


def _versioned(text: str) -> dict[str, Any]:
    """A JSON object, if it is of the version that this code writes."""
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"the text is not JSON at column {error.colno}.") from None
    version = record.get("version") if isinstance(record, dict) else None
    if version != VERSION:
        advice = " Upgrade blockcolor." if isinstance(version, int) and version > VERSION else ""
        raise ValueError(f"the version is {version!r}, and not {VERSION}.{advice}")
    return dict(record)


def _parsed(line: str) -> tuple[str, Findings]:
    record = _versioned(line)
    key, findings = restored(record, "strong_id", str), restored(record, "run", Findings)
    if not findings.is_possible:
        raise ValueError("the run's numbers contradict each other.")
    return key.strip().lower(), findings


def _is_cut(line: str) -> bool:
    """Only what looks like the start of an appended line may go, and never a user's note."""
    try:
        json.loads(line)
    except json.JSONDecodeError:
        return _LINE_START.startswith(line[: len(_LINE_START)])
    return False
