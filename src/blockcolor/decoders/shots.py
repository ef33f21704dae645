"""Checks the arrays that users pass, so that no kernel sees a wrong one."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Flags

if TYPE_CHECKING:  # The start-up hook imports this module, so it must not load numba.
    from blockcolor.model.error_model import ErrorModel


class UnexplainedSyndromeError(ValueError):
    """No set of the model's errors makes a shot's detection events."""

    def __init__(self, shot: int) -> None:
        super().__init__(shot)
        self.shot = shot

    def __str__(self) -> str:
        return (
            f"No set of errors in the model explains the detection events of shot {self.shot} "
            "(counting from 0). Do the shots come from the same circuit as the model? To go on "
            "past such shots, give decode_batch skip_unexplained=True, or the command "
            "--skip_unexplained."
        )


def check_explained(is_unexplained: Flags, first_shot: int) -> None:
    if is_unexplained.any():
        raise UnexplainedSyndromeError(first_shot + int(is_unexplained.argmax()))


def check_has_noise(is_unexplained: Flags, model: "ErrorModel") -> None:
    """Skipping is no remedy for a model with no errors, which explains no event at all."""
    if not model.num_errors and is_unexplained.any():
        raise ValueError(
            "The model has no errors, so it cannot explain any detection event. A circuit with no "
            "noise gives such a model: add noise with `blockcolor noise` or codes.add_noise."
        )


@contextlib.contextmanager
def counting_from(first_shot: int) -> Iterator[None]:
    """For decoding a piece of a stream: an unexplained shot is named by its place in the whole."""
    try:
        yield
    except UnexplainedSyndromeError as error:
        raise UnexplainedSyndromeError(first_shot + error.shot) from None


def checked_syndrome(
    syndrome: ArrayLike, num_detectors: int, rounds: int, num_measurements: int | None = None
) -> Bits:
    """One shot, as a batch of one."""
    array = np.asarray(syndrome)
    tables = ((num_detectors // rounds, rounds), (num_detectors, 1), (1, num_detectors))
    if array.shape in tables:
        array = array.T.ravel()
    if array.shape != (num_detectors,):
        raise ValueError(
            f"Expected a syndrome of shape ({num_detectors},), one entry for each detector, "
            f"but got shape {array.shape}.{_if_raw(num_measurements, array.shape[-1:])}"
        )
    return _as_bytes(array[np.newaxis], largest=1)


def checked_shots(
    shots: ArrayLike, num_detectors: int, *, bit_packed: bool, num_measurements: int | None = None
) -> Bits:
    """A batch, still packed if it came so. `num_measurements` serves only to explain an error."""
    array = np.asarray(shots)
    width = -(-num_detectors // 8) if bit_packed else num_detectors
    if array.shape == (0,):
        array = array.reshape(0, width)
    if array.ndim != 2 or array.shape[1] != width:
        raise ValueError(
            f"Expected shots of shape (shots, {width}) for {num_detectors} detectors with "
            f"bit_packed_shots={bit_packed}, but got shape {array.shape}."
            + _if_raw(-(-(num_measurements or 0) // (8 if bit_packed else 1)), array.shape[-1:])
        )
    if not bit_packed:
        return _as_bytes(array, largest=1)
    if array.dtype.kind in "bf" and array.size:
        raise ValueError(
            f"Expected bit-packed shots to be bytes (uint8), but got dtype {array.dtype}."
        )
    packed = _as_bytes(array.view(np.uint8) if array.dtype == np.int8 else array, largest=255)
    if num_detectors % 8 and len(stray := np.flatnonzero(packed[:, -1] >> num_detectors % 8)):
        raise ValueError(
            f"Expected only {num_detectors} detectors, but shot {stray[0]} has a bit set beyond "
            "them. Shots are packed little-endian, and without their observables."
        )
    return packed


def checked_flips(flips: ArrayLike, num_observables: int) -> Bits:
    if (array := np.asarray(flips)).size != num_observables:
        raise ValueError(
            f"Expected flips of shape ({num_observables},), one entry for each observable, but "
            f"got shape {array.shape}."
        )
    checked: Bits = _as_bytes(array.reshape(1, num_observables), largest=1)[0]
    return checked


def unpacked(packed: Bits, count: int) -> Bits:
    return np.unpackbits(packed, axis=1, count=count, bitorder="little")


def packed(bits: Bits) -> Bits:
    return np.packbits(bits, axis=1, bitorder="little")


def _if_raw(measurements: int | None, width: tuple[int, ...]) -> str:
    return (
        " That is the width of the circuit's measurements, so these look like raw results. Turn "
        "them into detection events with circuit.compile_m2d_converter()."
    ) * bool(measurements and width == (measurements,))


def _as_bytes(array: np.ndarray, *, largest: int) -> Bits:
    if array.size and array.dtype.kind not in "biuf":
        raise ValueError(
            f"Expected shots of a bool, integer or float dtype, but got {array.dtype}."
        )
    if array.dtype.kind == "f" and (others := (array != 0) & (array != 1)).any():
        shot, column = np.argwhere(others)[0]
        raise ValueError(
            f"Expected only 0.0 and 1.0, but shot {shot} has {array[shot, column]} at position "
            f"{column}. Detection events are hard: soft readout goes in "
            "readout_error_probabilities or error_probabilities."
        )
    if array.size and (array.min() < 0 or array.max() > largest):
        shot, column = np.argwhere((array < 0) | (array > largest))[0]
        raise ValueError(
            f"Expected values from 0 to {largest}, but shot {shot} has {array[shot, column]} "
            f"at position {column}."
        )
    return array.astype(np.uint8, copy=False)
