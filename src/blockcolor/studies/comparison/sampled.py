"""Measures a rate by counting a decoder's errors, on shots that each worker samples for itself."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits
from blockcolor.peers import decoder_named
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import Measurement, NamedTask
from blockcolor.studies.intervals import Interval
from blockcolor.studies.workers.schedule import JOB_SECONDS, Assignment, Workbench

FIRST_JOB_SHOTS = 16
# A job has at most this many times the shots that its speed was measured on.
MAX_GROWTH = 16
# Shots are sampled this many at a time, as in sinter. It bounds a worker's memory.
SHOTS_PER_CALL = 1024


class Limits(NamedTuple):
    """A count is done when it reaches either."""

    max_shots: int
    max_errors: int


class Counted(Measurement):
    """A measurement whose jobs return counts. A subclass says where their shots come from."""

    def __init__(
        self, task: NamedTask, store: Store, limits: Limits, needs: Assignment | None = None
    ) -> None:
        super().__init__(task, store.stats_path, needs)
        self._store, self._limits = store, limits
        self.total = store.earlier_counts(self.strong_id)

    def record(self, result: sinter.AnonTaskStats) -> None:
        self.total += result
        self._store.add_counts(self.strong_id, self.task, result)

    @property
    def progress(self) -> float:
        total, (max_shots, max_errors) = self.total, self._limits
        return float(max(total.shots / max_shots, total.errors / max_errors))

    def rate(self) -> ShotRate | None:
        if not (kept := self.total.shots - self.total.discards):
            return None
        return self._rate_of(Interval.counted(self.total.errors, kept), counts=self.total)

    def _next_size(self, under_way: int = 0) -> int:
        """The shots to ask for next: none if those under way are likely to finish the count."""
        total, (max_shots, max_errors) = self.total, self._limits
        to_reach_errors = (max_errors - total.errors) * (total.shots + 1) / (total.errors + 1)
        wanted = min(max_shots - total.shots, math.ceil(to_reach_errors)) - under_way
        in_time = int(JOB_SECONDS * total.shots / max(total.seconds, 1e-3))
        size = min(max(in_time, 1), MAX_GROWTH * total.shots) if total.shots else FIRST_JOB_SHOTS
        return int(max(min(wanted, size), 0))


class Sampled(Counted):
    advice = "Raise --max_shots, or try --rare."

    def next_job(self, workers: int) -> "SampleJob | None":
        shots = self._next_size(sum(job.shots for job in self.under_way))
        return SampleJob(shots) if shots else None


@dataclass(eq=False)
class SampleJob:
    """Each workbench's sampler takes its seed from the system, so no two draw the same shots."""

    shots: int

    def run(self, bench: Workbench) -> sinter.AnonTaskStats:
        task = bench.task
        sampler = bench.kept("sampler", task.circuit.compile_detector_sampler)
        decoder = bench.kept("decoder", lambda: compiled(task.decoder, task.detector_error_model))
        start, errors = time.monotonic(), 0
        for done in range(0, self.shots, SHOTS_PER_CALL):
            count = min(SHOTS_PER_CALL, self.shots - done)
            events, flips = sampler.sample(count, bit_packed=True, separate_observables=True)
            errors += mistakes_of(decoder, events, flips)
        return sinter.AnonTaskStats(self.shots, errors, seconds=time.monotonic() - start)


def compiled(decoder: str, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    return decoder_named(decoder).compile_decoder_for_dem(dem=dem)


def mistakes_of(decoder: sinter.CompiledDecoder, events: Bits, flips: Bits) -> int:
    """Both arrays are bit-packed."""
    found = np.asarray(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events))
    if found.shape != flips.shape:
        raise ValueError(f"Expected predictions of shape {flips.shape}, but got {found.shape}.")
    return int(np.count_nonzero((found != flips).any(axis=1)))
