"""Estimates as JSON lines: one for each finished run, with the estimate that it brought about."""

import json
from pathlib import Path
from typing import Any

from blockcolor.files.output import replacing
from blockcolor.files.source import read_text
from blockcolor.studies.comparison.estimates import Estimate
from blockcolor.studies.comparison.plain_data import from_plain, to_plain
from blockcolor.studies.rare.findings import Findings

VERSION = 1
# Text in a legacy code page goes back into the file byte for byte.
_UNDECODED = "surrogateescape"
_LINE_START = '{"version": '


class EstimatesFile:
    """Attributes:
    earlier: The runs that it held when it was opened, by strong id.
    """

    def __init__(self, path: Path) -> None:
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
        self.earlier = {key: list(each.values()) for key, each in runs.items()}
        tidied = "".join(f"{line}\n" for line in lines).encode(errors=_UNDECODED)
        if tidied != original:
            with replacing(path) as out:
                out.write(tidied)
        self._path = path

    def append(self, key: str, estimate: Estimate, run: Findings) -> None:
        record = {"version": VERSION, "strong_id": key, **estimate._asdict()}
        record |= {"firm": estimate.firm, "run": to_plain(run)}
        with self._path.open("ab") as file:
            file.write(f"{json.dumps(record)}\n".encode())


def versioned(text: str) -> dict[str, Any]:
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
    record = versioned(line)
    key = from_plain(str, record.get("strong_id"), "strong_id")
    findings = from_plain(Findings, record.get("run"), "run")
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
