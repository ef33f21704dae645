"""Reads circuits and detector error models, and says so if one is given as the other."""

import os
import re
from collections.abc import Callable
from typing import Any

import stim

from blockcolor.files.source import read_text

_CIRCUIT, _DEM = "a Stim circuit", "a detector error model"
_PARSERS: dict[str, Callable[[str], Any]] = {_CIRCUIT: stim.Circuit, _DEM: stim.DetectorErrorModel}
# What Stim's parsers raise.
_PARSE_ERRORS = (ValueError, IndexError)
# Stim's parsers recurse into each loop, and crash when the stack runs out.
MAX_NESTING = 100
_FOREIGN_LOSS = re.compile(r"(?im)^[ \t]*(\w*(?:LOSS|LEAK)\w*)(?:[(\[]|[ \t]+\d)")


def read_circuit(path: str | os.PathLike[str]) -> stim.Circuit:
    return _parsed(read_text(path), os.fspath(path), [_CIRCUIT])


def read_dem(path: str | os.PathLike[str]) -> stim.DetectorErrorModel:
    return _parsed(read_text(path), os.fspath(path), [_DEM])


def circuit_if_text(given: Any) -> Any:
    return _if_text(given, [_CIRCUIT])


def dem_if_text(given: Any) -> Any:
    return _if_text(given, [_DEM])


def model_if_text(given: Any) -> Any:
    """Text becomes a detector error model or a circuit. Anything else stays as it is."""
    has_errors = isinstance(given, str) and re.search(r"(?im)^\s*error\b", given)
    return _if_text(given, [_DEM, _CIRCUIT] if has_errors else [_CIRCUIT, _DEM])


def _if_text(given: Any, wanted: list[str]) -> Any:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given)):
        raise ValueError(
            f"Expected {' or '.join(wanted)}, or its text, but got the path {os.fspath(given)!r}. "
            "For a file, use from_detector_error_model_file or from_stim_circuit_file."
        )
    return _parsed(given, "The text", wanted) if isinstance(given, str) else given


def _is_path(text: str) -> bool:
    """Outside its comments, tags and arguments, Stim's text has no dot and no slash."""
    bare = re.sub(r"#.*|\[.*?\]|\(.*?\)", "", text)
    return "\n" not in text and (bool(re.search(r"[./\\]", bare)) or os.path.isfile(text))


def _parsed(text: str, name: str, wanted: list[str]) -> Any:
    """The first of the wanted kinds that the text is. A failure gives the first one's reason."""
    if "\0" in text:  # Stim would stop reading there.
        raise ValueError(f"{name} is not {wanted[0]}: it holds binary data.")
    # Text pasted from a page brings no-break spaces, and joined files bring their marks.
    text = text.replace("\xa0", " ").replace("\ufeff", "") + "\n"
    if "\r" in text:  # Stim would take the lines after a comment for more of it.
        text = re.sub(r"\r\n?", "\n", text)
    if text.count("{") > MAX_NESTING and _nesting(text) > MAX_NESTING:
        raise ValueError(f"{name} nests loops deeper than blockcolor's limit of {MAX_NESTING}.")
    reasons = []
    for kind in dict.fromkeys([*wanted, *_PARSERS]):
        try:
            parsed = _PARSERS[kind](text)
        except _PARSE_ERRORS as error:
            # Stim's message can end within a character, which makes it fail to decode.
            is_garbled = isinstance(error, UnicodeError)
            reasons.append("it has a character beyond ASCII." if is_garbled else str(error))
            continue
        if kind not in wanted or not len(parsed):
            found = kind if len(parsed) else "empty"
            raise ValueError(f"{name} is {found}, but {' or '.join(wanted)} was expected.")
        return parsed
    if foreign := _FOREIGN_LOSS.search(text):
        raise ValueError(
            f"{name} has {foreign[1]}, which is another simulator's instruction and not Stim's. To "
            "lose each target with probability p, write I_ERROR[loss](p). A lost atom skips its "
            "gates, reads as lost at an ordinary measurement, and comes back at an ordinary reset. "
            "Leakage that acts in any other way is not simulated."
        )
    raise ValueError(f"{name} is not {wanted[0]}: {reasons[0]}")


def _nesting(text: str) -> int:
    depth = deepest = 0
    for token in re.finditer(r"\[[^\]\n]*\]|#.*|[{}]", text):  # Tags and comments may hold braces.
        depth += (token[0] == "{") - (token[0] == "}")
        deepest = max(deepest, depth)
    return deepest
