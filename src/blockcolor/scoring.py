"""Counts a decoder's errors and discards as sinter does, and by gap if the decoder gives one.

Where atoms are lost, the default decoder is told which results went missing. Any other gets those
results as they are, and a model with the average effect of the loss.
"""

import collections
import re
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits, Flags, Floats
from blockcolor.decoders.shots import packed, unpacked
from blockcolor.gates.envelope import with_loss_averaged
from blockcolor.gates.loss_marks import has_loss
from blockcolor.gates.loss_sampler import LossSampler
from blockcolor.model.dem import decomposed_dem, dem_from_circuit

# A gap is counted under the multiple of this at or below it. That is about one decibel.
GAP_STEP = 0.25
_GAP_KEY = re.compile(r"(kept|errors)_at_gap=(\d+(?:\.\d+)?|inf)")


@runtime_checkable
class GivesGaps(Protocol):
    def predictions_and_gaps(self, events: Bits, lost: Bits | None) -> tuple[Bits, Floats | None]:
        """The predictions are as `decode_shots_bit_packed` gives them. Gaps come if they count."""


def takes_flags(decoder: object) -> bool:
    """Such a decoder has `_compiled_for_flags`, as the plugin's have."""
    return bool(getattr(decoder, "_takes_flags", False))


def compiled_for(decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    try:
        return decoder.compile_decoder_for_dem(dem=dem)
    except NotImplementedError:
        return _ThroughFiles(decoder, dem)


def passes(rows: Bits, mask: Bits | None) -> Flags:
    """Which bit-packed rows have none of the mask's bits."""
    return np.ones(len(rows), bool) if mask is None else np.asarray(~(rows & mask).any(axis=1))


def counts_of(
    decoder: sinter.CompiledDecoder,
    task: sinter.Task,
    events: Bits,
    flips: Bits,
    lost: Bits | None = None,
) -> sinter.AnonTaskStats:
    """The arrays are bit-packed. Shots that the task's postselection discards are not decoded."""
    shots, start = len(events), time.monotonic()
    if not (is_decoded := passes(events, task.postselection_mask)).any():
        return sinter.AnonTaskStats(shots, discards=shots, seconds=time.monotonic() - start)
    events, flips, gaps = events[is_decoded], flips[is_decoded], None
    if lost is not None:
        lost = unpacked(lost[is_decoded], task.circuit.num_measurements)
    if isinstance(decoder, GivesGaps):
        found, gaps = decoder.predictions_and_gaps(events, lost)
    else:
        found = np.asarray(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events))
    width = flips.shape[1]
    if found.shape not in (flips.shape, (len(flips), width + 1)):
        raise ValueError(f"Expected predictions of shape {flips.shape}, but got {found.shape}.")
    # A decoder discards a shot by adding a byte that is not zero.
    mistakes, is_refused = found[:, :width] ^ flips, found[:, width:].any(axis=1)
    is_kept = ~is_refused & passes(mistakes, task.postselected_observables_mask)
    is_wrong = is_kept & mistakes.any(axis=1)
    by_gap: collections.Counter[str] = collections.Counter()
    if gaps is not None:
        by_gap = _counted("kept", gaps[is_kept]) + _counted("errors", gaps[is_wrong])
    errors, discards = int(is_wrong.sum()), shots - int(is_kept.sum())
    return sinter.AnonTaskStats(shots, errors, discards, time.monotonic() - start, by_gap)


def counts_by_gap(custom_counts: Mapping[str, int]) -> list[tuple[float, int, int]]:
    """Each gap that was counted, rising, with its kept shots and the errors among those."""
    found: dict[float, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for key, count in custom_counts.items():
        if match := _GAP_KEY.fullmatch(key):
            found[float(match[2])][match[1]] += count
    return [(gap, found[gap]["kept"], found[gap]["errors"]) for gap in sorted(found)]


def _counted(what: str, gaps: Floats) -> collections.Counter[str]:
    steps, counts = np.unique(np.floor(np.maximum(gaps, 0) / GAP_STEP), return_counts=True)
    keys = (f"{what}_at_gap={step * GAP_STEP:.2f}" for step in steps)
    return collections.Counter(dict(zip(keys, counts.tolist(), strict=True)))


class ScoringSampler(sinter.CompiledSampler):  # type: ignore[misc]
    """Samples a task and decodes it. Its seed is the system's, so no two are alike."""

    def __init__(self, decoder: sinter.Decoder, task: sinter.Task) -> None:
        self._task, circuit = task, task.circuit
        is_lossy = has_loss(circuit)
        self._sampler = LossSampler(circuit) if is_lossy else circuit.compile_detector_sampler()
        self._is_told = is_lossy and takes_flags(decoder)
        if self._is_told:
            self._decoder = decoder._compiled_for_flags(circuit, dem_from_circuit(circuit))
        elif is_lossy:  # The model that sinter put in the task has no loss.
            self._decoder = compiled_for(decoder, decomposed_dem(with_loss_averaged(circuit)))
        else:
            self._decoder = compiled_for(decoder, task.detector_error_model)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        shots = self._shots(suggested_shots)
        sampling = sinter.AnonTaskStats(seconds=time.monotonic() - start)
        return sampling + counts_of(self._decoder, self._task, *shots)

    def _shots(self, count: int) -> Sequence[Bits]:
        if not isinstance(self._sampler, LossSampler):
            return list(self._sampler.sample(count, bit_packed=True, separate_observables=True))
        shots = self._sampler.sample(count)
        return [packed(each.view(np.uint8)) for each in (shots if self._is_told else shots[:2])]


class _ThroughFiles:
    """Adapts a decoder that has only `decode_via_files`, which sinter allows."""

    def __init__(self, decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> None:
        self._decoder, self._dem = decoder, dem

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        shots = bit_packed_detection_event_data
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self._dem.to_file(folder / "model.dem")
            shots.tofile(folder / "events.b8")
            self._decoder.decode_via_files(
                num_shots=len(shots),
                num_dets=self._dem.num_detectors,
                num_obs=self._dem.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "flips.b8",
                tmp_dir=folder,
            )
            return np.fromfile(folder / "flips.b8", dtype=np.uint8).reshape(len(shots), -1)
