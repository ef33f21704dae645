"""Streams shots in Stim's six formats. Stim's own reader takes only whole, clean files."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Bits
from blockcolor.files.source import Source

# The longest line, for each bit of a shot and in all, that is read before giving up on a file.
LINE_CHARACTERS_PER_BIT = 16
LINE_CHARACTERS = 2**20
LONGEST_RUN = 255

_HITS = re.compile(r"(?:[0-9]{1,18}(?:\s*,\s*[0-9]{1,18})*)?")
# What the whole head of a file in each text format looks like.
_TEXT_FORMATS = {
    "01": re.compile(r"(?=\s*[01]{6,}[ \t]*[\r\n])[01\s]*", re.ASCII),
    "dets": re.compile(r"\s*shot\s[shotDLM0-9\s]*", re.ASCII),
    "hits": re.compile(r"(?=[^,]*,.*\n)[0-9,\r\n]{16,}", re.DOTALL),
}


class Record(NamedTuple):
    """What a file holds for each shot: so many `bits`, each a `noun`, and then any observables.

    Attributes:
        measurements: The circuit's, if it is known, to recognise raw results given by mistake.
    """

    bits: int
    observables: int = 0
    noun: str = "detector"
    measurements: int | None = None

    @property
    def width(self) -> int:
        return self.bits + self.observables

    def __str__(self) -> str:
        counts = {self.noun: self.bits, "observable": self.observables}
        parts = [f"{n} {name}{'s' * (n != 1)}" for name, n in counts.items() if n]
        return " and ".join(parts) or "no bits"


def _never(_: int) -> bool:
    return False


class _FormatError(Exception):
    """What is wrong with a file. `would_fit` says whether another width could be the cause."""

    def __init__(self, problem: str, would_fit: Callable[[int], bool] = _never) -> None:
        super().__init__(problem)
        self.would_fit = would_fit


def format_by_name(source: Source) -> str | None:
    """The format that the file's name ends in, unless its contents rule that out."""
    suffix = source.name.rpartition(".")[2].lower()
    head = source.head.decode(source.encoding, errors="ignore")
    is_text = bool(re.fullmatch(r"[shotDLM0-9,\s\ufeff]*", head))
    is_possible = is_text if suffix in _TEXT_FORMATS else not _text_format_of(source)
    return suffix if suffix in READERS and is_possible else None


def read_shots(
    source: Source, shot_format: str, record: Record, batch_size: int, *, is_stated: bool = True
) -> Iterator[Bits]:
    """Arrays of shape (batch_size, record.width), the last perhaps shorter.

    `batch_size` is a multiple of 64. Binary shots can spell text, so a file that looks like text
    is still read, with a warning, if the user stated its format and it is valid in that format.
    """
    look = None if shot_format in _TEXT_FORMATS else _text_format_of(source)
    refusal = f"Cannot read {source.name} as {shot_format} shots of {record}"
    if look and not is_stated:
        raise ValueError(f"{refusal}: it is text in the {look} format. Give --in_format.")
    try:
        for index, batch in enumerate(READERS[shot_format](source, record, batch_size)):
            if look and index == 0:
                doubt = f"{source.name} is read as {shot_format}, but looks like the {look} format."
                warnings.warn(doubt, stacklevel=2)
            yield batch
    except _FormatError as error:
        cause = f"it is text in the {look} format" if look else error
        advice = ""
        if not look and record.measurements and error.would_fit(record.measurements):
            advice = (
                f" It fits the circuit's {record.measurements} measurements, so it looks like raw "
                "results. Give those as measurements, not as detection events."
            )
        raise ValueError(f"{refusal}: {cause}.{advice}") from None


def _text_format_of(source: Source) -> str | None:
    head = source.head.decode(source.encoding, errors="replace")
    return next((name for name, form in _TEXT_FORMATS.items() if form.fullmatch(head)), None)


def _lines(
    source: Source, record: Record, batch_size: int, *, keep_blank: bool
) -> Iterator[tuple[tuple[int, ...], tuple[str, ...]]]:
    """Batches of line numbers and of stripped lines."""
    text = source.text()
    limit = LINE_CHARACTERS + LINE_CHARACTERS_PER_BIT * record.width

    def numbered() -> Iterator[tuple[int, str]]:
        for number, line in enumerate(iter(lambda: text.readline(limit), ""), start=1):
            if len(line) == limit or "\0" in line:
                raise _FormatError(f"line {number} is binary data, or far too long")
            # Files that were joined keep a byte-order mark each.
            if (line := line.lstrip("\ufeff").strip()) or keep_blank:
                yield number, line

    lines = numbered()
    while batch := list(itertools.islice(lines, batch_size)):
        numbers, contents = zip(*batch, strict=True)
        yield numbers, contents


def _read_01(source: Source, record: Record, batch_size: int) -> Iterator[Bits]:
    for numbers, lines in _lines(source, record, batch_size, keep_blank=record.width == 0):
        characters = np.frombuffer("".join(lines).encode("ascii", "replace"), dtype=np.uint8)
        bits = characters - np.uint8(ord("0"))
        if set(map(len, lines)) != {record.width} or np.any(bits > 1):
            for number, line in zip(numbers, lines, strict=True):
                if stray := re.search("[^01]", line):
                    raise _FormatError(f"line {number} has the character {stray[0]!r}")
                if len(line) != record.width:
                    problem = f"line {number} has length {len(line)}, not {record.width}"
                    raise _FormatError(problem, len(line).__eq__)
        yield bits.reshape(len(lines), record.width)


def _read_hits(source: Source, record: Record, batch_size: int) -> Iterator[Bits]:
    # A blank line is a shot in which nothing happened.
    for numbers, lines in _lines(source, record, batch_size, keep_blank=True):
        _check_syntax(_HITS, numbers, lines, "a list of numbers with commas between")
        yield _listed_bits(
            numbers, [line.replace(",", " ").split() for line in lines], record.width
        )


