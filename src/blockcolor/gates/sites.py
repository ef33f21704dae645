"""A circuit's noise as sites. A site is one channel on one qubit or pair, in all rounds together.

Its strength is -ln(1 - p / m), where m is the probability at which the channel fully mixes. The
strengths of channels in a row add up, and so do those of the errors that they cause.
"""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Ints
from blockcolor.gates.circuit_text import (
    Block,
    Instruction,
    Loop,
    block_of,
    circuit_of,
    is_measurement,
    rewritten,
)
from blockcolor.gates.operations import with_channels
from blockcolor.model.limits import check_circuit

_MIXING = {"DEPOLARIZE1": 3 / 4, "DEPOLARIZE2": 15 / 16}
# Stim takes the outcomes of these for independent errors, which grow with p all the way to 1.
_DISJOINT = ("PAULI_CHANNEL", "HERALDED")
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS")

# A line, with the number of its site, or None if it is no noise.
SitedLine = tuple[Instruction, int | None]
_Edit = Callable[[Instruction, int | None], Iterable[Instruction]]
_Split = Callable[[Instruction, int], Iterable[tuple[Instruction, int]]]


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


class SitedCircuit:
    """A circuit whose noise is listed by site. Its loops stay loops."""

    def __init__(self, circuit: stim.Circuit) -> None:
        if not isinstance(circuit, stim.Circuit):
            raise ValueError(f"Expected a stim.Circuit, but got a {type(circuit).__name__}.")
        check_circuit(circuit)
        self.circuit = circuit
        self._numbers: dict[Site, int] = {}
        # For each instruction of the block, in order: its site's number, or None if it is no noise.
        self._owners: list[int | None] = []
        self._block = rewritten(block_of(circuit), self._cut_into_sites)
        self.sites = list(self._numbers)

    def edited(self, edit: _Edit) -> Block:
        """`edit` gets each line and its site's number, if it has one. It gives the new lines."""
        owners = iter(self._owners)
        return rewritten(
            self._block, lambda lines: [new for line in lines for new in edit(line, next(owners))]
        )

    def with_arguments(self, arguments: list[tuple[float, ...]]) -> stim.Circuit:
        """The circuit with other probabilities at each site."""

        def edit(line: Instruction, site: int | None) -> list[Instruction]:
            return [line if site is None else line._replace(arguments=arguments[site])]

        return circuit_of(self.edited(edit))

    def tagged(self) -> stim.Circuit:
        """With each site's number for its tag, so that Stim keeps the sites' errors apart."""
        return self.numbered(lambda line, site: [(line, site)])

    def numbered(self, parts_of: _Split) -> stim.Circuit:
        """A circuit whose only tags are numbers. `parts_of` cuts a channel into numbered parts."""

        def edit(line: Instruction, site: int | None) -> list[Instruction]:
            parts = [(line, "")] if site is None else parts_of(line, site)
            return [part._replace(tag=str(number)) for part, number in parts]

        return circuit_of(_with_untagged_loops(self.edited(edit)))

    def rounds(self) -> list[list[SitedLine]]:
        """Its lines with loops unrolled, cut wherever some detectors end."""
        rounds: list[list[SitedLine]] = [[]]
        has_detectors = False
        for each in _unrolled(self._block, iter(self._owners)):
            if has_detectors and each[0].name not in _ANNOTATIONS:
                rounds.append([])
                has_detectors = False
            has_detectors = has_detectors or each[0].name == "DETECTOR"
            rounds[-1].append(each)
        return rounds

    def with_lines(self, lines: list[SitedLine], sites: list[Site]) -> "SitedCircuit":
        """Another circuit, whose lines keep the sites that they were given here."""
        other = copy.copy(self)
        other._block, other._owners = [line for line, _ in lines], [site for _, site in lines]
        other.circuit, other.sites = circuit_of(other._block), sites
        return other

    def by_round(self) -> tuple["SitedCircuit", Ints, Ints]:
        """With a copy of each site for each round. Also gives each copy's original and round."""
        numbers: dict[tuple[int, int], int] = {}
        lines = [
            (line, None if site is None else numbers.setdefault((site, when), len(numbers)))
            for when, own in enumerate(self.rounds())
            for line, site in own
        ]
        origins, rounds = np.array(list(numbers)).T
        return self.with_lines(lines, [self.sites[each] for each in origins]), origins, rounds

    def _cut_into_sites(self, instructions: list[Instruction]) -> Iterator[Instruction]:
        for each in with_channels(instructions):
            if isinstance(each, Instruction):
                self._owners.append(None)
                yield each
                continue
            line, qubits, operation, gate = each
            qubits = tuple(sorted(qubits)) if line.name == "DEPOLARIZE2" else qubits
            site = Site(operation, gate, qubits, line.name, line.arguments, line.tag)
            self._owners.append(self._numbers.setdefault(site, len(self._numbers)))
            yield line


def _unrolled(block: Block, owners: Iterator[int | None]) -> list[SitedLine]:
    lines: list[SitedLine] = []
    for each in block:
        if isinstance(each, Loop):
            lines += _unrolled(each.body, owners) * each.repetitions
        else:
            lines.append((each, next(owners)))
    return lines


def _with_untagged_loops(block: Block) -> Block:
    return [
        Loop(each.repetitions, "", _with_untagged_loops(each.body))
        if isinstance(each, Loop)
        else each
        for each in block
    ]
