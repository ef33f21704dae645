"""Measures rates on the shots in experiments' folders, which only the main process reads.

A folder is read once to check it, once for its fit if there is one, and once for each decoder. The
first reading cannot be merged with the others, since a task's strong id covers all of its shots.
"""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits, Flags
from blockcolor.decoders.shots import packed
from blockcolor.files.folders import Folder, folders_at
from blockcolor.files.path_facts import KEYS, REPEAT_KEY
from blockcolor.files.recordings import batch_size_for
from blockcolor.gates.circuit_text import exact_text
from blockcolor.gates.envelope import with_loss_averaged
from blockcolor.gates.loss_marks import has_loss
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.peers import Decoders, decoder_of, decoders_named
from blockcolor.scoring import compiled_for, counts_of, passes, takes_flags
from blockcolor.sinter_plugin import Preset
from blockcolor.studies.calibration.counting import Counts
from blockcolor.studies.calibration.firing import FiringWatch
from blockcolor.studies.calibration.fitting import NoiseFitter
from blockcolor.studies.calibration.noise_fit import NoiseFit, first_guess
from blockcolor.studies.comparison.identity import identities_of
from blockcolor.studies.comparison.loss_remarks import remarks_on_recorded_loss
from blockcolor.studies.comparison.sampled import Counted, Limits
from blockcolor.studies.comparison.saved_fits import SavedFits
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import (
    NamedTask,
    Postselection,
    postselection_mask,
    say_skipped,
)
from blockcolor.studies.rare.judge import check_has_observable, sinters_model
from blockcolor.studies.workers.schedule import Assignment, Workbench

# This ends the name of a decoder that gets noise fitted to the shots.
FITTED = "+fit"
# Shots take turns among this many folds. Each is decoded with noise fitted to the others.
FOLDS = 2
# It bounds the memory of the shots in one job.
MAX_JOB_BITS = 2**27
_ADVICE = "It needs more shots."


def recorded_in(
    paths: list[Path],
    decoders: Decoders,
    store: Store,
    limits: Limits,
    *,
    fit: bool,
    postselection: Postselection | None = None,
) -> list[Counted]:
    """A measurement for each decoder on each folder, and for each rival's predictions in it."""
    folders = folders_at(paths)
    folders.sort(key=lambda each: [f"{each.metadata.get(key, '')!s:>9}" for key in "dr"])
    recordings: list[Recording] = []
    for folder, identity in zip(folders, identities_of(folders), strict=True):
        try:
            if fit:
                folder.check_no_lost_flags("A noise fit")
            circuit = first_guess(folder.circuit) if fit else folder.circuit
        except ValueError as error:
            say_skipped(folder.path, error)
        else:
            mask = postselection_mask(circuit, identity, postselection)
            recording = Recording(folder, identity, circuit, mask, fit=fit)
            if original := next(filter(recording.is_copy_of, recordings), None):
                say_skipped(
                    folder.path, ValueError(f"it holds the same shots as {original.folder.path}.")
                )
            else:
                recordings.append(recording)
    if not recordings:
        raise ValueError("None of the experiments can be fitted.")

    measurements: list[Counted] = []
    for each in recordings:
        own = limits._replace(max_shots=min(limits.max_shots, each.shots))
        fitting = Fitting(each, store) if fit else None
        measurements += [
            Recorded(each, name, method, store, own, fitting)
            for name, method in decoders_named(decoders).items()
        ]
        measurements += [RivalCount(each, name, store, own) for name in each.folder.rivals]
    return measurements


