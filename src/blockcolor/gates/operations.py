"""Infers which operation each noise channel belongs to, from the gates around it.

Circuits put a gate's noise after it, either in the same layer or in a layer of its own that follows
at once. The exception is a measurement, whose error is often a flip just before it.
Noise on one qubit around the measurement of a product is that of a data qubit which idles.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from blockcolor.gates.circuit_text import Instruction, gate_data, is_measurement, is_operation

OPERATIONS = ("two_qubit", "one_qubit", "idle", "measure", "reset")
_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")
_PRODUCTS = ("MPP", "MXX", "MYY", "MZZ")


class Channel(NamedTuple):
    """Noise on one group of targets. `gate` is empty where the qubits only idle."""

    instruction: Instruction
    qubits: tuple[int, ...]
    operation: str
    gate: str


class _LayerIndex:
    """The instructions between two TICKs, and for each qubit, the places of its gates in them."""

    def __init__(self, instructions: Sequence[Instruction]) -> None:
        self.instructions = instructions
        self.places: dict[int, list[int]] = {}
        self.noisy: set[int] = set()
        self.in_products: set[int] = set()
        for place, each in enumerate(instructions):
            if each.is_noise or is_operation(each.name):
                qubits = [qubit for group in each.groups for qubit in each.acted_on(group)]
                self.noisy.update(qubits if each.is_noise else ())
                if is_measurement(each.name):
                    products = (own for own in map(each.acted_on, each.groups) if len(own) > 1)
                    self.in_products.update(qubit for own in products for qubit in own)
                for qubit in qubits if is_operation(each.name) else ():
                    self.places.setdefault(qubit, []).append(place)
        self.has_gates = any(is_operation(each.name) for each in instructions)

    def last_gate(self, qubit: int, before: float = float("inf")) -> str:
        places = [place for place in self.places.get(qubit, ()) if place < before]
        return self.instructions[places[-1]].name if places else ""

    def next_gate(self, qubit: int, after: int = -1) -> str:
        places = [place for place in self.places.get(qubit, ()) if place > after]
        return self.instructions[places[0]].name if places else ""


def with_channels(instructions: Sequence[Instruction]) -> Iterator[Instruction | Channel]:
    """The same instructions, with those that are noise cut into a channel for each group."""
    cuts = [0, *(k + 1 for k, each in enumerate(instructions) if each.name == "TICK")]
    spans = zip(cuts, [*cuts[1:], len(instructions)], strict=True)
    layers = [
        _LayerIndex([]),
        *(_LayerIndex(instructions[start:stop]) for start, stop in spans),
        _LayerIndex([]),
    ]
    for index, layer in enumerate(layers):
        for place, each in enumerate(layer.instructions):
            if not each.is_noise:
                yield each
                continue
            for group in each.groups:
                qubits, gate = each.acted_on(group), each.name
                if not is_measurement(gate):
                    near = layers[index - 1 : index + 2]
                    gate = _gate_of(qubits[0], place, *near) if qubits else ""
                    if gate in _PRODUCTS and len(qubits) == 1:
                        gate = "" if any(qubits[0] in own.in_products for own in near) else gate
                operation = _operation(each, gate, len(qubits))
                yield Channel(each._replace(targets=group), qubits, operation, gate)


def _gate_of(
    qubit: int, place: int, earlier: _LayerIndex, layer: _LayerIndex, later: _LayerIndex
) -> str:
    is_flip = layer.instructions[place].name in _FLIPS
    before, after = layer.last_gate(qubit, place), layer.next_gate(qubit, place)
    if before and after and gate_data(before).is_reset and is_measurement(after):
        return ""  # Nothing else happens to the qubit, so this stands for all of its storage.
    if not layer.has_gates:
        gate = earlier.last_gate(qubit) if qubit not in earlier.noisy else ""
        before = gate if gate and (is_flip or gate_data(gate).is_unitary) else ""
        after = later.next_gate(qubit) if is_flip else ""
    is_free = not before or (is_flip and not gate_data(before).is_reset)
    if is_free and after and is_measurement(after):
        return after.replace("MR", "M")  # The reset that follows has no part in it.
    return "" if before in ("I", "II") else before


def _operation(channel: Instruction, gate: str, size: int) -> str:
    if channel.tag in OPERATIONS:
        return channel.tag
    if is_measurement(channel.name):
        return "measure"
    if not gate:
        return "idle" if size < 2 else "two_qubit"
    if gate_data(gate).is_reset:
        return "reset"
    if is_measurement(gate):
        return "measure"
    return "one_qubit" if gate_data(gate).is_single_qubit_gate and size < 2 else "two_qubit"
