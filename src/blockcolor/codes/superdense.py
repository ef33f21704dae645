"""A circuit-level memory with the superdense cycle of Gidney and Jones (arXiv:2312.08813).

Each hexagon holds two ancillas, each coupled to the three data qubits on its side. They start as
a Bell pair, which gathers the Z check in its ZZ parity and then the X check in its XX parity. A
Bell measurement reads both. The cycle leaves X on the right-hand data qubits if the Z result is 1;
detectors and the observable allow for that, so the circuit needs no feedback.
"""

from collections.abc import Iterable
from typing import NamedTuple

import stim

from blockcolor.codes.annotations import (
    NEXT_ROUND,
    Layer,
    detector,
    layer_lines,
    observable,
    qubit_coordinates,
    repeated,
)
from blockcolor.codes.cz_gates import with_cz
from blockcolor.codes.layouts import Layout

# From a hexagon's centre to the data qubits of its right-hand ancilla, in the order visited.
_REACH = ((1, 1), (2, 0), (1, -1))


class Wiring(NamedTuple):
    """Qubits are numbered: data, then left ancillas (X results), then right ones (Z results).

    Attributes:
        couplings: For each of three layers, its (ancilla, data qubit) pairs.
        flipped_by: For each data qubit, the hexagons that have it on their right.
    """

    data: list[int]
    left: list[int]
    right: list[int]
    couplings: list[list[tuple[int, int]]]
    flipped_by: list[set[int]]

    def flippers(self, support: Iterable[int]) -> set[int]:
        """The ancillas whose results say whether a cycle flipped Z on these qubits."""
        hexagons: set[int] = set()
        for qubit in support:
            hexagons ^= self.flipped_by[qubit]
        return {self.right[hexagon] for hexagon in hexagons}


def superdense_circuit(layout: Layout, *, rounds: int, basis: str, use_cz: bool) -> stim.Circuit:
    """Takes a 6.6.6 triangle. With `use_cz` the gates are CZ, H, and Z-basis reset and readout."""
    wiring = wiring_of(layout)
    positions = positions_of(layout)

    def round_of(*, is_first: bool, is_last: bool) -> list[str]:
        layers = cycle(wiring, basis, is_first=is_first, is_last=is_last)
        lines = layer_lines(with_cz(layers) if use_cz else layers)
        measured = [qubit for targets in layers[-1].values() for qubit in targets]
        return lines + _annotations(layout, wiring, basis, measured, is_first=is_first)

    lines = qubit_coordinates(positions) + round_of(is_first=True, is_last=rounds == 1)
    if rounds > 1:
        lines += repeated(round_of(is_first=False, is_last=False), rounds - 2)
        lines += round_of(is_first=False, is_last=True)
    return stim.Circuit("\n".join(lines))


def positions_of(layout: Layout) -> list[tuple[float, float]]:
    centres = [each.centre for each in layout.plaquettes]
    return [*layout.qubits, *((x + dx, y) for dx in (-0.5, 0.5) for x, y in centres)]


def wiring_of(layout: Layout) -> Wiring:
    count, hexagons = len(layout.qubits), len(layout.plaquettes)
    wiring = Wiring(
        data=list(range(count)),
        left=list(range(count, count + hexagons)),
        right=list(range(count + hexagons, count + 2 * hexagons)),
        couplings=[[] for _ in _REACH],
        flipped_by=[set() for _ in range(count)],
    )
    qubit_at = {point: qubit for qubit, point in enumerate(layout.qubits)}
    for pairs, (dx, dy) in zip(wiring.couplings, _REACH, strict=True):
        for hexagon, ((x, y), _, _) in enumerate(layout.plaquettes):
            if (qubit := qubit_at.get((x - dx, y + dy))) is not None:
                pairs.append((wiring.left[hexagon], qubit))
            if (qubit := qubit_at.get((x + dx, y + dy))) is not None:
                pairs.append((wiring.right[hexagon], qubit))
                wiring.flipped_by[qubit].add(hexagon)
    return wiring


def cycle(wiring: Wiring, basis: str, *, is_first: bool, is_last: bool) -> list[Layer]:
    """The data qubits are reset with the first ancillas, and measured with the last."""

    def ends(gate: str, data: list[int]) -> Layer:
        in_x, in_z = (data, []) if basis == "X" else ([], data)
        return {f"{gate}X": wiring.left + in_x, gate: wiring.right + in_z}

    def cnots(pairs: Iterable[tuple[int, int]]) -> Layer:
        return {"CX": [qubit for pair in pairs for qubit in pair]}

    bell = cnots(zip(wiring.left, wiring.right, strict=True))
    return [
        ends("R", wiring.data if is_first else []),
        bell,
        *(cnots((qubit, ancilla) for ancilla, qubit in pairs) for pairs in wiring.couplings),
        *(cnots(pairs) for pairs in wiring.couplings),
        bell,
        ends("M", wiring.data if is_last else []),
    ]


def _annotations(
    layout: Layout, wiring: Wiring, basis: str, measured: list[int], *, is_first: bool
) -> list[str]:
    """A round's detectors and its share of the observable. `measured` is in record order."""
    now = {qubit: k - len(measured) for k, qubit in enumerate(measured)}
    ancillas = wiring.left + wiring.right
    before = {qubit: k - len(ancillas) - len(measured) for k, qubit in enumerate(ancillas)}

    lines, closing = [], []
    for check, readers in (("X", wiring.left), ("Z", wiring.right)):
        for plaquette, reader in zip(layout.plaquettes, readers, strict=True):
            # The results of a round that give the check's value after that round.
            value = sorted({reader} ^ wiring.flippers(plaquette.qubits if check == "Z" else ()))
            if not is_first:
                records = [now[reader], *(before[qubit] for qubit in value)]
                lines.append(detector(plaquette, check, records))
            elif check == basis:
                lines.append(detector(plaquette, check, [now[reader]]))
            if check == basis and wiring.data[0] in now:
                records = [now[qubit] for qubit in (*plaquette.qubits, *value)]
                closing.append(detector(plaquette, check, records))

    (logical,) = layout.logicals
    included = sorted(wiring.flippers(logical)) if basis == "Z" else []
    included += [qubit for qubit in logical if qubit in now]
    lines += [NEXT_ROUND, *closing]
    return [*lines, observable(0, (now[qubit] for qubit in included))] if included else lines
