"""The superdense cycle of Gidney and Jones (arXiv:2312.08813), and a memory that repeats it.

Each plaquette holds two ancillas, each coupled to the data qubits on its side. They start as a
Bell pair, which gathers the Z check in its ZZ parity and then the X check in its XX parity. A Bell
measurement reads both. The cycle leaves X on the second ancilla's data qubits if the Z result is
1. Detectors and observables allow for that, so the circuit needs no feedback.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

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
from blockcolor.codes.flows import Check, CheckValues, Detector, Flow
from blockcolor.codes.layouts import Layout, Plaquette, Point

Position: TypeAlias = tuple[float, float]


class Itinerary(NamedTuple):
    """How the ancillas of one kind of plaquette are placed and used.

    Attributes:
        offset: From the centre to the second ancilla. The first lies opposite.
        visits: For each ancilla and layer, the offset of the data qubit that it is coupled to.
    """

    offset: Position
    visits: tuple[tuple[Point | None, ...], tuple[Point | None, ...]]


HEXAGON = Itinerary((0.5, 0), (((-1, 1), (-2, 0), (-1, -1)), ((1, 1), (2, 0), (1, -1))))
# The two ancillas of an octagon divide its qubits along the direction of the triangle's long side.
# Dividing them along an axis gave about twice the logical errors, and the order of the visits
# mattered much less. A square uses the layers that the octagons leave free.
_OCTAGON = Itinerary(
    (0.5, 0.5), (((-2, -1), (1, -2), (-2, 1), (-1, -2)), ((-1, 2), (2, 1), (2, -1), (1, 2)))
)
_SQUARE = Itinerary((0.25, -0.25), (((-1, 0), (0, 1), None, None), ((0, -1), None, (1, 0), None)))
# For each code, the itinerary of each colour.
ITINERARIES = {"666": (HEXAGON, HEXAGON, HEXAGON), "488": (_SQUARE, _OCTAGON, _OCTAGON)}


class Coupling(NamedTuple):
    layer: int
    ancilla: int
    qubit: int


class Gadget(NamedTuple):
    """The ancillas and gates that measure the checks of one plaquette.

    Attributes:
        readers: For each basis, the ancilla whose result is that check. A lone ancilla reads one.
        couplings: For each basis, the gates that gather that check. If there are none, the result
            is a flag: it is 0 unless an ancilla had an error.
    """

    plaquette: Plaquette
    readers: Mapping[str, int]
    couplings: Mapping[str, Sequence[Coupling]]

    def support(self, basis: str) -> list[int]:
        return [each.qubit for each in self.couplings[basis]]


class Wiring(NamedTuple):
    """A code with its ancillas. Qubits are numbered: data, then X readers, then Z readers."""

    positions: list[Position]
    data: list[int]
    gadgets: list[Gadget]


def wiring_of(layout: Layout, itineraries: Sequence[Itinerary], *, first: int = 0) -> Wiring:
    """Its qubits are numbered from `first`."""
    qubit_at = {point: qubit for qubit, point in enumerate(layout.qubits, start=first)}
    count = len(layout.plaquettes)
    gadgets, ancillas = [], []
    for reader, each in enumerate(layout.plaquettes, start=first + len(qubit_at)):
        plaquette = each._replace(qubits=tuple(first + qubit for qubit in each.qubits))
        readers = {"X": reader, "Z": reader + count}
        couplings = couplings_of(each.centre, itineraries[each.colour], readers, qubit_at)
        gadgets.append(Gadget(plaquette, readers, {"X": couplings, "Z": couplings}))
        ancillas.append(ancilla_positions(each.centre, itineraries[each.colour]))
    positions = [*layout.qubits, *(pair[side] for side in (0, 1) for pair in ancillas)]
    return Wiring(positions, list(qubit_at.values()), gadgets)


def ancilla_positions(centre: Position, itinerary: Itinerary) -> list[Position]:
    (x, y), (dx, dy) = centre, itinerary.offset
    return [(x - dx, y - dy), (x + dx, y + dy)]


def couplings_of(
    centre: Position,
    itinerary: Itinerary,
    readers: Mapping[str, int],
    qubit_at: Mapping[Point, int],
) -> list[Coupling]:
    """The itinerary's gates, for those of its data qubits that are in `qubit_at`."""
    return [
        Coupling(layer, readers[basis], qubit_at[point])
        for basis, visits in zip("XZ", itinerary.visits, strict=True)
        for layer, step in enumerate(visits)
        if step and (point := (int(centre[0]) + step[0], int(centre[1]) + step[1])) in qubit_at
    ]


