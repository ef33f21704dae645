"""A circuit-level memory with the middle-out cycle of Gidney and Jones (arXiv:2312.08813).

There are no ancillas: the qubits hold the colour code halfway between measurements. Three layers
of CX shrink one check of every hexagon to a single qubit, which is measured and reset, and the
same layers backwards restore the code. Columns of hexagons alternate between X and Z, and the next
round swaps the two.
"""

from collections.abc import Iterable
from typing import NamedTuple

import stim

from blockcolor.codes.annotations import (
    NEXT_ROUND,
    GateLayer,
    detector,
    layer_lines,
    observable,
    qubit_coordinates,
    repeated,
)
from blockcolor.codes.cz_gates import with_cz
from blockcolor.codes.layouts import Layout, Plaquette


class _Cnots(NamedTuple):
    """A layer of CX. X spreads from control to target, and Z the other way."""

    target_of: dict[int, int]
    control_of: dict[int, int]

    @classmethod
    def of(cls, pairs: list[tuple[int, int]]) -> "_Cnots":
        return cls(dict(pairs), {target: control for control, target in pairs})


class _Contraction(NamedTuple):
    """From the middle of a cycle to its measurements.

    Attributes:
        layers: The three layers of CX.
        measured: The basis of each qubit that a check shrinks to.
    """

    layers: list[_Cnots]
    measured: dict[int, str]


def midout_circuit(layout: Layout, *, rounds: int, basis: str, use_cz: bool) -> stim.Circuit:
    """Takes a 6.6.6 triangle. With `use_cz` the gates are CZ, H, and Z-basis reset and readout."""
    layout = _with_spurs(layout)
    count = len(layout.qubits)
    contractions = [_contraction(layout, upper_basis) for upper_basis in "XZ"]
    (logical,) = layout.logicals
    checks = [(plaquette, kind) for kind in "XZ" for plaquette in layout.plaquettes]

    def ends(gate: str, contraction: _Contraction, *, of_all: bool) -> GateLayer:
        bases = (dict.fromkeys(range(count), basis) if of_all else {}) | contraction.measured
        return {
            name: sorted(qubit for qubit, each in bases.items() if each == kind)
            for name, kind in ((f"{gate}X", "X"), (gate, "Z"))
        }

    def round_of(number: int) -> list[str]:
        earlier, current = contractions[(number - 1) % 2], contractions[number % 2]
        is_first, is_last = number == 1, number == rounds
        layers = [
            ends("R", earlier, of_all=is_first),
            *(
                {"CX": [qubit for pair in cnots.target_of.items() for qubit in pair]}
                for cnots in (*reversed(earlier.layers), *current.layers)
            ),
            ends("M", current, of_all=is_last),
        ]
        now = _records(layers[-1], since=0)
        before = {} if is_first else _records(ends("M", earlier, of_all=False), since=len(now))

        # A reset removes an operator's factor on that qubit, so the result measured just before
        # the reset is included in its place.
        def results(
            records: dict[int, int], through: _Contraction, qubits: Iterable[int], kind: str
        ) -> list[int]:
            return [records[q] for q in _carried(qubits, kind, through.layers) if q in records]

        lines, closing = layer_lines(with_cz(layers) if use_cz else layers), []
        for plaquette, kind in checks:
            own = results(now, current, plaquette.qubits, kind)
            if _is_upper(plaquette) != (kind == "XZ"[number % 2]):
                if is_last and kind == basis:
                    closing.append(detector(plaquette, kind, own))
            elif kind == basis or not is_first:
                own += results(before, earlier, plaquette.qubits, kind)
                lines.append(detector(plaquette, kind, own))
        included = results(now, current, logical, basis)
        return [*lines, NEXT_ROUND, *closing, *([observable(0, included)] if included else [])]

    pairs, spare = divmod(max(rounds - 2, 0), 2)
    lines = qubit_coordinates(layout.qubits) + round_of(1)
    lines += repeated(round_of(2) + round_of(3), pairs) if pairs else []
    for number in range(max(rounds - spare, 2), rounds + 1):
        lines += round_of(number)
    return stim.Circuit("\n".join(lines))


def _is_upper(plaquette: Plaquette) -> bool:
    """Whether its check shrinks to its upper edge. In the next column, checks shrink downward."""
    return plaquette.centre[1] % 2 == 0


def _with_spurs(layout: Layout) -> Layout:
    """Adds a spur of two qubits to each half hexagon that lacks the edge its check shrinks to.

    The two new qubits also form a plaquette of their own, so they add no logical qubit.
    """
    qubits, plaquettes = list(layout.qubits), []
    present = set(qubits)
    for plaquette in layout.plaquettes:
        (x, y), colour, support = map(int, plaquette.centre), plaquette.colour, plaquette.qubits
        for side in (-1, 1):
            if _is_upper(plaquette) and (x + side, y + 1) not in present:
                spur = (len(qubits), len(qubits) + 1)
                qubits += [(x + 2 * side, y), (x + side, y + 1)]
                support += spur
                plaquettes.append(Plaquette((x + 3 * side, y + 1), (colour + 1) % 3, spur))
        plaquettes.append(plaquette._replace(qubits=support))
    base = tuple(qubit for qubit, (_, y) in enumerate(qubits) if y == 0)
    return Layout(tuple(qubits), tuple(plaquettes), (base,))


def _contraction(layout: Layout, upper_basis: str) -> _Contraction:
    """Two layers run down the zigzag columns of qubits, or up them, and the third runs across."""
    qubit_at = {(x // 3, y): qubit for qubit, (x, y) in enumerate(layout.qubits)}
    pairs: list[list[tuple[int, int]]] = [[], []]
    for (column, row), qubit in qubit_at.items():
        if (below := qubit_at.get((column, row - 1))) is not None:
            pairs[row % 2].append((qubit, below) if upper_basis == "X" else (below, qubit))
    layers = [_Cnots.of(each) for each in pairs]
    across, measured = [], {}
    for plaquette in layout.plaquettes:
        kind = "X" if _is_upper(plaquette) == (upper_basis == "X") else "Z"
        reader, *others = _carried(plaquette.qubits, kind, layers)
        across += [(reader, other) if kind == "X" else (other, reader) for other in others]
        measured[reader] = kind
    return _Contraction([*layers, _Cnots.of(across)], measured)


def _carried(qubits: Iterable[int], basis: str, layers: list[_Cnots]) -> list[int]:
    """The support of a product of X or of Z after these layers of CX."""
    support = set(qubits)
    for cnots in layers:
        spread = cnots.target_of if basis == "X" else cnots.control_of
        support ^= {spread[qubit] for qubit in support if qubit in spread}
    return sorted(support)


def _records(measurements: GateLayer, *, since: int) -> dict[int, int]:
    """Each qubit's offset in the measurement record, `since` results later."""
    qubits = [qubit for targets in measurements.values() for qubit in targets]
    return {qubit: k - len(qubits) - since for k, qubit in enumerate(qubits)}
