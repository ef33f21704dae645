"""Runs and their findings as JSON, and back.

A results folder may come from anyone, so it holds no pickles. Left to itself, cattrs would coerce a
wrong value and fill in a missing one, so the hooks here refuse both.
"""

import dataclasses
import json
import reprlib
from typing import Any, TypeVar

import cattrs
import numpy as np
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from blockcolor.arrays import Floats, Ints
from blockcolor.studies.rare.findings import Findings
from blockcolor.studies.rare.work import Work

_Kind = TypeVar("_Kind")
_EXPECTED = {
    int: "a whole number from 0 up",
    float: "a number from 0 up",
    str: "text",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}
# The faults of failures are large, and no estimate needs them.
_LEFT_OUT: dict[str, Any] = {"examples": override(omit=True)}


def json_of(record: dict[str, Any]) -> str:
    return json.dumps(_converter.unstructure(record), default=lambda array: array.tolist())


def restored(record: dict[str, Any], name: str, kind: type[_Kind]) -> _Kind:
    """One entry of a record that `json_of` wrote."""
    try:
        return _converter.structure(record.get(name), kind)
    except (ValueError, cattrs.BaseValidationError) as error:
        first, *_ = cattrs.transform_error(error, name, lambda cause, _: str(cause))
        problem, _, place = first.rpartition(" @ ")
        raise ValueError(f"{place} has {problem}.") from None


def _checked(value: Any, kind: type) -> Any:
    if kind in (int, float):
        is_number = type(value) in (int, float) and value >= 0
        is_right = is_number and (kind is float or (value < 2**63 and value % 1 == 0))
    else:
        is_right = type(value) is kind
    if not is_right:
        raise ValueError(f"{reprlib.repr(value)} in place of {_EXPECTED[kind]}")
    return kind(value)


def _array(values: Any, kind: Any) -> Any:
    entry, dtype = (int, np.int64) if kind == Ints else (float, np.float64)
    return np.array([_checked(each, entry) for each in _checked(values, list)], dtype)


def _work(value: Any, _: type) -> Work:
    return Work(*(_checked(_checked(value, dict).get(name), float) for name in Work._fields))


def _with_every_field(kind: type) -> Any:
    structure: Any = make_dict_structure_fn(kind, _converter, **_LEFT_OUT)
    absent = dict.fromkeys(each.name for each in dataclasses.fields(kind))
    return lambda value, _: structure(absent | _checked(value, dict), kind)


_converter = cattrs.Converter()
for _kind in (int, float, str, bool):
    _converter.register_structure_hook(_kind, _checked)
_converter.register_structure_hook_func(lambda kind: kind in (Ints, Floats), _array)
_converter.register_structure_hook_factory(dataclasses.is_dataclass, _with_every_field)
_converter.register_structure_hook(Work, _work)
_converter.register_unstructure_hook(Work, Work._asdict)
_converter.register_unstructure_hook(
    Findings, make_dict_unstructure_fn(Findings, _converter, **_LEFT_OUT)
)
