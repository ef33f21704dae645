"""How a circuit states atom loss: `I_ERROR[loss](p)`, which Stim parses and then ignores."""

import re
import warnings

import stim

from blockcolor.gates.circuit_text import Instruction

LOSS_GATE, LOSS_TAG = "I_ERROR", "loss"
_LOOKALIKE = re.compile(r"(?im)^\s*(II?(?:_ERROR)?\[[^\]]*(?:loss|lost|leak)[^\]]*\])(\([^)]*\))?")


def loss_in(line: Instruction) -> float:
    """The chance that the line loses each of its atoms, which is 0 for any other kind of line."""
    if (line.name, line.tag) != (LOSS_GATE, LOSS_TAG):
        return 0.0
    if len(line.arguments) != 1:
        raise ValueError(
            "Expected one probability of loss, as in I_ERROR[loss](0.001), but got "
            f"{line._replace(targets=())}."
        )
    return line.arguments[0]


def has_loss(circuit: stim.Circuit) -> bool:
    """Also warns of lines that look as if they were meant to lose atoms, but do nothing."""
    found = False
    for head, arguments in dict.fromkeys(_LOOKALIKE.findall(str(circuit))):
        if head == f"{LOSS_GATE}[{LOSS_TAG}]":
            (line,) = stim.Circuit(head + arguments)
            found |= loss_in(Instruction.of(line)) > 0
        else:
            warnings.warn(
                f"The circuit's {head} does nothing, in Stim or in blockcolor. To lose each of "
                "its atoms with probability p, write I_ERROR[loss](p).",
                stacklevel=2,
            )
    return found


def check_no_loss(circuit: stim.Circuit, what: str, advice: str) -> None:
    if has_loss(circuit):
        raise ValueError(
            f"{what} cannot handle atom loss, and the circuit has I_ERROR[loss]. {advice}"
        )
