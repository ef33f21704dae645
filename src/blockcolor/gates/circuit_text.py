"""A Stim circuit as a tree of instructions, whose targets stay text.

Stim parses text hundreds of times faster than it appends lists of targets. So every pass over a
circuit edits this tree, and then has Stim parse the result.
"""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import stim

_TARGETS = re.compile(r"\w+(?:\[[^\]]*\])?(?:\([^)]*\))?(.*)", re.DOTALL)
_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\n": r"\n", "\r": r"\r"})
_HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
# Each of these acts on all of its targets at once.
_CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
# Stim gives these two no effect, whatever their arguments.
_INERT = ("I_ERROR", "II_ERROR")
_RESTING = ("R", "RX", "RY", "I", "II")
_CLASSICAL = ("rec", "sweep")

gate_data = functools.cache(stim.gate_data)


class Instruction(NamedTuple):
    """One line of a circuit. Its `targets` are as Stim prints them, so X0*Y1 is one target."""

    name: str
    tag: str = ""
    arguments: tuple[float, ...] = ()
    targets: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: stim.CircuitInstruction) -> "Instruction":
        (targets,) = _TARGETS.findall(str(given))
        # Stim prints only six digits, so the arguments come from the instruction itself.
        return cls(given.name, given.tag, tuple(given.gate_args_copy()), tuple(targets.split()))

    @property
    def is_noise(self) -> bool:
        gate = gate_data(self.name)
        is_channel = gate.is_noisy_gate or gate.produces_measurements
        return is_channel and self.name not in _INERT and any(self.arguments)

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The targets, cut into the qubits, pairs or products that are acted on separately."""
        if self.name in _CORRELATED:
            return [self.targets]
        size = 2 if gate_data(self.name).is_two_qubit_gate else 1
        return [self.targets[k : k + size] for k in range(0, len(self.targets), size)]

    def acted_on(self, group: tuple[str, ...]) -> tuple[int, ...]:
        """The qubits of one group. MPAD's targets are bits, and feedback is done in software."""
        return () if self.name == "MPAD" or is_feedback(group) else qubits_in(group)

    def __str__(self) -> str:
        arguments = f"({', '.join(map(repr, self.arguments))})" if self.arguments else ""
        return " ".join([f"{self.name}{_bracketed(self.tag)}{arguments}", *self.targets])


class Loop(NamedTuple):
    repetitions: int
    tag: str
    body: "Block"


Block: TypeAlias = list[Instruction | Loop]


def is_measurement(name: str) -> bool:
    """Whether its argument is the chance of a wrong result. That holds for MPAD, not heralds."""
    return bool(gate_data(name).produces_measurements) and name not in _HERALDED


def is_operation(name: str) -> bool:
    """Whether a device does it to its qubits. MPAD only adds to the record, so it is not one."""
    gate = gate_data(name)
    return bool(gate.is_unitary or gate.is_reset) or (is_measurement(name) and name != "MPAD")


def is_feedback(group: Iterable[str]) -> bool:
    """Whether a measurement result or a sweep bit controls this gate."""
    return any(each.startswith(_CLASSICAL) for each in group)


# Rounds repeat their lines, and most of a pass over a circuit would go on parsing them again.
@functools.lru_cache(maxsize=4096)
def qubits_in(targets: tuple[str, ...]) -> tuple[int, ...]:
    quantum = " ".join(each for each in targets if not each.startswith(_CLASSICAL))
    return tuple(map(int, re.findall(r"\d+", quantum)))


def block_of(circuit: stim.Circuit) -> Block:
    return [
        Loop(each.repeat_count, each.tag, block_of(each.body_copy()))
        if isinstance(each, stim.CircuitRepeatBlock)
        else Instruction.of(each)
        for each in circuit
    ]


def circuit_of(block: Block) -> stim.Circuit:
    return stim.Circuit("\n".join(_lines(block)))


def exact_text(circuit: stim.Circuit) -> str:
    """The circuit's text with every digit of its probabilities, where Stim prints only six."""
    return "\n".join(_lines(block_of(circuit)))


def instructions_of(block: Block) -> Iterator[Instruction]:
    """Every instruction as it is written, so the body of a loop comes once."""
    for each in block:
        yield from instructions_of(each.body) if isinstance(each, Loop) else [each]


def rewritten(block: Block, edit: Callable[[list[Instruction]], Iterable[Instruction]]) -> Block:
    """Replaces each stretch of instructions between loops, in order, with what `edit` gives."""
    result: Block = []
    stretch: list[Instruction] = []
    for each in block:
        if isinstance(each, Loop):
            result += [*edit(stretch), each._replace(body=rewritten(each.body, edit))]
            stretch = []
        else:
            stretch.append(each)
    return [*result, *edit(stretch)]


def rolled_up(loop: Loop, iterations: list[Block]) -> Block:
    """The loop, from its first few iterations. The last of them stands for all that follow."""
    runs = [(body, len(list(copies))) for body, copies in itertools.groupby(iterations)]
    body, count = runs.pop()
    block = [each for early, copies in runs for each in early * copies]
    return [*block, Loop(count + loop.repetitions - len(iterations), loop.tag, body)]


def used_qubits(circuit: stim.Circuit) -> set[int]:
    """Leaves out those that are only reset or only wait, and the gaps in their numbering."""
    operations = (
        each
        for each in instructions_of(block_of(circuit))
        if is_operation(each.name) and each.name not in _RESTING
    )
    return {qubit for each in operations for group in each.groups for qubit in each.acted_on(group)}


def _lines(block: Block) -> Iterator[str]:
    for each in block:
        if isinstance(each, Loop):
            yield f"REPEAT{_bracketed(each.tag)} {each.repetitions} {{"
            yield from [*_lines(each.body), "}"]
        else:
            yield str(each)


def _bracketed(tag: str) -> str:
    return f"[{tag.translate(_TAG_ESCAPES)}]" if tag else ""
