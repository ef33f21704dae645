"""Reads what a path says about an experiment, as in `day1/d3_west/X/r03` or `d=5,r=12,p=0.001`."""

import contextlib
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

# The keys of metadata that have a meaning here, by their other names.
KEYS = {"distance": "d", "rounds": "r", "d": "d", "r": "r", "basis": "basis", "patch": "patch"}
REPEAT_KEY = "repeat"

_GAPS = "_ ,-"
_SERIALS = "day|run|rep|repeat|trial|batch|job|exp|experiment|seed"
_SIDES = "(?:north|south|east|west|left|right|top|bottom|upper|lower|middle|central)+"


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^{_GAPS}])(?:{pattern})(?![^{_GAPS}])", re.IGNORECASE)


_PATTERNS = {
    "d": _word(r"(?:d|distance_?)(\d+)"),
    "r": _word(r"(?:r|rounds_?)(\d+)|(\d+)rounds"),
    "basis": _word(r"(?:b|basis_?)([XYZ])|([XYZ])_?basis"),
    "p": _word(r"p(\d*\.\d+(?:e-\d+)?|\d+e-\d+)"),
}
_LONE_BASIS, _SIDE, _SERIAL = _word("[XYZ]"), _word(_SIDES), _word(rf"(?:{_SERIALS})[_=-]?\d+")
_PLACE = _word(r"(?:cent(?:er|re)|patch)_(\w+)|patch(\w+)")


class NameFacts(NamedTuple):
    """What the name of one folder of a path says.

    Attributes:
        words: The rest of the name.
        may_name_patch: The words follow a distance, in a name with no rounds, as in `d3_a`.
    """

    path: Path
    facts: dict[str, Any]
    words: str
    may_name_patch: bool = False


def names_along(path: Path) -> list[NameFacts]:
    """From the folder itself upwards. A name that contradicts a nearer one is left as words."""
    names: list[NameFacts] = []
    known: dict[str, Any] = {}
    for each in [path.resolve(), *path.resolve().parents]:
        name = _read(each)
        if any(known.get(k, v) != v for k, v in name.facts.items() if k != REPEAT_KEY):
            name = NameFacts(each, {}, each.name)
        names.append(name)
        known |= name.facts
    return names


def number_or_text(value: object) -> object:
    text = str(value)
    with contextlib.suppress(ValueError):
        if "_" not in text and math.isfinite(number := float(text)):
            return int(number) if number.is_integer() else number
    return text


def _read(path: Path) -> NameFacts:
    facts: dict[str, Any] = {}
    if serials := _SERIAL.findall(path.name):
        facts[REPEAT_KEY] = "_".join(serials)
    pieces = [each.strip(_GAPS) for each in _SERIAL.sub("", path.name).split(",")]
    for key, value in (each.split("=", 1) for each in pieces if "=" in each[1:]):
        facts[KEYS.get(key, key)] = number_or_text(value)
    rest = "_".join(each for each in pieces if "=" not in each[1:])
    starts_with_distance = bool(_PATTERNS["d"].match(rest))
    for key, pattern in _PATTERNS.items():
        # A name such as `d3_d5_sweep` states no one distance.
        if len(found := list(pattern.finditer(rest))) == 1 and key not in facts:
            value = next(filter(None, found[0].groups()))
            facts[key], rest = number_or_text(value.upper()), pattern.sub("", rest)
    rest = _tidied(rest)
    is_sized = "d" in facts or "r" in facts
    if "basis" not in facts and len(found := _LONE_BASIS.findall(rest)) == 1:  # noqa: SIM102
        if is_sized or len(rest) == 1:
            facts["basis"], rest = str(found[0]).upper(), _tidied(_LONE_BASIS.sub("", rest))
    place = _PLACE.search(rest)
    if "d" in facts:
        place = place or _word(r"at_(\w+)").search(rest) or _SIDE.search(rest)
    elif _SIDE.fullmatch(rest):
        place = _SIDE.search(rest)
    if place and "patch" not in facts:
        facts["patch"] = next(filter(None, place.groups()), place[0])
        rest = _tidied(rest[: place.start()] + rest[place.end() :])
    is_open = starts_with_distance and not facts.keys() & {"r", "patch"}
    return NameFacts(path, facts, rest, is_open and bool(rest))


def _tidied(words: str) -> str:
    return re.sub(f"([{_GAPS}])[{_GAPS}]+", r"\1", words).strip(_GAPS)
