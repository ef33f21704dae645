"""The lines of Stim text that every generator writes.

Detectors carry (x, y, t, k), where k is the colour, plus 3 in the Z basis, as Chromobius expects.
A surface code has no colours, so its detectors have no k.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from blockcolor.codes.layouts import Plaquette

GateLayer: TypeAlias = Mapping[str, Sequence[int]]
"""Gates that act at the same time: the targets of each, by its name in Stim."""

NEXT_ROUND = "SHIFT_COORDS(0, 0, 1)"


def qubit_coordinates(positions: Iterable[tuple[float, float]]) -> list[str]:
    return [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(positions)]


def layer_lines(layers: Iterable[GateLayer]) -> list[str]:
    lines = []
    for layer in layers:
        lines += [" ".join([gate, *map(str, targets)]) for gate, targets in layer.items()]
        lines.append("TICK")
    return lines


def detector(plaquette: Plaquette, basis: str, records: Iterable[int]) -> str:
    x, y = plaquette.centre
    kind = f", {plaquette.colour + 3 * (basis == 'Z')}" if plaquette.bases == "XZ" else ""
    return f"DETECTOR({x}, {y}, 0{kind}) {_targets(records)}"


def observable(index: int, records: Iterable[int]) -> str:
    return f"OBSERVABLE_INCLUDE({index}) {_targets(records)}"


def repeated(lines: list[str], count: int) -> list[str]:
    return [f"REPEAT {count} {{", *lines, "}"] if count > 1 else lines * count


def _targets(records: Iterable[int]) -> str:
    return " ".join(f"rec[{record}]" for record in records)
