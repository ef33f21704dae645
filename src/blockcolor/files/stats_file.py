"""sinter's CSV as a user may have left it: with more columns, or saved by a spreadsheet."""

import collections
import contextlib
import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import sinter

from blockcolor.files.output import replacing
from blockcolor.files.source import read_text

# Text in a legacy code page goes back into the file byte for byte.
_UNDECODED = "surrogateescape"
_COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_NEEDED = [name for name in _COLUMNS if name != "custom_counts"]
_PARSE_ERRORS = (ValueError, csv.Error)

_Totals = dict[str, sinter.AnonTaskStats]


class StatsFile:
    """Appends rows under the file's own columns.

    Attributes:
        earlier: The totals that it held when it was opened, by strong id.
        labels: The metadata of those rows, by strong id.
    """

    def __init__(self, path: Path) -> None:
        """Leaves the file with commas between its cells, less any last row that a crash cut."""
        path.parent.mkdir(parents=True, exist_ok=True)
        original = path.read_bytes() if path.exists() else b""
        try:
            rows, self.earlier = _salvaged(read_text(path, errors=_UNDECODED) if original else "")
        except _PARSE_ERRORS as error:
            problem = f"{path} is not a CSV of sinter's, so it is left alone: {error}"
            raise ValueError(problem) from None
        self._header = _names_in(rows[0])
        self.labels: dict[str, Any] = {}
        key, label = map(self._header.index, ("strong_id", "json_metadata"))
        for row in rows[1:]:
            with contextlib.suppress(ValueError):  # A user's own label does not spoil the counts.
                self.labels[row[key].strip().lower()] = json.loads(row[label])
        if (tidied := _text_of(rows).encode(errors=_UNDECODED)) != original:
            with replacing(path) as out:
                out.write(tidied)
        self._path = path

    def append(self, stats: sinter.TaskStats) -> None:
        cells = dict(zip(_COLUMNS, next(csv.reader([stats.to_csv_line()])), strict=True))
        if stats.custom_counts and "custom_counts" not in self._header:
            self._add_column("custom_counts")
        with self._path.open("ab") as file:
            file.write(_text_of([[cells.pop(name, "") for name in self._header]]).encode())

    def _add_column(self, name: str) -> None:
        """It goes beyond the longest row, since a user's cells need have no heading."""
        rows, _ = _parsed(read_text(self._path, errors=_UNDECODED))
        width = max(map(len, rows))
        rows = [row + [""] * (width + 1 - len(row)) for row in rows]
        rows[0][-1] = name
        with replacing(self._path) as out:
            out.write(_text_of(rows).encode(errors=_UNDECODED))
        self._header = _names_in(rows[0])


def _salvaged(text: str) -> tuple[list[list[str]], _Totals]:
    text = text.rstrip("\0")
    try:
        return _parsed(text)
    except _PARSE_ERRORS:
        whole, _, last = text.rpartition("\n")
        # Only what looks like the start of an appended row may go, and never a user's note.
        if not whole or not re.fullmatch(r"[ ,]+|[ ,]+\d.*|\d+(,.*)?", last):
            raise
        return _parsed(whole)


def _parsed(text: str) -> tuple[list[list[str]], _Totals]:
    text = re.sub(r"\Asep=.\n", "", text)  # Excel's hint of the delimiter.
    first_line = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=first_line.count)
    # sinter pads its numbers with spaces, which stay, but puts none before this column.
    is_spaced = f"{delimiter} strong_id" in first_line
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=is_spaced, strict=True
    )
    rows = [row for row in reader if "".join(row).strip()] or [sinter.CSV_HEADER.split(",")]
    header = _names_in(rows[0])
    if missing := [name for name in _NEEDED if name not in header]:
        raise ValueError(f"its first row does not name the column {missing[0]}.")
    places = {name: header.index(name) for name in _COLUMNS if name in header}
    totals: _Totals = {}
    for number, row in enumerate(rows[1:], start=2):
        cells = {name: "".join(row[place : place + 1]).strip() for name, place in places.items()}
        if empty := [name for name in _NEEDED if not cells[name]]:
            raise ValueError(f"row {number} has nothing under {empty[0]}.")
        if delimiter != ",":  # Where commas do not part cells, they may mark decimals.
            row[places["seconds"]] = cells["seconds"] = cells["seconds"].replace(",", ".")
        custom = _custom_counts(cells.get("custom_counts", ""), number)
        try:
            counts = {name: int(cells[name]) for name in ("shots", "errors", "discards")}
            stats = sinter.AnonTaskStats(
                **counts, seconds=float(cells["seconds"]), custom_counts=custom
            )
        except (ValueError, AssertionError) as error:  # sinter asserts that the counts can be.
            raise ValueError(f"row {number} has impossible counts. {error}".strip()) from None
        key = cells["strong_id"].lower()
        totals[key] = totals.get(key, sinter.AnonTaskStats()) + stats
    return rows, totals


def _custom_counts(cell: str, number: int) -> collections.Counter[str]:
    with contextlib.suppress(ValueError):
        found = json.loads(cell or "{}")
        if isinstance(found, dict) and all(type(each) is int for each in found.values()):
            return collections.Counter(found)
    raise ValueError(f"the custom_counts of row {number} are not a JSON object of whole numbers.")


def _names_in(header: list[str]) -> list[str]:
    return [name.strip().lower().replace(" ", "_") for name in header]


def _text_of(rows: Iterable[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