class Recording:
    """What the first reading of a folder finds. It refuses a bad file before any work starts.

    Attributes:
        circuit: The circuit to decode, or the one that a fit starts from.
        dem: Its model, with the average effect of any loss that it states.
        mask: The postselected detectors, as sinter has them.
        is_kept: Whether each shot passes that postselection.
        digest: A hash of the detection events, the true flips, and any flags of lost results.
        rival_digests: For each rival, a hash that also covers its predictions.
        rival_mistakes: For each rival, whether it is wrong on each shot.
    """

    def __init__(
        self,
        folder: Folder,
        identity: dict[str, Any],
        circuit: stim.Circuit,
        mask: Bits | None,
        *,
        fit: bool,
    ) -> None:
        self.folder, self.identity, self.circuit, self.mask = folder, identity, circuit, mask
        if not folder.has_flips:
            raise ValueError(f"{folder.path} has neither obs_flips_actual nor raw measurements.")
        check_has_observable(circuit, f"The circuit in {folder.path}")
        self.dem = dem_from_circuit(with_loss_averaged(circuit))
        if not self.dem.num_errors:
            advice = "Add --fit to learn it from the shots."
            if folder.has_lost_flags:
                advice = "Add some with `blockcolor noise`."
            raise ValueError(f"The circuit in {folder.path} has no noise. {advice}")
        subject = f"the shots in {folder.path}"
        # No model of independent errors gives the rates at which loss fires detectors.
        is_lossy = folder.has_lost_flags or has_loss(circuit)
        watch = None if fit or is_lossy else FiringWatch(model_from_dem(self.dem), subject)
        own, hashes = hashlib.sha256(), {name: hashlib.sha256() for name in folder.rivals}
        mistakes: dict[str, list[Flags]] = {name: [] for name in folder.rivals}
        self.shots, kept = 0, [np.zeros(0, bool)]
        for events, flips, lost, *predictions in folder.flagged_shots(*folder.rivals):
            self.shots += len(events)
            own.update(_bytes_of(events, flips, lost))
            kept.append(passes(packed(events), mask))
            for name, predicted in zip(folder.rivals, predictions, strict=True):
                hashes[name].update(_bytes_of(events, flips, predicted))
                mistakes[name].append((predicted != flips).any(axis=1))
            if watch:
                watch.add(events)
        if watch:
            watch.warn()
        self.digest, self.is_kept = own.hexdigest(), np.concatenate(kept)
        self.rival_digests = {name: each.hexdigest() for name, each in hashes.items()}
        self.rival_mistakes = {name: np.concatenate(each) for name, each in mistakes.items()}

    def is_copy_of(self, other: "Recording") -> bool:
        """Whether pooling the two as repeats would count the same shots twice."""
        names = [{**each.identity, REPEAT_KEY: None} for each in (self, other)]
        return self.digest == other.digest and names[0] == names[1]

    def task(
        self,
        decoder: str,
        method: sinter.Decoder | None,
        dem: stim.DetectorErrorModel,
        digest: str,
        store: Store,
    ) -> "RecordedTask":
        """It keeps any label that its counts were stored under, so that they resume."""

        def labelled(metadata: dict[str, Any]) -> RecordedTask:
            fields = {"circuit": self.circuit, "decoder": decoder, "detector_error_model": dem}
            fields |= {"method": method, "postselection_mask": self.mask}
            return RecordedTask(self.identity, digest, json_metadata=metadata, **fields)

        own, stored = labelled(self.identity), store.unclaimed_labels()
        labels = {repr(each): each for each in stored.values() if self._may_have_had(each)}
        tasks = itertools.chain([own], map(labelled, labels.values()))
        task = next((each for each in tasks if each.strong_id() in stored), own)
        stored.pop(task.strong_id(), None)
        return task

    def _may_have_had(self, label: Any) -> bool:
        """Hashing is slow, so this rules out the labels of most other folders."""
        return isinstance(label, dict) and all(
            label.get(key, value) == value for key, value in self.identity.items() if key in KEYS
        )


class RecordedTask(NamedTask):
    """Its strong id covers the shots too, so that other shots never resume its counts."""

    def __init__(self, identity: dict[str, Any], digest: str, **fields: Any) -> None:
        super().__init__(identity, **fields)
        self._digest = digest

    def strong_id(self) -> str:
        return hashlib.sha256(f"{super().strong_id()} {self._digest}".encode()).hexdigest()


class Slice(NamedTuple):
    """Bit-packed shots of a folder, from its shot number `start` on. `lost` may have no columns."""

    start: int
    events: Bits
    flips: Bits
    lost: Bits

    def is_in(self, fold: int, folds: int) -> Flags:
        return np.asarray((self.start + np.arange(len(self.events))) % folds == fold)


