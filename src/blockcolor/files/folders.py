"""An experiment's folder: a circuit and its recorded shots, named as in Google's data."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import stim

from blockcolor.arrays import Bits
from blockcolor.files.models import read_circuit
from blockcolor.files.path_facts import names_along
from blockcolor.files.properties import metadata_of, properties_in
from blockcolor.files.recordings import (
    ShotFile,
    batch_size_for,
    converted,
    lost_record,
    side_by_side,
)
from blockcolor.files.shot_reading import READERS, Record

# The first of these that exists is the circuit.
_CIRCUITS = ("circuit_noisy.stim", "circuit_noisy*.stim", "circuit.stim", "circuit_ideal.stim")
_PREDICTED = "obs_flips_predicted_by_"
# `fit` may have written this beside the circuit that was run.
FITTED_CIRCUIT = "fitted.stim"


class Folder:
    """Attributes:
    names: What the name of each folder along its path says, starting with its own.
    rivals: The files of other decoders' predictions, by those decoders' names.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.names = path, names_along(path)
        circuits = sorted(each for each in path.iterdir() if each.suffix == ".stim")
        others = [each for each in circuits if each.name != FITTED_CIRCUIT] or circuits
        found = [each for name in _CIRCUITS for each in sorted(path.glob(name))]
        if len(found := found[:1] or others) != 1:
            raise ValueError(f"Expected {path} to hold circuit.stim, or one other .stim file.")
        self.circuit: stim.Circuit = read_circuit(found[0])
        self.circuit_path, self._inputs = found[0], [found[0]]
        # For each file that is read, the same shots in other formats, until they are compared.
        self._copies: dict[ShotFile, list[ShotFile]] = {}
        self._events, self._flips = self._file("detection_events"), self._file("obs_flips_actual")
        self._measurements = self._file("measurements")
        self._sweep = self._file("sweep", "sweep_bits")
        self._lost = self._file("lost", "lost_flags")
        if not (self._events or self._measurements):
            raise ValueError(
                f"Expected {path} to hold measurements.b8 or detection_events.b8, or the same in "
                "another of Stim's formats."
            )
        stems = {f.stem.removeprefix(_PREDICTED): f.stem for f in path.glob(f"{_PREDICTED}*")}
        for each in path.glob("decoding_results/*"):
            stems[each.name] = f"decoding_results/{each.name}/obs_flips_predicted"
        self.rivals = {name: file for name in sorted(stems) if (file := self._file(stems[name]))}
        self._properties = properties_in(path)

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What its properties and its path state, such as `d`, `r`, `basis` and `patch`."""
        return metadata_of(self.names, self._properties, self.circuit)

    @property
    def inputs(self) -> list[Path]:
        """The files that it is read from."""
        return [*self._inputs, *self._properties]

    @property
    def has_flips(self) -> bool:
        return bool(self._flips or self._measurements)

    @property
    def has_lost_flags(self) -> bool:
        return self._lost is not None

    def check_no_lost_flags(self, what: str) -> None:
        if self._lost:
            raise ValueError(
                f"{what} cannot handle atom loss, and {self._lost.name} flags lost atoms. Give it "
                "a folder with only the shots that lost none."
            )

    def flagged_shots(self, *rivals: str) -> Iterator[tuple[Bits, ...]]:
        """As `shots`, with the flags of lost results after the true flips.

        If the folder has no such flags, their batches have no columns.
        """
        if not self._lost:
            yield from ((*each[:2], each[0][:, :0], *each[2:]) for each in self.shots(*rivals))
            return
        record = lost_record(self.circuit)
        self._compare_copies([(self._lost, record)], self._batch_size)
        batches, counted = itertools.tee(self.shots(*rivals))
        name = (self._events or self._measurements or self._lost).name
        flags = (self._lost.name, self._lost.batches(record, self._batch_size))
        for _, lost in side_by_side((name, (each[0] for each in counted)), flags):
            events, flips, *predictions = next(batches)
            yield events, flips, lost, *predictions

    @property
    def _batch_size(self) -> int:
        return batch_size_for(self.circuit.num_measurements + self.circuit.num_detectors)

    def shots(self, *rivals: str) -> Iterator[tuple[Bits, ...]]:
        """Batches of detection events, of true flips, and of each named rival's predictions.

        Where the folder has both raw measurements and what they convert to, they must agree. If
        it has no true flips, their batches have no columns.
        """
        circuit, size = self.circuit, self._batch_size
        events = Record(circuit.num_detectors, measurements=circuit.num_measurements)
        flips = Record(0, circuit.num_observables)
        results = Record(circuit.num_measurements, noun="measurement")
        sweeps = Record(circuit.num_sweep_bits, noun="sweep bit")
        files = [(self._events, events), (self._flips, flips)]
        files += [(self.rivals[name], flips) for name in rivals]
        self._compare_copies([*files, (self._measurements, results), (self._sweep, sweeps)], size)
        streams = {file.name: file.batches(record, size) for file, record in files if file}
        can_convert = self._sweep or not circuit.num_sweep_bits
        raw = self._measurements if can_convert or not (self._events and self._flips) else None
        if raw:
            streams[raw.name] = map(np.hstack, converted(circuit, raw, self._sweep, size))
        done = 0
        for batches in side_by_side(*streams.items()):
            read = dict(zip(streams, batches, strict=True))
            columns = [read[file.name] if file else batches[0][:, :0] for file, _ in files]
            if raw:
                columns[:2] = np.hsplit(read[raw.name], [events.width])
                for file, derived in zip((self._events, self._flips), columns, strict=False):
                    if file and len(rows := np.flatnonzero((read[file.name] != derived).any(1))):
                        raise ValueError(
                            f"{file.name} does not match {raw.name}, from shot {done + rows[0]} "
                            "on. Do they come from the same run and circuit?"
                        )
            done += len(batches[0])
            yield tuple(columns)
        counts = [pairs.get("shots", done) for pairs in self._properties.values()]
        if not done or set(counts) - {done}:
            stated = f", but its properties say {max(set(counts) - {done})}" if done else ""
            raise ValueError(f"{next(iter(streams))} holds {done} shots{stated}.")

    def _compare_copies(self, files: list[tuple[ShotFile | None, Record]], size: int) -> None:
        for file, record in files:
            if file is None or not record.width:
                continue
            for copy in self._copies[file]:
                streams = ((each.name, each.batches(record, size)) for each in (file, copy))
                if any((a != b).any() for a, b in side_by_side(*streams)):
                    raise ValueError(
                        f"{file.name} and {copy.name} hold different shots. Remove the one that "
                        "is out of date."
                    )
            self._copies[file] = []

    def _file(self, *stems: str) -> ShotFile | None:
        paths = [self.path / f"{stem}.{suffix}" for stem in stems for suffix in READERS]
        if not (paths := [each for each in paths if each.exists()]):
            return None
        first, *copies = (ShotFile(str(each), each.suffix[1:]) for each in paths)
        self._inputs += paths
        self._copies[first] = copies
        return first


def folders_at(paths: list[Path]) -> list[Folder]:
    """Each once, in the order of their paths."""
    paths = list({each.resolve(): each for each in sorted(paths, key=Path.resolve)}.values())
    # A pattern such as data/* also matches the files that lie beside the folders.
    return [Folder(each) for each in [path for path in paths if not path.is_file()] or paths]
