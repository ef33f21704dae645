"""Checks the arguments that an estimate and an error budget share."""

import math
import numbers

import numpy as np
import sinter

from blockcolor.peers import decoder_named
from blockcolor.studies.rare.work import UNLIMITED, Work

DEFAULT_SECONDS = 60


def check_above(name: str, value: object, least: float) -> None:
    if not (isinstance(value, numbers.Real) and float(value) > least):
        raise ValueError(f"Expected {name} to be a number above {least}, but got {value!r}.")


def budget_of(max_seconds: float | None, max_decodes: float | None) -> Work:
    """A limit that is left out is infinite. If both are left out, `DEFAULT_SECONDS` applies."""
    for name, value in (("max_seconds", max_seconds), ("max_decodes", max_decodes)):
        if value is not None:
            check_above(name, value, 0)
    seconds = max_seconds or (math.inf if max_decodes else DEFAULT_SECONDS)
    if (budget := Work(max_decodes or math.inf, seconds)) == UNLIMITED:
        raise ValueError("Expected max_seconds or max_decodes to be finite, so that the work ends.")
    return budget


def check_seed(seed: object) -> None:
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise ValueError(f"Expected seed to be a whole number from 0 up, but got {seed!r}.")


def checked_decoder(decoder: object) -> sinter.Decoder:
    if isinstance(decoder, str):
        return decoder_named(decoder)
    if isinstance(decoder, type) or not hasattr(decoder, "compile_decoder_for_dem"):
        raise ValueError(
            f"Expected a decoder's name or a sinter.Decoder, but got a {type(decoder).__name__}."
        )
    return decoder
