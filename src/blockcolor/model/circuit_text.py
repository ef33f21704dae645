"""A circuit's instructions as pieces of text, which are far quicker to edit than Stim's objects."""

import functools
import re
from typing import NamedTuple

import stim

_LINE = re.compile(r"(\w+)(\[[^\]]*\])?(\([^)]*\))?(.*)")
_HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
# Each of these acts on all of its targets at once.
_CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
# Stim gives these two no effect, whatever their arguments.
_INERT = ("I_ERROR", "II_ERROR")

gate_data = functools.cache(stim.gate_data)


class Instruction(NamedTuple):
    """Attributes:
    bracketed_tag: The tag as Stim writes it, or nothing.
    targets: The text after the arguments.
    """

    name: str
    tag: str
    bracketed_tag: str
    arguments: tuple[float, ...]
    targets: str

    @classmethod
    def of(cls, instruction: stim.CircuitInstruction) -> "Instruction":
        parts = _LINE.fullmatch(str(instruction))
        assert parts
        arguments = tuple(instruction.gate_args_copy())
        return cls(parts[1], instruction.tag, parts[2] or "", arguments, parts[4].strip())

    @property
    def is_noise(self) -> bool:
        is_channel = gate_data(self.name).is_noisy_gate or self.name == "MPAD"
        return is_channel and self.name not in _INERT and any(self.arguments)

    @property
    def groups(self) -> list[str]:
        """The targets, cut into the qubits, pairs or products that are acted on separately."""
        if self.name in _CORRELATED:
            return [self.targets]
        words = self.targets.split()
        if gate_data(self.name).is_two_qubit_gate:
            return [f"{a} {b}" for a, b in zip(words[::2], words[1::2], strict=True)]
        return words

    def qubits_in(self, group: str) -> tuple[int, ...]:
        """A gate that a result or a sweep bit controls is only bookkeeping, and has none."""
        if self.name == "MPAD" or "[" in group:
            return ()
        return tuple(map(int, re.findall(r"\d+", group)))

    def __str__(self) -> str:
        arguments = f"({', '.join(map(repr, self.arguments))})" if self.arguments else ""
        return f"{self.name}{self.bracketed_tag}{arguments} {self.targets}"


def is_measurement(name: str) -> bool:
    """Heralds add to the record too, but their argument is not the chance of a wrong result."""
    return bool(gate_data(name).produces_measurements) and name not in _HERALDED


def is_operation(name: str) -> bool:
    gate = gate_data(name)
    return bool(gate.is_unitary or gate.is_reset) or is_measurement(name)


def used_qubits(circuit: stim.Circuit) -> set[int]:
    """Stim's `num_qubits` also counts the gaps in their numbering."""
    used: set[int] = set()
    for each in circuit:
        if isinstance(each, stim.CircuitRepeatBlock):
            used |= used_qubits(each.body_copy())
        elif is_operation(each.name):
            line = Instruction.of(each)
            used.update(*map(line.qubits_in, line.groups))
    return used
