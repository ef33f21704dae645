"""Rows as aligned text and as CSV. Text that came from a user stays text in both."""

import csv
import io
import os
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from blockcolor.files.output import replacing

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
LINE_WIDTH = 100


def printable(text: str) -> str:
    """One line that can be printed and drawn, whatever the text holds."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def label_of(metadata: dict[str, Any]) -> str:
    """A task's metadata as one line, such as "d=3,p=0.1", or its path if it has nothing else."""
    pairs = ",".join(f"{key}={value}" for key, value in metadata.items())
    return printable(str(metadata["path"]) if list(metadata) == ["path"] else pairs)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def paragraph(text: str) -> str:
    return textwrap.fill(
        printable(text), LINE_WIDTH, break_long_words=False, break_on_hyphens=False
    )


def write_csv(path: str | os.PathLike[str], rows: Iterable[Sequence[object]]) -> None:
    """None leaves a cell empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    with replacing(path) as out:
        out.write(text.getvalue().encode())


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)
    return f"{value:.6g}" if isinstance(value, float) else value
