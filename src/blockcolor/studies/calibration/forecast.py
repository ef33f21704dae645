"""Sets the logical error rate that fitted noise predicts beside the one of the real shots."""

from collections.abc import Iterable, Iterator

import numpy as np
import stim

from blockcolor.arrays import Bits
from blockcolor.decoders.default import Decoder
from blockcolor.studies.intervals import Interval

# The shots to decode for each of the two rates, and the most detectors in them all.
MAX_SHOTS, MAX_DETECTORS = 10_000, 4_000_000


class Forecast:
    """Keeps the first shots of a circuit while a fit reads them."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self._shots = int(np.clip(MAX_DETECTORS // max(circuit.num_detectors, 1), 1, MAX_SHOTS))
        self._kept: list[tuple[Bits, Bits]] = []

    def events_of(self, batches: Iterable[tuple[Bits, ...]]) -> Iterator[Bits]:
        """Takes batches of events and true flips. The flips have no columns if they are unknown."""
        wanted = self._shots
        for events, flips in batches:
            if wanted > 0 and flips.size:
                self._kept.append((events[:wanted], flips[:wanted]))
                wanted -= len(events)
            yield events

    def sentence(self, fitted: stim.Circuit) -> str:
        if not fitted.num_observables:
            return "The circuit has no observable, so it has no logical error rate."
        decoder = Decoder(fitted)

        def rate_of(events: Bits, flips: Bits) -> str:
            is_wrong = (decoder.decode_batch(events, skip_unexplained=True) != flips).any(axis=1)
            rate = Interval.counted(int(is_wrong.sum()), len(events))
            text = rate.text(".2e") if rate.firm else f"below {rate.high:.2e}"
            return f"{text} in {len(events):,} shots"

        sampler = fitted.compile_detector_sampler(seed=0)
        predicted = rate_of(*sampler.sample(self._shots, separate_observables=True))
        observed = "unknown, since the shots came without their true flips"
        if self._kept:
            observed = rate_of(*map(np.concatenate, zip(*self._kept, strict=True)))
        return (
            f"Logical errors per shot [95% interval]: the fitted circuit predicts {predicted}, and "
            f"the observed rate is {observed}."
        )
