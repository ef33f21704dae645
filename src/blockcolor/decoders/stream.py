"""A long experiment, decoded as its detectors come."""

import numpy as np
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits
from blockcolor.decoders.shots import check_explained, checked_shots
from blockcolor.engine.windows.experiment import Experiment
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.problem import Seek


class Stream:
    """What `Decoder.stream` returns. It holds one window of detectors for each shot."""

    def __init__(self, model: ErrorModel, experiment: Experiment, shots: int) -> None:
        self._model, self._experiment = model, experiment
        self._windows = iter(experiment.windows)
        self._window = next(self._windows)
        self._held = np.zeros((shots, self._window.stop), dtype=np.uint8)
        self._pushed = 0
        self._predictions = np.tile(model.presumed_observables, (shots, 1))
        self._ended: str | None = None

    def push(self, events: ArrayLike) -> None:
        """Takes the next detectors, and decodes each window that they complete.

        Args:
            events: Shape (shots, k), for any k. A stream of one shot also takes shape (k,).

        Raises:
            ValueError: The array is not as described or has too many detectors, and is ignored. Or
                no set of errors explains a shot, which ends the stream.
        """
        self._check_running()
        piece, shots = np.asarray(events), len(self._held)
        if piece.ndim == 1 and shots == 1:
            piece = piece[np.newaxis]
        if piece.ndim != 2 or len(piece) != shots:
            raise ValueError(f"Expected events of shape ({shots}, k), but got shape {piece.shape}.")
        if self._pushed + piece.shape[1] > self._model.num_detectors:
            raise ValueError(
                f"Expected {self._model.num_detectors} detectors in all, but {self._pushed} have "
                f"been pushed and these are {piece.shape[1]} more."
            )
        piece = checked_shots(piece, piece.shape[1], bit_packed=False)
        self._ended = "was interrupted in a push"
        while piece.shape[1]:
            start, stop = self._window.start, min(self._pushed + piece.shape[1], self._window.stop)
            taken, piece = np.split(piece, [stop - self._pushed], axis=1)
            presumed = self._model.presumed_syndrome[self._pushed : stop]
            self._held[:, self._pushed - start : stop - start] = taken ^ presumed
            self._pushed = stop
            if stop == self._window.stop < self._model.num_detectors:
                self._slide()
        self._ended = None

    def finish(self) -> Bits:
        """The predictions of `decode_batch`: shape (shots, num_observables).

        Raises:
            ValueError: Some detectors are still to come, or no set of errors explains a shot.
        """
        self._check_running()
        if self._pushed < self._model.num_detectors:
            raise ValueError(
                f"Expected {self._model.num_detectors} detectors before finish(), but only "
                f"{self._pushed} have been pushed."
            )
        self._decode_window()
        self._ended = "has finished"
        return self._predictions

    def _check_running(self) -> None:
        if self._ended:
            raise ValueError(f"This stream {self._ended}. Start another with Decoder.stream().")

    def _slide(self) -> None:
        self._decode_window()
        old, self._window = self._window, next(self._windows)
        overlap = self._held[:, self._window.start - old.start :]
        self._held = np.pad(overlap, ((0, 0), (0, self._window.stop - old.stop)))

    def _decode_window(self) -> None:
        if len(self._experiment.windows) == 1:
            found = self._experiment.classify(self._held, None, seek=Seek.NOTHING)
        else:
            found, _ = self._window.advance(self._held)
        if found.is_unexplained.any():
            self._ended = "met a shot that no errors explain"
            if len(self._experiment.windows) > 1:
                raise ValueError(
                    f"No set of errors explains detectors {self._window.start} to "
                    f"{self._window.stop - 1} of shot {found.is_unexplained.argmax()} (counting "
                    "from 0), given what the stream has decided before them. Either the shot is "
                    "not from this model, or it needs decode_batch, which can go back."
                )
        check_explained(found.is_unexplained, 0)
        self._predictions ^= found.verdicts.observables
