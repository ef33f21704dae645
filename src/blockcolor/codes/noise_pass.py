"""Adds a noise model's channels to a noiseless circuit, on its operations and its idle qubits.

A layer is what lies between two TICKs. An operation's channel comes straight after it, and the
channels of idle qubits come at the end of the layer. A qubit gets no idle noise while its state
cannot matter: before its first reset, and from a measurement to the reset that follows it.
"""

import itertools
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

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
from blockcolor.gates.loss_marks import LOSS_GATE, LOSS_TAG, has_loss, loss_in

NOISELESS_TAG = "noiseless"
_IDENTITIES = ("I", "II")
_RESETS = ("R", "RX", "RY")
_ONE_QUBIT_MEASUREMENTS = ("M", "MX", "MY")


def add_noise(
    circuit: stim.Circuit,
    noise: str | NoiseModel,
    p: float | None = None,
    *,
    noiseless_qubits: Iterable[int] = (),
) -> stim.Circuit:
    r"""A copy of a noiseless circuit, with noise on every operation and on idle qubits.

    Loops and tags are kept, and a channel takes the tag of its gate. A Pauli gate that a sweep
    bit or a result controls is taken to be done in software, so it has no noise of its own.
    `I` is idling. An operation or a loop with the tag `[noiseless]` gets no noise, and nor does a
    layer that holds nothing else.

    Args:
        circuit: Any Stim circuit whose layers are separated by TICK.
        noise: "uniform", "si1000" or a `NoiseModel`.
        p: The probability that a two-qubit gate fails. A preset needs it. If it is given with a
            `NoiseModel`, all the model's strengths are scaled in proportion.
        noiseless_qubits: These get no noise, and nor does an operation that involves one of them.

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
    has_loss(circuit)  # For its warning of misspelt loss.
    return with_noise(circuit, noise, p, _checked_qubits(noiseless_qubits, circuit), _IDENTITIES)


def with_noise(
    circuit: stim.Circuit,
    noise: str | NoiseModel,
    p: float | None,
    exempt: frozenset[int] = frozenset(),
    waits: tuple[str, ...] = (),
) -> stim.Circuit:
    """`waits` are the gates that count as idling. A generator has none: its `I` is a real gate."""
    model, block = model_of(noise, p), block_of(circuit)
    for line in instructions_of(block):
        _check_is_noiseless(line)
    # A preset writes its channels even at p = 0, so that its circuits differ only in numbers.
    channels = _Channels(model, exempt, writes_zeros=not isinstance(noise, NoiseModel))
    discards: dict[int, set[int]] = {}
    in_use_at_start = _needed_before(block, set(), discards, waits)
    writer = _NoiseWriter(channels, discards, waits)
    noisy, last = writer.noisy(block, _OpenLayer(frozenset(in_use_at_start)))
    if last.has_noisy_operations:
        noisy += channels.idling(last)
    if (model.idle or model.wait) and last.has_noisy_operations and not circuit.num_ticks:
        warnings.warn(
            "The circuit has no TICK, so it is a single layer and gets almost no idle noise. "
            "Put a TICK between its layers.",
            stacklevel=2,
        )
    if model.erasure:
        noisy = with_heralds_recorded(noisy, circuit.get_final_qubit_coordinates())
    return circuit_of(noisy)


def _checked_qubits(qubits: Iterable[int], circuit: stim.Circuit) -> frozenset[int]:
    given: list[Any] = list(qubits) if isinstance(qubits, Iterable) else [None]
    for each in given:
        is_index = isinstance(each, numbers.Integral) and not isinstance(each, bool)
        if not (is_index and each in range(circuit.num_qubits)):
            raise ValueError(
                "Expected the noiseless qubits to be a list of the circuit's qubits, from 0 to "
                f"{circuit.num_qubits - 1}, but got {qubits if each is None else each!r}."
            )
    return frozenset(map(int, given))


def _check_is_noiseless(line: Instruction) -> None:
    """Loss may be there, since only the circuit's author knows where atoms move."""
    gate = gate_data(line.name)
    if (
        (gate.is_noisy_gate or gate.produces_measurements)
        and any(line.arguments)
        and not loss_in(line)
    ):
        raise ValueError(
            f"The circuit is noisy already: it has {line._replace(targets=())}. "
            "Stim's circuit.without_noise() removes its noise."
        )


