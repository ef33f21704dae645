"""Checks of the arguments that every generator takes, and their part of a file's name."""

import numbers
import re

from blockcolor.codes.noise_model import NoiseModel

GATES = ("CX", "CZ")
# A patch of this distance has over a million qubits, which is more than a decoder here will take.
MAX_DISTANCE = 1200


class _Default(float):
    """A default that can be told from the same number given by a caller."""


DEFAULT_P = _Default(0.001)


def chosen_p(noise: str | NoiseModel, p: float | None) -> float | None:
    """The default is for presets. A `NoiseModel` is scaled only if the caller gave a p."""
    return None if p is DEFAULT_P and isinstance(noise, NoiseModel) else p


def checked_distance(distance: int) -> int:
    if whole_number("distance", distance) > MAX_DISTANCE:
        raise ValueError(f"Expected a distance of at most {MAX_DISTANCE}, but got {distance}.")
    return int(distance)


def whole_number(name: str, value: int) -> int:
    if not isinstance(value, numbers.Integral):
        raise ValueError(f"Expected the {name} to be an int, but got {value!r}.")
    return int(value)


def uses_cz(noise: str | NoiseModel, gates: str | None) -> bool:
    """Whether to write CZ, H and Z-basis readout, which are the gates that SI1000 is defined on."""
    if gates is None:
        return noise == "si1000"
    check_choice("gates", gates, GATES)
    return gates == "CZ"


def check_choice(what: str, value: object, choices: tuple[str, ...], context: str = "") -> None:
    if value not in choices:
        expected = " or ".join(map(repr, choices))
        raise ValueError(f"Expected the {what} to be {expected}{context}, but got {value!r}.")


def noise_in_name(noise: str, gates: str | None) -> str:
    is_usual = uses_cz(noise, gates) == uses_cz(noise, None)
    return f"noise={value_in_name(noise)}" + ("" if is_usual else f",gates={gates}")


def value_in_name(text: str) -> str:
    """Sinter splits a file's name at commas and equals signs."""
    return re.sub("[,=]", "_", text)
