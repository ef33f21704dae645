"""The flags that `compare` shares with `sinter collect`: own decoders, and postselection."""

import argparse
import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from blockcolor.studies.comparison.tasks import Postselection

_PREDICATE = "--postselected_detectors_predicate"


def add_collect_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("as in sinter collect")
    group.add_argument(
        "--custom_decoders_module_function",
        nargs="+",
        metavar="MODULE:FUNCTION",
        help="a function that returns a dict of your own decoders, to name in --decoders",
    )
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--postselect_detectors_with_non_zero_4th_coord",
        action="store_true",
        help="discard a shot if such a detector fires",
    )
    choice.add_argument(
        _PREDICATE,
        metavar="EXPRESSION",
        help="or one for which this Python expression of index, metadata and coords is true",
    )


def custom_decoders(options: argparse.Namespace) -> dict[str, Any]:
    decoders: dict[str, Any] = {}
    for entry in options.custom_decoders_module_function or ():
        module, _, function = entry.partition(":")
        if not (module and function):
            raise ValueError(f"Expected custom decoders as module:function, but got {entry!r}.")
        if os.getcwd() not in sys.path:  # An installed command does not look in its own folder.
            sys.path.append(os.getcwd())
        try:
            found = getattr(importlib.import_module(module), function)()
        except Exception as error:  # It is the user's code, which may fail in any way.
            raise ValueError(f"{entry} failed with {type(error).__name__}: {error}") from None
        if not (isinstance(found, Mapping) and all(isinstance(name, str) for name in found)):
            raise ValueError(f"Expected {entry} to return a dict of decoders, but got {found!r}.")
        decoders.update(found)
    return decoders


def chosen_postselection(options: argparse.Namespace) -> Postselection | None:
    if options.postselect_detectors_with_non_zero_4th_coord:
        return lambda index, metadata, coords: len(coords) > 3 and coords[3]
    if (text := options.postselected_detectors_predicate) is None:
        return None
    try:
        code = compile(text.strip(), _PREDICATE, "eval")
    except SyntaxError as error:
        raise ValueError(f"{_PREDICATE} is not a Python expression: {error.msg}.") from None

    def is_postselected(index: int, metadata: Any, coords: Sequence[float]) -> bool:
        try:
            return bool(eval(code, {"index": index, "metadata": metadata, "coords": coords}))
        except Exception as error:  # It is the user's code, which may fail in any way.
            raise ValueError(
                f"{_PREDICATE} failed on detector {index}, whose coords are {coords}, with "
                f"{type(error).__name__}: {error}"
            ) from None

    return is_postselected
