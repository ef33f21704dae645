"""A circuit's noise as sites. A site is one channel on one qubit or pair, in all rounds together.

Its strength is -ln(1 - p / m), where m is the probability at which the channel fully mixes. The
strengths of channels in a row add up, and so do those of the errors that they cause.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import stim

from blockcolor.model.circuit_text import Instruction, is_measurement
from blockcolor.model.limits import check_circuit
from blockcolor.model.operations import Channel, with_channels

_MIXING = {"DEPOLARIZE1": 3 / 4, "DEPOLARIZE2": 15 / 16}
# Stim takes the outcomes of these for independent errors, which grow with p all the way to 1.
_DISJOINT = ("PAULI_CHANNEL", "HERALDED")


class Site(NamedTuple):
    """Attributes:
    operation: One of `OPERATIONS`.
    gate: The gate that the noise belongs to, or nothing for idling.
    channel: The name of the instruction that has the probabilities, its `arguments`.
    """

    operation: str
    gate: str
    qubits: tuple[int, ...]
    channel: str
    arguments: tuple[float, ...]
    tag: str

    @property
    def probability(self) -> float:
        return math.fsum(self.arguments)

    @property
    def is_scalable(self) -> bool:
        """A channel that fully mixes, or goes beyond that, has no finite strength."""
        return self.probability < self._mixing

    @property
    def strength(self) -> float:
        return -math.log1p(-self.probability / self._mixing)

    @property
    def strength_per_log_probability(self) -> float:
        """d ln(strength) / d ln(p), which is close to 1 for small p."""
        share = self.probability / self._mixing
        if share in (1, 2):
            return 0.0
        log_bias = math.log1p(-share) if share < 1 else math.log(share - 1)
        return share / (share - 1) / log_bias

    def scaled(self, factor: float) -> tuple[float, ...]:
        """The arguments that give it this many times its strength."""
        if factor == 1 or not self.is_scalable:
            return self.arguments
        total = -self._mixing * math.expm1(-factor * self.strength)
        return tuple(each / self.probability * total for each in self.arguments)

    def __str__(self) -> str:
        qubits = f"qubit{'s' * (len(self.qubits) > 1)} {' and '.join(map(str, self.qubits))}"
        if is_measurement(self.channel):
            what = f"readout by {self.channel}" + f" of {qubits}" * bool(self.qubits)
        elif self.gate:
            what = f"{self.gate} on {qubits}"
        else:
            what = f"idling of {qubits}" if self.operation == "idle" else f"noise on {qubits}"
        return what + f" [{self.tag}]" * bool(self.tag)

    @property
    def _mixing(self) -> float:
        return 1.0 if self.channel.startswith(_DISJOINT) else _MIXING.get(self.channel, 0.5)


class _Line(NamedTuple):
    """An instruction that is no noise has no site. The two ends of a loop are lines too."""

    instruction: Instruction
    site: int | None = None


class SitedCircuit:
    """A circuit whose noise is listed by site. Its loops stay loops."""

    def __init__(self, circuit: stim.Circuit) -> None:
        if not isinstance(circuit, stim.Circuit):
            raise ValueError(f"Expected a stim.Circuit, but got a {type(circuit).__name__}.")
        check_circuit(circuit)
        self.circuit = circuit
        self._numbers: dict[Site, int] = {}
        self._lines = list(self._lines_of(circuit))
        self.sites = list(self._numbers)

    def edited(
        self, edit: Callable[[Instruction, int | None], Iterable[Instruction]]
    ) -> stim.Circuit:
        """`edit` gets each line and its site's number, if it has one. It gives the new lines."""
        return stim.Circuit("\n".join(str(each) for line in self._lines for each in edit(*line)))

    def with_arguments(self, arguments: list[tuple[float, ...]]) -> stim.Circuit:
        """The circuit with other probabilities at each site."""
        return self.edited(
            lambda line, site: [line if site is None else line._replace(arguments=arguments[site])]
        )

    def tagged(self) -> stim.Circuit:
        """With each site's number for its tag, so that Stim keeps the sites' errors apart."""
        return self.edited(
            lambda line, site: [line._replace(bracketed_tag="" if site is None else f"[{site}]")]
        )

    def _lines_of(self, circuit: stim.Circuit) -> Iterable[_Line]:
        for kind, run in itertools.groupby(circuit, type):
            if kind is not stim.CircuitRepeatBlock:
                yield from map(self._line_of, with_channels([Instruction.of(each) for each in run]))
                continue
            for loop in run:
                tag = Instruction.of(stim.CircuitInstruction("TICK", tag=loop.tag))
                yield _Line(tag._replace(name="REPEAT", targets=f"{loop.repeat_count} {{"))
                yield from self._lines_of(loop.body_copy())
                yield _Line(Instruction("}", "", "", (), ""))

    def _line_of(self, each: Instruction | Channel) -> _Line:
        if isinstance(each, Instruction):
            return _Line(each)
        line, qubits, operation, gate = each
        qubits = tuple(sorted(qubits)) if line.name == "DEPOLARIZE2" else qubits
        site = Site(operation, gate, qubits, line.name, line.arguments, line.tag)
        return _Line(line, self._numbers.setdefault(site, len(self._numbers)))