def _needed_before(
    block: Block, needed: set[int], discards: dict[int, set[int]], waits: tuple[str, ...]
) -> set[int]:
    """The qubits whose state is read later, given those that are `needed` after the block.

    Fills `discards` with the qubits that each measurement, by its `id`, is the last to read.
    """
    needed = set(needed)
    for each in reversed(block):
        if isinstance(each, Loop):
            first = _needed_before(each.body, needed, discards, waits)
            if each.repetitions > 1 and not first <= needed:
                _needed_before(each.body, needed | first, discards, waits)
            needed = first
        elif each.name in _RESETS:
            needed.difference_update(qubits_in(each.targets))
        elif each.name in waits:
            continue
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
        has_noisy_operations: Whether it has any that are not tagged as noiseless, waits included.
        has_noiseless_operations: Whether it has any that are.
    """

    in_use: frozenset[int]
    busy: frozenset[int] = frozenset()
    is_slow: bool = False
    has_noisy_operations: bool = False
    has_noiseless_operations: bool = False


class _Channels(NamedTuple):
    """The lines of noise that a model asks for."""

    model: NoiseModel
    exempt: frozenset[int]
    writes_zeros: bool

    def around(self, line: Instruction) -> Block:
        """The line must not act twice on a qubit, nor have a classical control."""
        gate, model, qubits = gate_data(line.name), self.model, qubits_in(line.targets)
        if not self.exempt.isdisjoint(qubits):
            return [line]
        if gate.is_unitary:
            if not (gate.is_single_qubit_gate or gate.is_two_qubit_gate):
                raise ValueError(
                    f"The noise model has no rule for {line.name}. Write it as one- and two-qubit "
                    "gates."
                )
            size = 2 if gate.is_two_qubit_gate else 1
            strength = model.two_qubit if size == 2 else model.one_qubit
            unheralded = strength * (1 - model.erasure)
            lines = [line, *self._channel(f"DEPOLARIZE{size}", [unheralded], qubits, line.tag)]
            # Stim erases qubits one by one, so the qubits of a gate share its chance of erasure.
            if erased := -math.expm1(math.log1p(-strength * model.erasure) / size):
                lines += self._channel(NEW_HERALDS, [erased], qubits, line.tag)
            if size == 2 and model.loss:
                lines += self._channel(LOSS_GATE, [model.loss], qubits, LOSS_TAG)
            return lines
        if gate.produces_measurements:
            is_written = model.measure or self.writes_zeros
            line = line._replace(arguments=_rounded([model.measure] if is_written else []))
        if gate.is_reset:
            flip = "Z_ERROR" if line.name.endswith("X") else "X_ERROR"
            return [line, *self._channel(flip, [model.reset], qubits, line.tag)]
        lines = [line]
        for is_pair, products in itertools.groupby(map(qubits_in, line.groups), _is_pair):
            name, own = f"DEPOLARIZE{1 + is_pair}", list(itertools.chain(*products))
            lines += self._channel(name, [model.after_measure], own, line.tag)
        return lines

    def idling(self, layer: _OpenLayer) -> Block:
        if layer.has_noiseless_operations and not layer.has_noisy_operations:
            return []
        idle = sorted(layer.in_use - layer.busy - self.exempt)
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


def _is_pair(qubits: tuple[int, ...]) -> bool:
    return len(set(qubits)) == len(qubits) == 2


def _rounded(probabilities: list[float]) -> tuple[float, ...]:
    """Rounding makes 0.003 / 10 the number that a file would hold."""
    return tuple(float(f"{float(each):.12g}") for each in probabilities)


class _NoiseWriter(NamedTuple):
    channels: _Channels
    discards: dict[int, set[int]]
    waits: tuple[str, ...]
    is_in_noiseless_loop: bool = False

    def noisy(self, block: Block, layer: _OpenLayer) -> tuple[Block, _OpenLayer]:
        """The block with its noise, and the layer that is still open at its end."""
        result: Block = []
        for each in block:
            if isinstance(each, Loop):
                lines, layer = self._loop(each, layer)
            elif each.name == "TICK":
                if self.is_in_noiseless_loop:
                    layer = layer._replace(has_noiseless_operations=True)
                lines, layer = [*self.channels.idling(layer), each], _OpenLayer(layer.in_use)
            elif is_operation(each.name) and each.targets:
                lines, layer = self._operation(each, layer)
            else:
                lines = [] if _is_empty_channel(each) else [each]
            result += lines
        return result, layer

    def _loop(self, loop: Loop, layer: _OpenLayer) -> tuple[Block, _OpenLayer]:
        """The first iteration may finish a layer that began before the loop, and so differ."""
        writer = self._replace(is_in_noiseless_loop=self._is_noiseless(loop))
        first, after = writer.noisy(loop.body, layer)
        if after == layer or loop.repetitions == 1:
            return rolled_up(loop, [first]), after
        second, after = writer.noisy(loop.body, after)
        return rolled_up(loop, [first, second]), after

    def _operation(self, line: Instruction, layer: _OpenLayer) -> tuple[Block, _OpenLayer]:
        is_noisy = not self._is_noiseless(line)
        if is_noisy and line.name in self.waits:
            return [line], layer._replace(has_noisy_operations=True)
        lines: Block = []
        qubits: set[int] = set()
        for piece, is_classical in _pieces(line, self.channels.exempt):
            lines += self.channels.around(piece) if is_noisy and not is_classical else [piece]
            qubits.update(() if is_classical else qubits_in(piece.targets))
        return lines, _OpenLayer(
            in_use=(layer.in_use | qubits) - self.discards.get(id(line), set()),
            busy=layer.busy | qubits,
            is_slow=layer.is_slow or (is_noisy and not gate_data(line.name).is_unitary),
            has_noisy_operations=layer.has_noisy_operations or (is_noisy and bool(qubits)),
            has_noiseless_operations=layer.has_noiseless_operations or not is_noisy,
        )

    def _is_noiseless(self, part: Instruction | Loop) -> bool:
        return self.is_in_noiseless_loop or part.tag == NOISELESS_TAG


def _is_empty_channel(line: Instruction) -> bool:
    """Whether it is noise of probability 0, as `-p 0` leaves, with no result or tag to keep."""
    gate = gate_data(line.name)
    return gate.is_noisy_gate and not gate.produces_measurements and not line.tag


def _pieces(line: Instruction, exempt: frozenset[int]) -> Iterator[tuple[Instruction, bool]]:
    """Cuts a line where a qubit recurs, so that noise can come between its two operations.

    Gates with a classical control go in pieces of their own, which come with True. So do
    those on exempt qubits, with False.
    """
    qubits = qubits_in(line.targets)
    is_plain = exempt.isdisjoint(qubits) and "[" not in "".join(line.targets)
    if is_plain and len(set(qubits)) == len(qubits) == len(line.targets):
        yield line, False
        return
    targets: list[str] = []
    seen: set[int] = set()
    was_classical = was_exempt = False
    for group in line.groups:
        is_classical, is_exempt = is_feedback(group), not exempt.isdisjoint(qubits_in(group))
        is_other_kind = (is_classical, is_exempt) != (was_classical, was_exempt)
        if targets and (is_other_kind or not seen.isdisjoint(qubits_in(group))):
            yield line._replace(targets=tuple(targets)), was_classical
            targets, seen = [], set()
        targets += group
        seen.update(qubits_in(group))
        was_classical, was_exempt = is_classical, is_exempt
    yield line._replace(targets=tuple(targets)), was_classical
