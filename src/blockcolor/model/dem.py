"""Reads Stim's detector error models and circuits.

The model's text is scanned, because building Stim's instruction objects takes seven times as long.
"""

import contextlib
import re

import numpy as np
import scipy.sparse
import stim

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Floats, Ints, SparseBits
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import ErrorRun, Errors
from blockcolor.model.lattice import sparse_bits
from blockcolor.model.limits import check_circuit, check_dem

# No convention in use gives a meaning to more coordinates than these.
MAX_COORDINATES = 5
# Each stretch in or between outer loops costs some Python. With more, the loops are unrolled.
MAX_RUNS = 256

_NEWLINE, _ERROR, _ZERO, _NINE = b"\ne09"


def model_from_dem(dem: stim.DetectorErrorModel) -> ErrorModel:
    if not isinstance(dem, stim.DetectorErrorModel):
        raise ValueError(f"Expected a stim.DetectorErrorModel, but got a {type(dem).__name__}.")
    return _read(dem, f"\n{dem.without_tags()}\n")[0]


def numbered_model(dem: stim.DetectorErrorModel) -> tuple[ErrorModel, Ints]:
    """For a model whose only tags are a number on each error. Also gives those, loops unrolled."""
    model, texts = _read(dem, f"\n{dem}\n")
    numbers = (np.array(re.findall(rb"error\[(\d+)", text), dtype=np.int32) for text in texts)
    tiled = [np.tile(each, run.repetitions) for each, run in zip(numbers, model.runs, strict=True)]
    return model, np.concatenate(tiled)


def _read(dem: stim.DetectorErrorModel, text: str) -> tuple[ErrorModel, list[bytes]]:
    """Also gives the text of each run."""
    # Outer loops stay loops, so the pieces alternate: plain lines, repetitions, a loop's body.
    pieces = re.split(r"\nrepeat (\d+) \{(.*?)\n\}", text, flags=re.S) if "{" in text else [text]
    bodies, repetitions = [pieces[0]], [1]
    for count, body, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        bodies += [body, after] if int(count) else [after]
        repetitions += [int(count), 1] if int(count) else [1]
    if len(bodies) > MAX_RUNS:
        bodies, repetitions = [text], [1]
    check_dem(dem, "".join(bodies))
    runs, texts, start, origin = [], [], 0, np.zeros(MAX_COORDINATES)
    for body, count in zip(bodies, repetitions, strict=True):
        flat, shift, coordinate_shift = _flattened(body)
        declared, coordinates = _coordinates(flat)
        width = coordinates.shape[1]
        errors = _errors(flat, dem.num_detectors, dem.num_observables)
        place = (min(start, dem.num_detectors), count, shift, coordinate_shift[:width])
        runs.append(ErrorRun(errors, declared, coordinates + origin[:width], *place))
        texts.append(flat)
        start, origin = start + count * shift, origin + count * coordinate_shift
    return ErrorModel(tuple(runs), dem.num_detectors), texts


def dem_from_circuit(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"Expected a stim.Circuit, but got a {type(circuit).__name__}.")
    check_circuit(circuit)
    try:
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except ValueError as error:
        if "non-deterministic detectors" not in str(error) or "deterministic obs" in str(error):
            raise
        raise ValueError(
            "The circuit contains non-deterministic detectors. If they are gauge detectors, "
            "pass its model instead: circuit.detector_error_model(allow_gauge_detectors"
            "=True) in Python, or --dem with the output of `stim analyze_errors "
            f"--allow_gauge_detectors`.\n\nStim's account follows.\n{error}"
        ) from None


def decomposed_dem(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model that sinter gives a decoder: decomposed, wherever Stim can do that."""
    dem = dem_from_circuit(circuit)
    with contextlib.suppress(ValueError):
        dem = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    return dem


def _flattened(text: str) -> tuple[bytes, int, Floats]:
    """The text with no loops or shifts, and how far it shifts detectors and coordinates."""
    if "repeat" not in text and "shift_detectors" not in text:
        return text.replace("\n    ", "\n").encode(), 0, np.zeros(MAX_COORDINATES)
    origin = ", ".join("0" * MAX_COORDINATES)
    flat = stim.DetectorErrorModel(f"{text}\ndetector({origin}) D0").flattened()
    shift = flat[-1].targets_copy()[0].val
    return str(flat[:-1]).encode(), shift, np.array(flat[-1].args_copy())


def _errors(text: bytes, num_detectors: int, num_observables: int) -> Errors:
    probabilities = np.array(re.findall(rb"error[^(]*\(([^)]*)\)", text), dtype=np.float64)
    characters = np.frombuffer(text, dtype=np.uint8)

    def targets(letter: bytes, count: int) -> SparseBits:
        starts = np.zeros(len(probabilities) + 1, dtype=np.int64)
        indices = np.empty(text.count(letter), dtype=np.int32)
        _scan_targets(characters, ord(letter), starts, indices)
        ones = np.ones(starts[-1], dtype=np.uint8)
        shape = (len(probabilities), count)
        # Reducing modulo 2 joins the parts of a decomposed error and cancels repeated targets.
        return sparse_bits(scipy.sparse.csr_array((ones, indices[: len(ones)], starts), shape))

    lesser = np.minimum(probabilities, 1 - probabilities)
    matrices = targets(b"D", num_detectors), targets(b"L", num_observables)
    return Errors(*matrices, lesser, probabilities > 0.5)


@kernel
def _scan_targets(text: Bits, letter: int, starts: Ints, indices: Ints) -> None:
    """Lists the numbers that follow `letter` on each error's line."""
    errors = count = 0
    in_error = in_number = False
    previous = _NEWLINE
    for character in text:
        if previous == _NEWLINE:
            in_error = character == _ERROR
            errors += in_error
        previous = character
        if in_number and _ZERO <= character <= _NINE:
            indices[count - 1] = 10 * indices[count - 1] + (character - _ZERO)
            continue
        in_number = in_error and character == letter
        if in_number:
            indices[count] = 0
            count += 1
        starts[errors] = count


def _coordinates(text: bytes) -> tuple[Ints, Floats]:
    """The detectors that are declared with coordinates, and those."""
    found = re.findall(rb"detector\(([^)]+)\) D(\d+)", text)
    rows = [values.split(b",")[:MAX_COORDINATES] for values, _ in found]
    coordinates = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for place, row in zip(coordinates, rows, strict=True):
        place[: len(row)] = [float(value) for value in row]
    return np.array([int(detector) for _, detector in found], dtype=np.int64), coordinates
