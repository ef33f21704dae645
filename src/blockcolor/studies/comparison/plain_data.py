"""Runs and their findings as JSON's values, and back by their annotations.

A results folder may come from anyone, so it holds no pickles. No number in it is negative.
"""

import dataclasses
import reprlib
import types
import typing
from typing import Any, TypeVar

import numpy as np

from blockcolor.arrays import Floats, Ints

_Kind = TypeVar("_Kind")
_ARRAYS: dict[Any, tuple[type, type]] = {Ints: (int, np.int64), Floats: (float, np.float64)}
_EXPECTED = {
    int: "a whole number from 0 up",
    float: "a number from 0 up",
    str: "text",
    bool: "true or false",
}


def to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if names := _stored_fields(type(value)):
        return {name: to_plain(getattr(value, name)) for name in names}
    return value


def from_plain(kind: type[_Kind], value: Any, name: str) -> _Kind:
    """`name` is the value's, for an error."""
    return typing.cast(_Kind, _restored(kind, value, name))


def _restored(kind: Any, value: Any, name: str) -> Any:
    if isinstance(kind, types.UnionType):
        return None if value is None else _restored(typing.get_args(kind)[0], value, name)
    if kind in _ARRAYS and isinstance(value, list):
        entry, dtype = _ARRAYS[kind]
        return np.array([_restored(entry, each, name) for each in value], dtype)
    if (names := _stored_fields(kind)) and isinstance(value, dict):
        kinds = typing.get_type_hints(kind)
        return kind(**{key: _restored(kinds[key], value.get(key), key) for key in names})
    if kind in (str, bool) and isinstance(value, kind):
        return value
    is_number = type(value) in (int, float) and value >= 0
    if is_number and (kind is float or (kind is int and value < 2**63 and value % 1 == 0)):
        return kind(value)
    expected = _EXPECTED.get(kind, "a list" if kind in _ARRAYS else "an object")
    raise ValueError(f"{name} has {reprlib.repr(value)} in place of {expected}.")


def _stored_fields(kind: Any) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [each.name for each in dataclasses.fields(kind) if each.metadata.get("stored", True)]
    return list(getattr(kind, "_fields", ()))
