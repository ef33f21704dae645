"""A Stim circuit as a tree of lines of text.

Stim parses text hundreds of times faster than it appends lists of targets, so passes edit text.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import stim

_PARTS = re.compile(r"\w+(\[[^\]]*\])?(?:\([^)]*\))?(.*)", re.DOTALL)


class Line(NamedTuple):
    """One instruction.

    Attributes:
        tag: As Stim prints it, with its brackets, or empty.
        targets: As Stim prints them. A product such as X0*Y1 is one target.
    """

    name: str
    tag: str = ""
    arguments: tuple[float, ...] = ()
    targets: tuple[str, ...] = ()

    def __str__(self) -> str:
        arguments = f"({', '.join(map(repr, self.arguments))})" if self.arguments else ""
        return " ".join([f"{self.name}{self.tag}{arguments}", *self.targets])

    def groups(self) -> list[tuple[str, ...]]:
        """The targets of each gate or measurement that the line holds."""
        size = 2 if stim.gate_data(self.name).is_two_qubit_gate else 1
        return [self.targets[k : k + size] for k in range(0, len(self.targets), size)]


class Loop(NamedTuple):
    repetitions: int
    tag: str
    body: "Block"


Block: TypeAlias = list[Line | Loop]


def block_of(circuit: stim.Circuit) -> Block:
    block: Block = []
    for each in circuit:
        if isinstance(each, stim.CircuitRepeatBlock):
            tag = str(stim.CircuitInstruction("TICK", tag=each.tag)).removeprefix("TICK")
            block.append(Loop(each.repeat_count, tag, block_of(each.body_copy())))
        else:
            ((tag, targets),) = _PARTS.findall(str(each))
            # Stim prints only six digits, so the arguments come from the instruction itself.
            block.append(Line(each.name, tag, tuple(each.gate_args_copy()), tuple(targets.split())))
    return block


def circuit_of(block: Block) -> stim.Circuit:
    return stim.Circuit("\n".join(_text(block)))


def lines_of(block: Block) -> Iterator[Line]:
    """Every line as it is written, so the body of a loop comes once."""
    for each in block:
        yield from lines_of(each.body) if isinstance(each, Loop) else [each]


def rolled_up(loop: Loop, iterations: list[Block]) -> Block:
    """The loop, from its first few iterations. The last of them stands for all that follow."""
    runs = [(body, len(list(copies))) for body, copies in itertools.groupby(iterations)]
    body, count = runs.pop()
    block = [each for early, copies in runs for each in early * copies]
    return [*block, Loop(count + loop.repetitions - len(iterations), loop.tag, body)]


def _text(block: Block) -> Iterator[str]:
    for each in block:
        if isinstance(each, Loop):
            yield from [f"REPEAT{each.tag} {each.repetitions} {{", *_text(each.body), "}"]
        else:
            yield str(each)
