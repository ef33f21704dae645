"""An experiment's folder: a circuit and its recorded shots, named as in Google's data."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import stim
import yaml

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

    def shots(self, *rivals: str) -> Iterator[tuple[Bits, ...]]:
        """Batches of detection events, of true flips, and of each named rival's predictions.

        Where the folder has both raw measurements and what they convert to, they must agree. If
        it has no true flips, their batches have no columns.
        """
        circuit = self.circuit
        size = batch_size_for(circuit.num_measurements + circuit.num_detectors)
        events = Record(circuit.num_detectors, measurements=circuit.num_measurements)
        flips = Record(0, circuit.num_observables)
        files = [(self._events, events), (self._flips, flips)]
        files += [(self.rivals[name], flips) for name in rivals]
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
        if not done or self._properties.get("shots", done) != done:
            stated = f", but its properties say {self._properties['shots']}" if done else ""
            raise ValueError(f"{next(iter(streams))} holds {done} shots{stated}.")

    def _file(self, stem: str) -> ShotFile | None:
        paths = ((self.path / f"{stem}.{suffix}", suffix) for suffix in READERS)
        return next((ShotFile(str(path), suffix) for path, suffix in paths if path.exists()), None)


def _properties_of(folder: Path) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if (path := folder / "properties.yml").exists():
        found |= _yaml_pairs(path)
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


def _yaml_pairs(path: Path) -> dict[str, Any]:
    """Values stay text, since YAML's own rules would read the patch 3_5 as the number 35."""
    text = read_text(path).expandtabs().replace("\xa0", " ")  # YAML takes only plain spaces.
    try:
        pairs = yaml.load(text, yaml.BaseLoader) or {}
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not YAML: {' '.join(str(error).split())}") from None
    if not isinstance(pairs, dict):
        raise ValueError(f"Expected {path} to hold lines such as `rounds: 5`, with the space.")
    return {key: value for key, value in pairs.items() if value}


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
