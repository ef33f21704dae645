"""An experiment's folder: a circuit and its recorded shots, named as in Google's data."""

import contextlib
import hashlib
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import stim

from blockcolor.arrays import Bits
from blockcolor.files.models import read_circuit
from blockcolor.files.recordings import ShotFile, batch_size_for, converted, side_by_side
from blockcolor.files.shot_reading import READERS, Record
from blockcolor.files.source import read_text

# The first of these that exists is the circuit.
_CIRCUITS = ("circuit_noisy.stim", "circuit_noisy*.stim", "circuit.stim", "circuit_ideal.stim")
_PREDICTED = "obs_flips_predicted_by_"
# The keys of metadata that we use, by their other names.
_KEYS = {"distance": "d", "rounds": "r", "d": "d", "r": "r", "basis": "basis", "patch": "patch"}


class Folder:
    """Attributes:
    metadata: What its properties or its name say: `d`, `r`, `basis` and `patch`, or else its path.
    rivals: The files of other decoders' predictions, by those decoders' names.
    """

    def __init__(self, path: Path) -> None:
        self.path, files = path, sorted(path.iterdir())
        found = [each for name in _CIRCUITS for each in sorted(path.glob(name))]
        if len(found := found[:1] or [each for each in files if each.suffix == ".stim"]) != 1:
            raise ValueError(f"Expected {path} to hold circuit.stim, or one other .stim file.")
        self.circuit: stim.Circuit = read_circuit(found[0])
        self._events, self._flips = self._file("detection_events"), self._file("obs_flips_actual")
        self._measurements = self._file("measurements")
        self._sweep = self._file("sweep") or self._file("sweep_bits")
        if not (self._events or self._measurements):
            raise ValueError(
                f"Expected {path} to hold measurements.b8 or detection_events.b8, or the same in "
                "another of Stim's formats."
            )
        stems = {f.stem.removeprefix(_PREDICTED): f.stem for f in path.glob(f"{_PREDICTED}*")}
        for each in path.glob("decoding_results/*"):
            stems[each.name] = f"decoding_results/{each.name}/obs_flips_predicted"
        self.rivals = {name: file for name in sorted(stems) if (file := self._file(stems[name]))}
        self._properties = _properties_of(path)
        self.metadata = _metadata_of(path, self._properties)

    @property
    def has_flips(self) -> bool:
        return bool(self._flips or self._measurements)

    def shots(self, rival: str | None = None) -> Iterator[tuple[Bits, ...]]:
        """Batches of detection events, of true flips, and perhaps of a rival's predictions.

        Where the folder has both raw measurements and what they convert to, they must agree.
        """
        circuit = self.circuit
        size = batch_size_for(circuit.num_measurements + circuit.num_detectors)
        events = Record(circuit.num_detectors, measurements=circuit.num_measurements)
        flips = Record(0, circuit.num_observables)
        files = [(self._events, events), (self._flips, flips)]
        files += [(self.rivals[rival], flips)] if rival else []
        places = [place for place, (file, _) in enumerate(files) if file]
        streams = [(file.name, file.batches(record, size)) for file, record in files if file]
        if self._measurements and (
            self._sweep or places[:2] != [0, 1] or not circuit.num_sweep_bits
        ):
            both = map(np.hstack, converted(circuit, self._measurements, self._sweep, size))
            streams.append((self._measurements.name, both))
        done = 0
        for batches in side_by_side(*streams):
            found = dict(zip(places, batches, strict=False))
            derived = np.hsplit(batches[-1], [events.width]) if len(batches) > len(places) else []
            for place, bits in enumerate(derived):
                if len(rows := np.flatnonzero((found.setdefault(place, bits) != bits).any(axis=1))):
                    raise ValueError(
                        f"{streams[places.index(place)][0]} does not match {streams[-1][0]}, from "
                        f"shot {done + rows[0]} on. Do they come from the same run and circuit?"
                    )
            done += len(batches[0])
            found.setdefault(1, found[0][:, :0])
            yield tuple(found[place] for place in sorted(found))
        if not done or self._properties.get("shots", done) != done:
            stated = f", but its properties say {self._properties['shots']}" if done else ""
            raise ValueError(f"{streams[0][0]} holds {done} shots{stated}.")

    def survey(self, rival: str | None = None) -> tuple[int, str]:
        """Reads every shot, so that a bad file is found at once. Gives their count and a digest."""
        count, digest = 0, hashlib.sha256()
        for batches in self.shots(rival):
            count += len(batches[0])
            digest.update(np.packbits(np.hstack(batches), axis=1).tobytes())
        return count, digest.hexdigest()

    def _file(self, stem: str) -> ShotFile | None:
        paths = ((self.path / f"{stem}.{suffix}", suffix) for suffix in READERS)
        return next((ShotFile(str(path), suffix) for path, suffix in paths if path.exists()), None)


def _properties_of(folder: Path) -> dict[str, Any]:
    """Only flat keys matter, so properties.yml is read line by line."""
    found: dict[str, Any] = {}
    if (path := folder / "properties.yml").exists():
        found |= dict(re.findall(r"(?m)^(\w+) *:[ \t'\"]*([^\s'\"#]+)", read_text(path)))
    if (path := folder / "metadata.json").exists():
        try:
            found |= json.loads(read_text(path))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path} is not a JSON object: {error}.") from None
    found = {key.lower(): _number_or_text(value) for key, value in found.items()}
    for key in ("distance", "rounds", "d", "r", "shots"):
        if not isinstance(value := found.get(key, 1), int) or value < 1:
            raise ValueError(
                f"Expected {key} in the properties of {folder} to be a whole number from 1 up, but "
                f"got {value!r}."
            )
    return found


def _metadata_of(folder: Path, properties: dict[str, Any]) -> dict[str, Any]:
    name = folder.resolve().name
    pairs = re.findall(r"(?:^|,)([^,=]+)=([^,]*)", name)
    pairs = pairs or re.findall(r"(?:^|[_-])([dr])(\d+)(?=$|[_-])", name)
    metadata = {_KEYS.get(key, key): _number_or_text(value) for key, value in pairs}
    metadata |= {_KEYS[key]: value for key, value in properties.items() if key in _KEYS}
    centre = [properties.get(f"center_data_qubit_{axis}") for axis in ("row", "col")]
    if None not in centre:
        metadata["patch"] = "{}_{}".format(*centre)
    elif place := re.search(r"_center_(\w+)$|/d\d+_at_(\w+)/", folder.resolve().as_posix()):
        metadata["patch"] = place[1] or place[2]
    first = {key: metadata[key] for key in _KEYS.values() if key in metadata}
    return first | metadata or {"path": str(folder)}


def _number_or_text(value: object) -> object:
    text = str(value)
    with contextlib.suppress(ValueError):
        if "_" not in text and math.isfinite(number := float(text)):
            return int(number) if number.is_integer() else number
    return text
