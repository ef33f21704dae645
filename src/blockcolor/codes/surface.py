"""The rotated surface code, which colour codes are compared with, and its usual cycle.

The order of gates is that of Tomita and Svore (arXiv:1404.3747). It lays each hook error across the
logical operator of its own basis, so the circuit distance is d.
"""

import itertools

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

# The steps from an ancilla to its data qubits, in the order of its gates.
_VISITS = {"X": ((1, 1), (-1, 1), (1, -1), (-1, -1)), "Z": ((1, 1), (1, -1), (-1, 1), (-1, -1))}


def rotated_square(distance: int) -> Layout:
    """d^2 qubits at odd coordinates, for any distance d >= 2."""
    if distance < 2:
        raise ValueError(f"Expected a surface code's distance to be 2 or more, but got {distance}.")
    side = 2 * distance
    qubits = [(x, y) for y in range(1, side, 2) for x in range(1, side, 2)]
    index, plaquettes = {point: qubit for qubit, point in enumerate(qubits)}, []
    for y, x in itertools.product(range(0, side + 1, 2), repeat=2):
        basis = "X" if (x + y) % 4 else "Z"
        if 0 < (x if basis == "X" else y) < side:
            corners = ((x + dx, y + dy) for dx, dy in _VISITS[basis])
            support = tuple(index[each] for each in corners if each in index)
            plaquettes.append(Plaquette((x, y), 0, support, basis))
    row, column = tuple(range(distance)), tuple(range(0, distance**2, distance))
    return Layout(tuple(qubits), tuple(plaquettes), (row,), x_logicals=(column,))


def surface_circuit(layout: Layout, *, rounds: int, basis: str, use_cz: bool) -> stim.Circuit:
    """A noiseless memory, whose data qubits are reset and read together with the ancillas."""
    data = list(range(len(layout.qubits)))
    checks = dict(enumerate(layout.plaquettes, start=len(data)))
    couplings, record = _couplings(layout), list[int]()

    def ends(gate: str, has_data: bool) -> GateLayer:
        return {
            name: [k for k in checks if checks[k].bases == own] + data * (has_data and own == basis)
            for name, own in ((f"{gate}X", "X"), (gate, "Z"))
        }

    def round_of(*, is_first: bool, is_last: bool) -> list[str]:
        layers = [ends("R", is_first), *couplings, ends("M", is_last)]
        measured = [qubit for targets in layers[-1].values() for qubit in targets]
        before = {qubit: k - len(record) - len(measured) for k, qubit in enumerate(record)}
        now = {qubit: k - len(measured) for k, qubit in enumerate(measured)}
        record[:] = measured
        lines = layer_lines(with_cz(layers) if use_cz else layers)
        for ancilla, check in checks.items():
            if check.bases == basis or not is_first:
                results = [each[ancilla] for each in (now, before) if each]
                lines.append(detector(check, check.bases, results))
        lines.append(NEXT_ROUND)
        if is_last:
            lines += [
                detector(check, basis, (now[qubit] for qubit in (*check.qubits, ancilla)))
                for ancilla, check in checks.items()
                if check.bases == basis
            ]
            lines.append(observable(0, (now[qubit] for qubit in layout.logicals_in(basis)[0])))
        return lines

    lines = qubit_coordinates([*layout.qubits, *(each.centre for each in layout.plaquettes)])
    lines += round_of(is_first=True, is_last=rounds == 1)
    if rounds > 1:
        lines += repeated(round_of(is_first=False, is_last=False), rounds - 2) if rounds > 2 else []
        lines += round_of(is_first=False, is_last=True)
    return stim.Circuit("\n".join(lines))


def _couplings(layout: Layout) -> list[GateLayer]:
    layers: list[list[int]] = [[] for _ in _VISITS["X"]]
    for ancilla, check in enumerate(layout.plaquettes, start=len(layout.qubits)):
        for qubit in check.qubits:
            (x, y), (centre_x, centre_y) = layout.qubits[qubit], check.centre
            layer = _VISITS[check.bases].index((x - centre_x, y - centre_y))
            layers[layer] += [ancilla, qubit] if check.bases == "X" else [qubit, ancilla]
    return [{"CX": targets} for targets in layers]