def _read_dets(source: Source, record: Record, batch_size: int) -> Iterator[Bits]:
    letter = "D" if record.noun == "detector" else "M"
    for numbers, lines in _lines(source, record, batch_size, keep_blank=False):
        expected = f'the word "shot" and targets such as {letter}3 or L0'
        _check_syntax(
            re.compile(rf"shot(?:\s+[{letter}L][0-9]{{1,18}})*"), numbers, lines, expected
        )
        yield np.hstack(
            [
                _listed_bits(numbers, list(map(re.compile(rf"{k}(\d+)").findall, lines)), count, k)
                for k, count in ((letter, record.bits), ("L", record.observables))
            ]
        )


def _check_syntax(
    pattern: re.Pattern[str], numbers: tuple[int, ...], lines: tuple[str, ...], expected: str
) -> None:
    for number, line in zip(numbers, lines, strict=True):
        if not pattern.fullmatch(line):
            is_raw = line.startswith("shot") and " M" in line
            raise _FormatError(f"line {number} is not {expected}", bool if is_raw else _never)


def _listed_bits(
    numbers: tuple[int, ...], lists: list[list[str]], width: int, prefix: str = ""
) -> Bits:
    lengths = list(map(len, lists))
    rows = np.repeat(np.arange(len(lists)), lengths)
    columns = np.fromiter(map(int, itertools.chain.from_iterable(lists)), dtype=np.int64)
    if len(beyond := np.flatnonzero(columns >= width)):
        number, column = numbers[rows[beyond[0]]], columns[beyond[0]]
        problem = f"line {number} has {prefix}{column}, which is out of range"
        raise _FormatError(problem, lambda other: not prefix and bool(columns.max() < other))
    bits = np.zeros((len(lists), width), dtype=np.uint8)
    bits[rows, columns] = 1
    if len(repeats := np.flatnonzero(bits.sum(axis=1) != lengths)):
        raise _FormatError(f"line {numbers[repeats[0]]} lists a bit twice")
    return bits


def _divides(source: Source, size_of: Callable[[int], int]) -> Callable[[int], bool]:
    """Whether the file is made of whole blocks at some width."""
    return lambda width: source.size is not None and source.size % size_of(width) == 0


def _bytes_for(bits: int) -> int:
    return -(-bits // 8)


def _blocks(
    source: Source, record: Record, size_of: Callable[[int], int], count: int, what: str
) -> Iterator[Bits]:
    """Up to `count` blocks at a time, a row each. `size_of` gives their bytes from a width."""
    if (size := size_of(record.width)) == 0:
        raise _FormatError("this format cannot say how many empty shots there are")
    stream = source.binary()
    # A file's length tells at once what a pipe tells only at its end.
    extra = (source.size or 0) % size
    while not extra and (data := stream.read(size * count)):
        if not (extra := len(data) % size):
            yield np.frombuffer(data, dtype=np.uint8).reshape(-1, size)
    if extra:
        raise _FormatError(
            f"it ends {extra} of {size} bytes into {what}, so it is truncated or of another width",
            _divides(source, size_of),
        )


def _read_b8(source: Source, record: Record, batch_size: int) -> Iterator[Bits]:
    for batch, block in enumerate(_blocks(source, record, _bytes_for, batch_size, "a shot")):
        bits = np.unpackbits(block, axis=1, bitorder="little")
        if len(stray := np.flatnonzero(bits[:, record.width :].any(axis=1))):
            problem = f"shot {batch * batch_size + stray[0]} is wider than that"
            raise _FormatError(problem, _divides(source, _bytes_for))
        yield bits[:, : record.width]


def _read_ptb64(source: Source, record: Record, batch_size: int) -> Iterator[Bits]:
    for block in _blocks(source, record, (8).__mul__, batch_size // 64, "a group of 64 shots"):
        bits = np.unpackbits(block, axis=1, bitorder="little").reshape(-1, record.width, 64)
        yield bits.transpose(0, 2, 1).reshape(-1, record.width)


def _read_r8(source: Source, record: Record, batch_size: int) -> Iterator[Bits]:
    stream = source.binary()
    stride = record.width + 1  # Each shot ends with an extra one.
    runs = np.empty(0, dtype=np.uint8)
    for first in itertools.count(0, batch_size):
        while True:
            ends = np.cumsum(runs + (runs != LONGEST_RUN), dtype=np.int64)
            missing = batch_size * stride - (ends[-1] if len(ends) else 0)
            if missing <= 0 or not (data := stream.read(max(batch_size, len(runs)))):
                break
            runs = np.append(runs, np.frombuffer(data, dtype=np.uint8))
        if not len(runs):
            return
        used = np.searchsorted(ends, batch_size * stride, side="right")
        shots = min(batch_size, ends[-1] // stride)
        bits = np.zeros((batch_size, stride), dtype=np.uint8)
        bits.ravel()[ends[:used][runs[:used] != LONGEST_RUN] - 1] = 1
        if len(unended := np.flatnonzero(bits[:shots, -1] == 0)):
            raise _FormatError(f"shot {first + unended[0]} is of another width")
        if shots < batch_size and ends[-1] % stride:
            raise _FormatError(f"it ends within shot {first + shots}, so it is truncated")
        yield bits[:shots, :-1]
        runs = runs[used:]


READERS: dict[str, Callable[[Source, Record, int], Iterator[Bits]]] = {
    "01": _read_01,
    "b8": _read_b8,
    "r8": _read_r8,
    "ptb64": _read_ptb64,
    "hits": _read_hits,
    "dets": _read_dets,
}
