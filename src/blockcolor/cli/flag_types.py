"""Kinds of value that the flags of several commands take."""

import argparse
import math
from collections.abc import Callable


class Unstated:
    """Marks a flag's default, so that a command can tell it from the same value typed by a user."""


def unstated(default: object) -> object:
    return type("UnstatedDefault", (Unstated, type(default)), {})(default)


def number_above(least: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            if least < (value := float(text)) < math.inf:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected a number above {least}, but got {text!r}")

    return number


def whole_number(text: str, least: int = 0) -> int:
    """Also reads 1e6 and 1_000_000."""
    try:
        if (value := float(text)) >= least and value.is_integer():
            return int(text) if text.isdecimal() else int(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number from {least} up, but got {text!r}")


def positive_integer(text: str) -> int:
    return whole_number(text, 1)


def add_processes_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--processes", type=positive_integer, metavar="N", help="default: one for each core"
    )