class _Feed:
    """Cuts a folder's shots into slices. It opens the files when the first is taken."""

    def __init__(self, recording: Recording, *, start: int = 0) -> None:
        flags = recording.folder.has_lost_flags * recording.circuit.num_measurements
        width = recording.dem.num_detectors + flags
        self._next, self._most = start, max(MAX_JOB_BITS // (width or 1), 1)
        self._left = recording.shots - start
        self._batches = _packed_shots(recording.folder, start)
        self._held: list[list[Bits]] = []

    def take(self, count: int) -> Slice:
        """The next shots: this many, or fewer if the folder ends or a job would be too large."""
        start, count = self._next, min(count, self._most, self._left)
        while sum(len(events) for events, *_ in self._held) < count:
            self._held.append(next(self._batches))
        columns = [np.concatenate(each) for each in zip(*self._held, strict=True)]
        self._held = [[each[count:] for each in columns]]
        self._next, self._left = start + count, self._left - count
        return Slice(start, *(each[:count] for each in columns))


class Recorded(Counted):
    """One decoder on one folder.

    It has one job under way at a time. So its total is always that of the folder's first shots, and
    a later run knows where to go on.
    """

    advice = _ADVICE

    def __init__(
        self,
        recording: Recording,
        decoder: str,
        method: sinter.Decoder,
        store: Store,
        limits: Limits,
        fitting: "Fitting | None",
    ) -> None:
        if not hasattr(method, "compile_decoder_for_dem"):
            raise ValueError(f"{decoder} samples its own shots, so it cannot decode recorded ones.")
        dem = recording.dem if _is_ours(method) else sinters_model(recording.circuit)
        has_flags = recording.folder.has_lost_flags
        self._is_told = has_flags and takes_flags(method)
        if self._is_told:
            dem = dem_from_circuit(recording.circuit)
        self._on_loss = remarks_on_recorded_loss(decoder, method, recording.circuit, has_flags)
        task = recording.task(
            decoder + FITTED * bool(fitting), method, dem, recording.digest, store
        )
        super().__init__(task, store, limits, needs=fitting)
        self._fitting = fitting
        self._feed: _Feed | None = _Feed(recording, start=self.total.shots)

    def next_job(self, workers: int) -> "DecodeJob | None":
        if self.under_way or self._feed is None:
            return None
        circuits = self._fitting.state.circuits if self._fitting else []
        return DecodeJob(self._feed.take(self._next_size()), circuits, self._is_told)

    def record(self, result: sinter.AnonTaskStats) -> None:
        super().record(result)
        if self.is_over:
            self._feed = None  # This closes its files.

    def remarks(self) -> list[str]:
        return self._fitting.saved.remarks() if self._fitting else self._on_loss


@dataclass(eq=False)
class DecodeJob:
    """If there are fitted `circuits`, the shots take turns among their models."""

    shots: Slice
    circuits: list[str]
    is_told_of_loss: bool

    def run(self, bench: Workbench) -> sinter.AnonTaskStats:
        decoders = bench.kept("decoders", lambda: self._decoders(bench.task))
        total, (_, events, flips, lost) = sinter.AnonTaskStats(), self.shots
        for fold, decoder in enumerate(decoders):
            if (rows := self.shots.is_in(fold, len(decoders))).any():
                flags = lost[rows] if self.is_told_of_loss else None
                total += counts_of(decoder, bench.task, events[rows], flips[rows], flags)
        return total

    def _decoders(self, task: sinter.Task) -> list[sinter.CompiledDecoder]:
        method = decoder_of(task)
        if self.is_told_of_loss:
            return [method._compiled_for_flags(task.circuit, task.detector_error_model)]
        model_of = dem_from_circuit if _is_ours(method) else sinters_model
        models = [model_of(stim.Circuit(each)) for each in self.circuits]
        return [compiled_for(method, each) for each in models or [task.detector_error_model]]


class FitState(NamedTuple):
    """For each fold, the counts of the other folds' shots, and in the end its fit and its circuit.

    Circuits travel as text, since Stim rounds their probabilities when it pickles them.
    """

    shots: int
    counts: list[Counts]
    circuits: list[str]
    fits: Sequence[NoiseFit] = ()


class Fitting(Assignment):
    """Fits a folder's noise once for each fold. All the decoders of that folder wait for it."""

    def __init__(self, recording: Recording, store: Store) -> None:
        self.saved = SavedFits(
            store.fits_path, recording.folder.path, recording.circuit, recording.digest
        )
        names = {"decoder": "the noise fit", "json_metadata": recording.identity}
        super().__init__(sinter.Task(circuit=recording.circuit, **names))
        self.state, self._shots = FitState(0, [], []), recording.shots
        self._feed: _Feed | None = _Feed(recording)

    def next_job(self, workers: int) -> "FitJob | None":
        if self.under_way or self._feed is None:
            return None
        shots = self._feed.take(self._shots)
        if is_last := shots.start + len(shots.events) == self._shots:
            self._feed = None  # This closes its files.
        return FitJob(exact_text(self.task.circuit), shots, self.state.counts, is_last)

    def record(self, result: FitState) -> None:
        self.state = result._replace(fits=())
        if result.fits:
            self.saved.save(result.fits)

    @property
    def progress(self) -> float:
        return self.state.shots / self._shots


@dataclass(eq=False)
class FitJob:
    """Adds some shots to the counts of the `earlier` ones. The last job also makes the fits."""

    guess: str
    shots: Slice
    earlier: list[Counts]
    is_last: bool

    def run(self, bench: Workbench) -> FitState:
        fitter = bench.kept("fitter", lambda: NoiseFitter(stim.Circuit(self.guess)))
        start, events, *_ = self.shots
        size, counts = batch_size_for(8 * events.shape[1]), []
        for fold in range(FOLDS):
            others = events[~self.shots.is_in(fold, FOLDS)]
            batches = (others[k : k + size] for k in range(0, len(others), size))
            added = fitter.counts(batches, bit_packed=True)
            counts.append(self.earlier[fold].plus(added) if self.earlier else added)
        if not self.is_last:
            return FitState(start + len(events), counts, [])
        fits = [fitter.fit(each) for each in counts]
        return FitState(start + len(events), [], [exact_text(each.circuit) for each in fits], fits)


class RivalCount(Counted):
    """Counts the mistakes of a decoder that was run elsewhere, within the same limits."""

    advice = _ADVICE

    def __init__(self, recording: Recording, rival: str, store: Store, limits: Limits) -> None:
        task = recording.task(
            f"recorded:{rival}", None, recording.dem, recording.rival_digests[rival], store
        )
        super().__init__(task, store, limits)
        self._mistakes, self._is_kept = recording.rival_mistakes[rival], recording.is_kept

    def next_job(self, workers: int) -> "TallyJob | None":
        rows = slice(self.total.shots, self.total.shots + self._next_size())
        return None if self.under_way else TallyJob(self._mistakes[rows], self._is_kept[rows])


@dataclass(eq=False)
class TallyJob:
    is_wrong: Flags
    is_kept: Flags

    def run(self, bench: Workbench) -> sinter.AnonTaskStats:
        errors, discards = (self.is_wrong & self.is_kept).sum(), (~self.is_kept).sum()
        return sinter.AnonTaskStats(len(self.is_wrong), int(errors), int(discards))


def _is_ours(decoder: sinter.Decoder) -> bool:
    """Our decoders get the model that `Decoder(circuit)` has, and so make the same errors."""
    return isinstance(decoder, Preset)


def _bytes_of(*columns: Bits) -> bytes:
    return np.packbits(np.hstack(columns), axis=1).tobytes()


def _packed_shots(folder: Folder, skipped: int) -> Iterator[list[Bits]]:
    for batch in folder.flagged_shots():
        yield [packed(each[skipped:]) for each in batch]
        skipped = max(skipped - len(batch[0]), 0)
