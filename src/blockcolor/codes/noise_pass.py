"""Adds a noise model's channels to a noiseless circuit, on its operations and its idle qubits.

A layer is what lies between two TICKs. An operation's channel comes straight after it, and the
channels of idle qubits come at the end of the layer. A qubit gets no idle noise while its state
cannot matter: before its first reset, and from a measurement to the reset that follows it.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from blockcolor.codes.herald_records import NEW_HERALDS, with_heralds_recorded
from blockcolor.codes.noise_model import NoiseModel, model_of
from blockcolor.gates.circuit_text import (
    Block,
    Instruction,
    Loop,
    block_of,
    circuit_of,
    gate_data,
    instructions_of,
    is_feedback,
    is_operation,
    qubits_in,
    rolled_up,
)

_RESETS = ("R", "RX", "RY")
_ONE_QUBIT_MEASUREMENTS = ("M", "MX", "MY")


def add_noise(
    circuit: stim.Circuit, noise: str | NoiseModel, p: float | None = None
) -> stim.Circuit:
    r"""A copy of a noiseless circuit, with noise on every operation and on idle qubits.

    Loops and tags are kept, and a channel takes the tag of its gate. A Pauli gate that a sweep
    bit or a result controls is taken to be done in software, so it has no noise of its own.

    Args:
        circuit: Any Stim circuit whose layers are separated by TICK.
        noise: "uniform", "si1000" or a `NoiseModel`.
        p: The probability that a two-qubit gate fails. A preset needs it. If it is given with a
            `NoiseModel`, all the model's strengths are scaled in proportion.

    Raises:
        ValueError: The circuit is noisy already, or has a gate that the model has no rule for.

    Examples:
        >>> import stim
        >>> from blockcolor.codes import NoiseModel, add_noise
        >>> ideal = stim.Circuit("R 0 1\nTICK\nCX 0 1\nTICK\nM 0 1")
        >>> print(add_noise(ideal, NoiseModel(two_qubit=0.01, measure=0.02)))
        R 0 1
        TICK
        CX 0 1
        DEPOLARIZE2(0.01) 0 1
        TICK
        M(0.02) 0 1
    """
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"Expected a stim.Circuit, but got {type(circuit).__name__}.")
    model, block = model_of(noise, p), block_of(circuit)
    for line in instructions_of(block):
        _check_line(line)
    # A preset writes its channels even at p = 0, so that its circuits differ only in numbers.
    channels = _Channels(model, writes_zeros=not isinstance(noise, NoiseModel))
    discards: dict[int, set[int]] = {}
    in_use_at_start = _needed_before(block, set(), discards)
    writer = _NoiseWriter(channels, discards)
    noisy, last = writer.noisy(block, _OpenLayer(frozenset(in_use_at_start)))
    if last.busy:
        noisy += channels.idling(last)
    if (model.idle or model.wait) and last.busy and not circuit.num_ticks:
        warnings.warn(
            "The circuit has no TICK, so it is a single layer and gets almost no idle noise. "
            "Put a TICK between its layers.",
            stacklevel=2,
        )
    if model.erasure:
        noisy = with_heralds_recorded(noisy, circuit.get_final_qubit_coordinates())
    return circuit_of(noisy)


def _check_line(line: Instruction) -> None:
    gate = gate_data(line.name)
    if (gate.is_noisy_gate or gate.produces_measurements) and any(line.arguments):
        raise ValueError(
            f"The circuit is noisy already: it has {line._replace(targets=())}. "
            "Stim's circuit.without_noise() removes its noise."
        )
    if gate.is_unitary and not (gate.is_single_qubit_gate or gate.is_two_qubit_gate):
        raise ValueError(
            f"The noise model has no rule for {line.name}. Write it as one- and two-qubit gates."
        )


def _needed_before(block: Block, needed: set[int], discards: dict[int, set[int]]) -> set[int]:
    """The qubits whose state is read later, given those that are `needed` after the block.

    Fills `discards` with the qubits that each measurement, by its `id`, is the last to read.
    """
    needed = set(needed)
    for each in reversed(block):
        if isinstance(each, Loop):
            first = _needed_before(each.body, needed, discards)
            if each.repetitions > 1 and not first <= needed:
                _needed_before(each.body, needed | first, discards)
            needed = first
        elif each.name in _RESETS:
            needed.difference_update(qubits_in(each.targets))
        elif is_operation(each.name) or each.name == "OBSERVABLE_INCLUDE":
            qubits = set(qubits_in(each.targets))
            if each.name in _ONE_QUBIT_MEASUREMENTS:
                discards[id(each)] = qubits - needed
            needed |= qubits
    return needed


class _OpenLayer(NamedTuple):
    """What is known of the layer that is being written.

    Attributes:
        in_use: The qubits that hold a state.
        busy: The qubits that have had an operation in this layer.
        is_slow: Whether the layer has a measurement or a reset.
    """

    in_use: frozenset[int]
    busy: frozenset[int] = frozenset()
    is_slow: bool = False


class _Channels(NamedTuple):
    """The lines of noise that a model asks for."""

    model: NoiseModel
    writes_zeros: bool

    def with_noise(self, line: Instruction) -> Block:
        """The line must not act twice on a qubit, nor have a classical control."""
        gate, model, qubits = gate_data(line.name), self.model, qubits_in(line.targets)
        if gate.is_unitary:
            size = 2 if gate.is_two_qubit_gate else 1
            strength = model.two_qubit if size == 2 else model.one_qubit
            unheralded = strength * (1 - model.erasure)
            lines = [line, *self._channel(f"DEPOLARIZE{size}", [unheralded], qubits, line.tag)]
            # Stim erases qubits one by one, so the qubits of a gate share its chance of erasure.
            if erased := -math.expm1(math.log1p(-strength * model.erasure) / size):
                lines += self._channel(NEW_HERALDS, [erased], qubits, line.tag)
            return lines
        if gate.produces_measurements:
            is_written = model.measure or self.writes_zeros
            line = line._replace(arguments=_rounded([model.measure] if is_written else []))
        if gate.is_reset:
            flip = "Z_ERROR" if line.name.endswith("X") else "X_ERROR"
            return [line, *self._channel(flip, [model.reset], qubits, line.tag)]
        return [line, *self._channel("DEPOLARIZE1", [model.after_measure], qubits, line.tag)]

    def idling(self, layer: _OpenLayer) -> Block:
        idle = sorted(layer.in_use - layer.busy)
        lines = self._biased(self.model.idle, idle)
        if layer.is_slow and self.model.wait:
            lines += self._biased(self.model.wait, idle)
        return lines

    def _biased(self, strength: float, qubits: Sequence[int]) -> Block:
        if self.model.bias == NoiseModel.bias:
            return self._channel("DEPOLARIZE1", [strength], qubits)
        x_or_y = strength / (1 + self.model.bias)
        return self._channel("PAULI_CHANNEL_1", [x_or_y / 2, x_or_y / 2, strength - x_or_y], qubits)

    def _channel(self, name: str, odds: list[float], qubits: Sequence[int], tag: str = "") -> Block:
        if qubits and (any(odds) or self.writes_zeros):
            return [Instruction(name, tag, _rounded(odds), tuple(map(str, qubits)))]
        return []


def _rounded(probabilities: list[float]) -> tuple[float, ...]:
    """Rounding makes 0.003 / 10 the number that a file would hold."""
    return tuple(float(f"{float(each):.12g}") for each in probabilities)


class _NoiseWriter(NamedTuple):
    channels: _Channels
    discards: dict[int, set[int]]

    def noisy(self, block: Block, layer: _OpenLayer) -> tuple[Block, _OpenLayer]:
        """The block with its noise, and the layer that is still open at its end."""
        result: Block = []
        for each in block:
            if isinstance(each, Loop):
                lines, layer = self._loop(each, layer)
            elif each.name == "TICK":
                lines, layer = [*self.channels.idling(layer), each], _OpenLayer(layer.in_use)
            elif is_operation(each.name) and each.targets:
                lines, layer = self._operation(each, layer)
            else:
                lines = [] if _is_empty_channel(each) else [each]
            result += lines
        return result, layer

    def _loop(self, loop: Loop, layer: _OpenLayer) -> tuple[Block, _OpenLayer]:
        """The first iteration may finish a layer that began before the loop, and so differ."""
        first, after = self.noisy(loop.body, layer)
        if after == layer or loop.repetitions == 1:
            return rolled_up(loop, [first]), after
        second, after = self.noisy(loop.body, after)
        return rolled_up(loop, [first, second]), after

    def _operation(self, line: Instruction, layer: _OpenLayer) -> tuple[Block, _OpenLayer]:
        lines: Block = []
        qubits: set[int] = set()
        for piece, is_classical in _pieces(line):
            lines += [piece] if is_classical else self.channels.with_noise(piece)
            qubits.update(() if is_classical else qubits_in(piece.targets))
        return lines, _OpenLayer(
            in_use=(layer.in_use | qubits) - self.discards.get(id(line), set()),
            busy=layer.busy | qubits,
            is_slow=layer.is_slow or not gate_data(line.name).is_unitary,
        )


def _is_empty_channel(line: Instruction) -> bool:
    """Whether it is noise of probability 0, as `-p 0` leaves, with no result or tag to keep."""
    gate = gate_data(line.name)
    return gate.is_noisy_gate and not gate.produces_measurements and not line.tag


def _pieces(line: Instruction) -> Iterator[tuple[Instruction, bool]]:
    """Cuts a line where a qubit recurs, so that noise can come between its two operations.

    Gates with a classical control go in pieces of their own, which come with True.
    """
    qubits = qubits_in(line.targets)
    if len(set(qubits)) == len(qubits) == len(line.targets) and "[" not in "".join(line.targets):
        yield line, False
        return
    targets: list[str] = []
    seen: set[int] = set()
    was_classical = False
    for group in line.groups:
        is_classical = is_feedback(group)
        if targets and (is_classical != was_classical or not seen.isdisjoint(qubits_in(group))):
            yield line._replace(targets=tuple(targets)), was_classical
            targets, seen = [], set()
        targets += group
        seen.update(qubits_in(group))
        was_classical = is_classical
    yield line._replace(targets=tuple(targets)), was_classical