def cycle(
    gadgets: Sequence[Gadget], prepared: Mapping[int, str], measured: Mapping[int, str]
) -> list[GateLayer]:
    """One round. It also resets and measures these data qubits, in the basis given for each."""

    def ends(gate: str, data: Mapping[int, str]) -> GateLayer:
        return {
            name: [each.readers[basis] for each in gadgets if basis in each.readers]
            + [qubit for qubit, its in data.items() if its == basis]
            for name, basis in ((f"{gate}X", "X"), (gate, "Z"))
        }

    def gathering(basis: str) -> list[GateLayer]:
        targets: dict[int, list[int]] = defaultdict(list)
        for gadget in gadgets:
            for layer, ancilla, qubit in gadget.couplings.get(basis, ()):
                targets[layer] += [ancilla, qubit] if basis == "X" else [qubit, ancilla]
        return [{"CX": targets[layer]} for layer in sorted(targets)]

    pairs = [each.readers for each in gadgets if len(each.readers) == 2]
    bell = {"CX": [pair[basis] for pair in pairs for basis in "XZ"]}
    return [ends("R", prepared), bell, *gathering("Z"), *gathering("X"), bell, ends("M", measured)]


class Byproducts:
    """The X gates that a cycle leaves on data qubits, depending on its Z results."""

    def __init__(self, gadgets: Iterable[Gadget]) -> None:
        self._ancillas_of: dict[int, set[int]] = defaultdict(set)
        for gadget in gadgets:
            for _, ancilla, qubit in gadget.couplings.get("X", ()):
                if ancilla == gadget.readers.get("Z"):
                    self._ancillas_of[qubit].add(ancilla)

    def flipping(self, basis: str, qubits: Iterable[int]) -> set[int]:
        """The ancillas whose results say whether the cycle flipped this product of Paulis."""
        ancillas: set[int] = set()
        for qubit in qubits if basis == "Z" else ():
            ancillas ^= self._ancillas_of[qubit]
        return ancillas


def cycle_flows(
    gadgets: Sequence[Gadget],
    byproducts: Byproducts,
    prepared: Mapping[int, str],
    measured: Mapping[int, str],
) -> Iterator[Flow]:
    """For each check, one flow takes it into the round's result, and one takes it out again."""
    for basis, gadget in itertools.product("XZ", gadgets):
        if basis not in gadget.readers:
            continue
        support, reader = set(gadget.support(basis)), frozenset([gadget.readers[basis]])
        closed = Detector(gadget.plaquette, basis)
        # A check that meets a reset or a measurement in the other basis is random on that side.
        if all(prepared.get(qubit, basis) == basis for qubit in support):
            rest = support - prepared.keys()
            yield Flow((Check.of(basis, rest),) if rest else (), reader, closed)
        if support and all(measured.get(qubit, basis) == basis for qubit in support):
            rest = support - measured.keys()
            results = reader ^ byproducts.flipping(basis, support) ^ (support - rest)
            yield Flow((), results, Check.of(basis, rest) if rest else closed)


def superdense_circuit(
    layout: Layout, *, itineraries: Sequence[Itinerary], rounds: int, basis: str, use_cz: bool
) -> stim.Circuit:
    """A noiseless memory. With `use_cz` the gates are CZ, H, and Z-basis reset and readout."""
    wiring, (logical,) = wiring_of(layout, itineraries), layout.logicals
    data = dict.fromkeys(wiring.data, basis)
    byproducts, values = Byproducts(wiring.gadgets), CheckValues()
    record: list[int] = []  # The qubit of each result so far.

    def round_of(prepared: Mapping[int, str], measured: Mapping[int, str]) -> list[str]:
        layers, start = cycle(wiring.gadgets, prepared, measured), len(record)
        record.extend(qubit for targets in layers[-1].values() for qubit in targets)
        latest, end = {qubit: result for result, qubit in enumerate(record)}, len(record)
        lines, closing = layer_lines(with_cz(layers) if use_cz else layers), list[str]()
        flows = cycle_flows(wiring.gadgets, byproducts, prepared, measured)
        for (plaquette, check), results in values.follow(flows, latest):
            # Strong ids hash the text, so this order must stay: data qubits around the plaquette,
            # then this round's ancillas, then those of the round before.
            ring = [latest[qubit] for qubit in plaquette.qubits if latest.get(qubit) in results]
            ancillas = sorted(set(results) - set(ring), key=lambda k: (k < start, record[k]))
            line = detector(plaquette, check, (k - end for k in ring + ancillas))
            (closing if ring else lines).append(line)
        included = sorted(byproducts.flipping(basis, logical)) + list(logical if measured else ())
        closing += [observable(0, (latest[qubit] - end for qubit in included))] * bool(included)
        return [*lines, NEXT_ROUND, *closing]

    lines = qubit_coordinates(wiring.positions) + round_of(data, data if rounds == 1 else {})
    if rounds > 1:
        lines += repeated(round_of({}, {}), rounds - 2) + round_of({}, data)
    return stim.Circuit("\n".join(lines))
