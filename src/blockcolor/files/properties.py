"""What an experiment's folder says about itself, with each source checked against the others."""

import collections
import json
import warnings
from pathlib import Path
from typing import Any

import stim
import yaml

from blockcolor.files.path_facts import KEYS, REPEAT_KEY, NameFacts, number_or_text
from blockcolor.files.source import read_text
from blockcolor.gates.circuit_text import (
    Block,
    Loop,
    block_of,
    instructions_of,
    is_measurement,
    is_operation,
    qubits_in,
)

# Properties that tell one kind of experiment from another, by their other names.
_KINDS = {"type": "type", "code": "code", "device": "device", "chip": "device", "noise": "noise"}
_STATED_KEYS = KEYS | _KINDS | {"p": "p"}
_NOUNS = {"d": "the distance", "r": "the number of rounds"}
_COUNTS = ("measurements", "detectors", "observables", "sweep_bits")

Properties = dict[Path, dict[str, Any]]


def properties_in(folder: Path) -> Properties:
    """The contents of each file of properties that the folder has."""
    readers = {folder / "properties.yml": _yaml_pairs, folder / "metadata.json": _json_pairs}
    found = {
        path: {key.lower(): number_or_text(value) for key, value in read(path).items()}
        for path, read in readers.items()
        if path.exists()
    }
    for pairs in found.values():
        for key in ("distance", "rounds", "d", "r", "shots"):
            if not isinstance(value := pairs.get(key, 1), int) or value < 1:
                raise ValueError(
                    f"Expected {key} in the properties of {folder} to be a whole number from 1 up, "
                    f"but got {value!r}."
                )
    return found


def metadata_of(
    names: list[NameFacts], properties: Properties, circuit: stim.Circuit
) -> dict[str, Any]:
    """Properties come before names. Where two sources disagree, both are named.

    That is an error if the two lie in the folder itself, since no figure could then be trusted. A
    patch is only a label, and a folder further up may be named for something else, so those warn.
    """
    claims = [
        (str(path), key, value, True)
        for path, pairs in properties.items()
        for key, value in _facts_in(pairs)
    ]
    claims += [
        (f"the name of {name.path}", key, value, name is names[0])
        for name in names
        for key, value in name.facts.items()
        if key != REPEAT_KEY
    ]
    metadata: dict[str, Any] = {}
    sources: dict[str, str] = {}
    for source, key, value, is_own in claims:
        first, first_source = metadata.setdefault(key, value), sources.setdefault(key, source)
        if str(first).lower() != str(value).lower():
            noun = _NOUNS.get(key, f"the {key}")
            clash = f"{first_source} gives {noun} as {first}, but {source} gives {value}."
            if is_own and key in ("d", "r", "basis", "p"):
                raise ValueError(f"{clash} Correct one of them.")
            warnings.warn(f"{clash} The first is used.", stacklevel=2)
    _check_against(circuit, properties, metadata, sources)
    return {key: metadata[key] for key in KEYS.values() if key in metadata} | metadata


def _facts_in(pairs: dict[str, Any]) -> list[tuple[str, Any]]:
    facts = [(_STATED_KEYS[key], value) for key, value in pairs.items() if key in _STATED_KEYS]
    centre = [pairs.get(f"center_data_qubit_{axis}") for axis in ("row", "col")]
    return facts + [("patch", "{}_{}".format(*centre))] * (None not in centre)


def _check_against(
    circuit: stim.Circuit, properties: Properties, metadata: dict[str, Any], sources: dict[str, str]
) -> None:
    """A circuit does not state its rounds or its distance, so a clash in those only warns."""
    for path, pairs in properties.items():
        for name in _COUNTS:
            count = getattr(circuit, f"num_{name}")
            if (stated := pairs.get(f"circuit_{name}", count)) != count:
                raise ValueError(
                    f"{path} gives circuit_{name} as {stated}, but the circuit beside it has "
                    f"{count}. Do they come from the same run?"
                )
    readings = _readings(block_of(circuit))
    if (most := max(readings.values(), default=0)) < 2:
        return
    # Checks that are measured directly may get a perfect round at each end.
    extra = 2 * any(len(qubits_in(group)) > 1 for _, group in readings)
    stated = metadata.get("r")
    if isinstance(stated, int) and not most - extra <= stated <= most:
        places = circuit.get_detector_coordinates().values()
        # A round may read each qubit several times, or every other round may skip it. The times
        # of the detectors then tell the rounds.
        times = {len({each[axis] for each in places if len(each) > axis}) for axis in (1, 2)}
        is_multiple = most % stated == 0 or stated in (2 * most - 1, 2 * most)
        if not (is_multiple and times & {stated, stated + 1}):
            warnings.warn(
                f"{sources['r']} gives the number of rounds as {stated}, but the folder's circuit "
                f"repeats its measurements {most} times. The figures per round assume {stated}.",
                stacklevel=2,
            )
    if isinstance(distance := metadata.get("d"), int):
        _check_distance(circuit, distance, sources["d"])


def _check_distance(circuit: stim.Circuit, distance: int, source: str) -> None:
    """Gates that link the qubits in a line allow a repetition code, and others a planar code."""
    operations = (each for each in instructions_of(block_of(circuit)) if is_operation(each.name))
    groups = {frozenset(each.acted_on(group)) for each in operations for group in each.groups}
    links = collections.Counter(qubit for each in groups if len(each) == 2 for qubit in each)
    # A planar code has at least the d^2 / 2 data qubits of the 4.8.8 code, and at most the 4 d^2
    # qubits of an unrotated surface code, for each logical qubit.
    is_planar = max(links.values(), default=0) > 2
    fewest, most = (
        (distance**2 / 2 + distance - 1, 4 * distance**2) if is_planar else (distance, 2 * distance)
    )
    if links and not fewest <= len(links) <= most * max(circuit.num_observables, 1):
        warnings.warn(
            f"{source} gives the distance as {distance}, but the folder's circuit has gates on "
            f"{len(links)} qubits, which is unlike such a code. The figures assume {distance}.",
            stacklevel=2,
        )


def _readings(block: Block) -> collections.Counter[tuple[Any, ...]]:
    """How often each qubit, or each product, is measured."""
    counts: collections.Counter[tuple[Any, ...]] = collections.Counter()
    for each in block:
        if isinstance(each, Loop):
            counts.update({k: n * each.repetitions for k, n in _readings(each.body).items()})
        elif is_measurement(each.name) and is_operation(each.name):
            counts.update((each.name, group) for group in each.groups)
    return counts


def _json_pairs(path: Path) -> dict[str, Any]:
    try:
        pairs = {} | json.loads(read_text(path))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is not a JSON object: {error}.") from None
    return {key: value for key, value in pairs.items() if value not in (None, "")}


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
