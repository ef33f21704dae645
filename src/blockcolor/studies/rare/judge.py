"""Asks a sinter decoder, as a black box, which shots it fails on, and counts what that costs."""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits, Flags
from blockcolor.gates.envelope import with_loss_averaged
from blockcolor.gates.loss_marks import check_no_loss
from blockcolor.model.dem import decomposed_dem, model_from_dem
from blockcolor.peers import decoder_of
from blockcolor.scoring import compiled_for
from blockcolor.studies.rare.chains import Planter
from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.poisson import Noise
from blockcolor.studies.rare.work import UNLIMITED, Work
from blockcolor.studies.workers.schedule import JOB_SECONDS, Workbench

# Batches are sized so that a call to the decoder takes about this long, which keeps deadlines.
CALL_SECONDS = 0.5
SHOTS_PER_CALL = 1024


class OutOfWorkError(Exception):
    """The next call to the decoder would pass the limit."""


def check_has_observable(model: stim.Circuit | stim.DetectorErrorModel, subject: str) -> None:
    if not model.num_observables:
        raise ValueError(f"{subject} has no observable, so no decoder can be wrong about it.")


def check_can_estimate(circuit: stim.Circuit) -> None:
    advice = "Sample it instead, with `blockcolor compare` and no --rare."
    check_no_loss(circuit, "A search for rare failures", advice)


def sinters_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model that sinter gives a decoder, with the average effect of any atom loss added."""
    dem = decomposed_dem(with_loss_averaged(circuit))
    check_has_observable(circuit, "The circuit")
    return dem


class Judge:
    """Holds a model's noise and a decoder for it, and says which shots the decoder fails on."""

    def __init__(self, dem: stim.DetectorErrorModel, decoder: sinter.Decoder) -> None:
        self.noise = Noise(model_from_dem(dem))
        self._compiled = compiled_for(decoder, dem)
        self._shots_per_call = 1
        # These first calls compile our kernels and let the decoder finish preparing, so that
        # neither counts against a budget.
        self.allow(UNLIMITED)
        self.fails(FaultLists(1))
        if self.noise.total:
            self.planter.boosts(
                FaultLists.of_rows(self.planter.chains(np.random.default_rng(0), 1).rows)
            )

    @cached_property
    def planter(self) -> Planter:
        return Planter(self.noise)

    def allow(self, limit: Work) -> None:
        """Sets a new limit, and counts the work from zero again."""
        self._limit, self._decodes, self._start = limit, 0, time.monotonic()

    @property
    def spent(self) -> Work:
        return Work(self._decodes, time.monotonic() - self._start)

    def fails(self, shots: FaultLists) -> Flags:
        if self._decodes + shots.count > self._limit.decodes:
            raise OutOfWorkError
        events, flips = self.noise.seen(shots)
        is_wrong, done = np.zeros(shots.count, dtype=np.bool_), 0
        while done < shots.count:
            if (before := self.spent.seconds) > self._limit.seconds:
                raise OutOfWorkError
            rows = slice(done, done := min(done + self._shots_per_call, shots.count))
            is_wrong[rows] = self._is_wrong(events[rows], flips[rows])
            self._decodes += (count := done - rows.start)
            in_time = count * CALL_SECONDS / max(self.spent.seconds - before, 1e-6)
            self._shots_per_call = int(np.clip(in_time, 1, SHOTS_PER_CALL))
        return is_wrong

    def _is_wrong(self, events: Bits, flips: Bits) -> Flags:
        predictions = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        if predictions.shape == (len(flips), flips.shape[1] + 1):
            raise ValueError(
                "The decoder can discard shots, and splitting cannot estimate the error rate of "
                "those that it keeps. Use sinter.collect, or a decoder that keeps every shot."
            )
        if predictions.shape != flips.shape:
            raise ValueError(
                f"Expected predictions of shape {flips.shape}, but got {predictions.shape}."
            )
        return np.asarray((predictions != flips).any(axis=1))


@dataclass(eq=False)
class AdvanceJob:
    """Advances a run, or anything else with its `advance` method, and returns its new state."""

    work: Any

    def run(self, bench: Workbench) -> Any:
        task = bench.task
        judge = bench.kept("judge", lambda: Judge(task.detector_error_model, decoder_of(task)))
        self.work.advance(judge, JOB_SECONDS)
        return self.work
