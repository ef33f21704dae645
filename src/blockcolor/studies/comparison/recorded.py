"""Tasks whose shots come from an experiment's folder, and the ledger that feeds them to workers."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits
from blockcolor.codes import add_noise
from blockcolor.decoders.shots import packed
from blockcolor.files.folders import Folder
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.sites import SitedCircuit
from blockcolor.sinter_plugin import sinter_decoders
from blockcolor.studies.calibration.firing import FiringWatch
from blockcolor.studies.calibration.noise_fit import fit_noise
from blockcolor.studies.comparison.batches import Limits
from blockcolor.studies.comparison.ledger import Ledger
from blockcolor.studies.comparison.sampling import FITTED, Batch, Outcome, RecordedShots
from blockcolor.studies.rare.judge import sinters_model

# The noise that a fit starts from, where a circuit has none: SI1000 at about today's devices' rate.
FIRST_GUESS_P = 0.003
# Shots take turns among this many folds. Each is decoded with noise fitted to the others.
FOLDS = 2
# It bounds the memory of a batch on its way to a worker.
MAX_BATCH_BITS = 2**27


def first_guess(circuit: stim.Circuit) -> stim.Circuit:
    if SitedCircuit(circuit).sites:
        return circuit
    return add_noise(circuit.without_noise(), "si1000", FIRST_GUESS_P)


class RecordedTask(sinter.Task):  # type: ignore[misc]
    """Its strong id covers the shots too, so that other shots never resume its counts."""

    def __init__(self, digest: str, **fields: Any) -> None:
        super().__init__(**fields)
        self._digest = digest

    def strong_id(self) -> str:
        return hashlib.sha256(f"{super().strong_id()} {self._digest}".encode()).hexdigest()


class Feed(NamedTuple):
    """A task, with where its shots come from. A `rival` brings predictions of its own."""

    task: RecordedTask
    folder: Folder
    shots: int
    rival: str | None
    is_fitted: bool


def feeds_for(
    folder: Folder, metadata: dict[str, Any], decoders: list[str], *, fit: bool
) -> list[Feed]:
    if not folder.has_flips:
        raise ValueError(f"{folder.path} has neither obs_flips_actual nor raw measurements.")
    circuit = first_guess(folder.circuit) if fit else folder.circuit
    if not circuit.num_observables:
        raise ValueError(f"The circuit in {folder.path} has no observable to predict.")
    if not (dem := dem_from_circuit(circuit)).num_errors:
        raise ValueError(
            f"The circuit in {folder.path} has no noise. Add --fit to learn it from the shots."
        )
    shots, digest = folder.survey()
    if not fit:
        watch = FiringWatch(model_from_dem(dem), f"the shots in {folder.path}")
        for events, _ in folder.shots():
            watch.add(events)
        watch.warn()

    def feed(name: str, digest: str, rival: str | None) -> Feed:
        model = dem if rival else _model_for(name, circuit)
        fields = {"circuit": circuit, "detector_error_model": model, "json_metadata": metadata}
        task = RecordedTask(digest, decoder=name, **fields)
        return Feed(task, folder, shots, rival, is_fitted=fit and not rival)

    feeds = [feed(name + FITTED * fit, digest, None) for name in decoders]
    return feeds + [feed(f"recorded:{k}", folder.survey(k)[1], k) for k in folder.rivals]


class RecordedLedger(Ledger):
    """A task has one batch under way at a time. So its total is always of its first shots, and a
    later run knows where to go on."""

    def __init__(self, path: Path, feeds: list[Feed], limits: Limits) -> None:
        self._feeds = {feed.task.strong_id(): feed for feed in feeds}
        self._streams: dict[str, _Stream] = {}
        self._waiting: dict[str, RecordedShots] = {}
        self._fitted: dict[Path, list[stim.Circuit]] = {}
        super().__init__(path, [feed.task for feed in feeds], limits)

    def next_batch(self, key: str, under_way: list[Batch], workers: int) -> RecordedShots | None:
        if under_way:
            return None
        if key not in self._waiting:  # It stays until it is counted, in case its worker dies.
            feed, done = self._feeds[key], self.totals[key].shots
            if key not in self._streams:
                models = self._models_of(feed) if feed.is_fitted else []
                self._streams[key] = _Stream(feed.folder.shots(feed.rival), models, skipped=done)
            most = max(MAX_BATCH_BITS // max(feed.task.circuit.num_detectors, 1), 1)
            columns = self._streams[key].take(min(self._next_size(key, 0), most))
            self._waiting[key] = RecordedShots(done, self._streams[key].models, *columns)
        return self._waiting[key]

    def _add(self, key: str, outcome: Outcome) -> None:
        super()._add(key, outcome)
        del self._waiting[key]
        if key not in self.unfinished():
            del self._streams[key]

    def _limits_of(self, key: str) -> Limits:
        return self.limits._replace(max_shots=min(self.limits.max_shots, self._feeds[key].shots))

    def _models_of(self, feed: Feed) -> list[stim.DetectorErrorModel]:
        task, folder = feed.task, feed.folder
        if folder.path not in self._fitted:
            fits = (fit_noise(task.circuit, _others(folder, fold)) for fold in range(FOLDS))
            self._fitted[folder.path] = [each.circuit for each in fits]
        return [_model_for(task.decoder, each) for each in self._fitted[folder.path]]


def _model_for(decoder: str, circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Our decoders get the model that `Decoder(circuit)` has, and so make the same errors."""
    is_ours = decoder.removesuffix(FITTED) in sinter_decoders()
    return dem_from_circuit(circuit) if is_ours else sinters_model(circuit)


def _others(folder: Folder, fold: int) -> Iterator[Bits]:
    """The detection events of the shots outside one fold."""
    done = 0
    for events, _ in folder.shots():
        yield events[(done + np.arange(len(events))) % FOLDS != fold]
        done += len(events)


class _Stream:
    """A folder's shots, bit-packed, in pieces of any size. `models` are those of its folds."""

    def __init__(
        self,
        batches: Iterator[tuple[Bits, ...]],
        models: list[stim.DetectorErrorModel],
        *,
        skipped: int,
    ) -> None:
        self.models = models
        self._batches = (tuple(map(packed, batch)) for batch in batches)
        self._held = next(self._batches)
        while skipped:
            skipped -= len(self.take(min(skipped, 2**14))[0])

    def take(self, count: int) -> list[Bits]:
        pieces = [self._held]
        while sum(len(piece[0]) for piece in pieces) < count:
            pieces.append(next(self._batches))
        columns = [np.concatenate(each) for each in zip(*pieces, strict=True)]
        self._held = tuple(each[count:] for each in columns)
        return [each[:count] for each in columns]
