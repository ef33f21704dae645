"""What a worker does with a batch of a task: count errors in some shots, or advance a run.

A decoder's failure should not end the whole collection. So it travels back as a result.
"""

import time
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits
from blockcolor.peers import decoder_named
from blockcolor.studies.budget.inquiry import Inquiry
from blockcolor.studies.comparison.batches import BATCH_SECONDS
from blockcolor.studies.rare.judge import Judge
from blockcolor.studies.rare.run import Run

# Shots sampled at once, as in sinter. It bounds a worker's memory.
SHOTS_PER_CALL = 1024


class RecordedShots(NamedTuple):
    """Bit-packed shots of an experiment, from its shot number `start` on.

    Attributes:
        models: If there are any, shots take turns among them, in place of the task's own.
        predictions: Those of a decoder that was run elsewhere.
    """

    start: int
    models: list[stim.DetectorErrorModel]
    events: Bits
    flips: Bits
    predictions: Bits | None = None


# A number stands for so many shots to sample.
Batch: TypeAlias = int | RecordedShots | Run | Inquiry
Outcome: TypeAlias = sinter.AnonTaskStats | Run | Inquiry
# It ends the name of a decoder that gets noise fitted to the shots.
FITTED = "+fit"


class Refusal(NamedTuple):
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Refusal":
        first_line, *_ = str(error).strip().splitlines() or [type(error).__name__]
        return cls(first_line)


class Trial:
    """A task, with its decoder compiled once. Each trial seeds its shots from the system."""

    def __init__(self, task: sinter.Task) -> None:
        self._task = task
        self._decoders: list[sinter.CompiledDecoder] = []

    def outcome(self, batch: Batch) -> Outcome | Refusal:
        try:
            if isinstance(batch, int):
                return self._sampled(batch)
            if isinstance(batch, RecordedShots):
                return self._recorded(batch)
            batch.advance(self._judge, BATCH_SECONDS)
        except Exception as error:  # Other packages' decoders refuse in ways of their own.
            return Refusal.of(error)
        return batch

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self._task.detector_error_model, decoder_named(self._task.decoder))

    @cached_property
    def _sampler(self) -> stim.CompiledDetectorSampler:
        return self._task.circuit.compile_detector_sampler()

    def _compiled(self, models: list[stim.DetectorErrorModel]) -> list[sinter.CompiledDecoder]:
        if not self._decoders:
            decoder = decoder_named(self._task.decoder.removesuffix(FITTED))
            models = models or [self._task.detector_error_model]
            self._decoders = [decoder.compile_decoder_for_dem(dem=each) for each in models]
        return self._decoders

    def _sampled(self, shots: int) -> sinter.AnonTaskStats:
        sampler, (decoder,) = self._sampler, self._compiled([])  # Building them is not timed.
        start, errors = time.monotonic(), 0
        for done in range(0, shots, SHOTS_PER_CALL):
            count = min(SHOTS_PER_CALL, shots - done)
            events, flips = sampler.sample(count, bit_packed=True, separate_observables=True)
            errors += _mistakes(_predictions(decoder, events), flips)
        return sinter.AnonTaskStats(shots=shots, errors=errors, seconds=time.monotonic() - start)

    def _recorded(self, batch: RecordedShots) -> sinter.AnonTaskStats:
        shots, errors = len(batch.flips), 0
        if batch.predictions is not None:
            return sinter.AnonTaskStats(shots, _mistakes(batch.predictions, batch.flips))
        decoders, start = self._compiled(batch.models), time.monotonic()
        for fold, decoder in enumerate(decoders):
            rows = np.flatnonzero((batch.start + np.arange(shots)) % len(decoders) == fold)
            if len(rows):
                errors += _mistakes(_predictions(decoder, batch.events[rows]), batch.flips[rows])
        return sinter.AnonTaskStats(shots=shots, errors=errors, seconds=time.monotonic() - start)


def _predictions(decoder: sinter.CompiledDecoder, events: Bits) -> Bits:
    return np.asarray(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events))


def _mistakes(predictions: Bits, flips: Bits) -> int:
    if predictions.shape != flips.shape:
        raise ValueError(f"Expected predictions of shape {flips.shape}: {predictions.shape}.")
    return int(np.count_nonzero((predictions != flips).any(axis=1)))
