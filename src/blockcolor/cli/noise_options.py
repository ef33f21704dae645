"""The flags that choose a noise model, and the TOML file that can hold one."""

import argparse
import dataclasses
import difflib
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from blockcolor.codes.memory import NOISES
from blockcolor.codes.noise_model import NoiseModel, p_of
from blockcolor.files.source import read_text


class ChosenNoise(NamedTuple):
    """The noise as a generator takes it, and what to call it in a file's name."""

    noise: str | NoiseModel
    name: str

    def error_rates(self, given: list[float] | None) -> list[float]:
        """A model from a file has an error rate of its own, which is used if none is given."""
        if given:
            return given
        if isinstance(self.noise, NoiseModel):
            return [p_of(self.noise)]
        raise ValueError(f"--noise {self.noise} needs an error rate: give -p (--error_rates).")


def add_noise_arguments(
    group: "argparse._ActionsContainer", names: Iterable[str], *, required: bool
) -> None:
    choice = group.add_mutually_exclusive_group(required=required)
    choice.add_argument("--noise", choices=list(names))
    choice.add_argument(
        "--noise_file",
        type=Path,
        metavar="FILE",
        help="a TOML file with lines such as `two_qubit = 0.001`; -p scales it",
    )


def chosen_noise(options: argparse.Namespace) -> ChosenNoise:
    if options.noise_file is None:
        return ChosenNoise(options.noise, options.noise)
    # A file called si1000.toml must not be taken for the preset in a table of results.
    stem = options.noise_file.stem
    name = f"{stem}_file" if stem in NOISES else stem
    return ChosenNoise(read_noise_model(options.noise_file), name)


def read_noise_model(path: Path) -> NoiseModel:
    # Text pasted from a web page brings no-break spaces, which TOML refuses.
    text = "\n".join(read_text(path).replace("\xa0", " ").replace("\ufeff", "").splitlines())
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path} is not TOML: {error}. Expected lines such as `two_qubit = 0.001`."
        ) from None
    known = [field.name for field in dataclasses.fields(NoiseModel)]
    for name in settings:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1)
            advice = f"Did you mean {close[0]}?" if close else f"Expected {', '.join(known)}."
            raise ValueError(f"{path} has the unknown setting {name!r}. {advice}")
    if not settings:
        raise ValueError(f"{path} sets no noise. Expected lines such as `two_qubit = 0.001`.")
    try:
        return NoiseModel(**settings)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
