"""Samples a circuit that loses atoms, exactly.

A skipped gate is no Pauli error, so Stim's frame simulator cannot follow it. Each shot instead
draws its losses first, and Stim's tableau simulator runs the circuit that they leave. That circuit
is cut out of the whole one's text, which is far quicker than a call for each gate.
"""

import itertools
from typing import NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Flags, Ints
from blockcolor.gates.circuit_text import Instruction, gate_data
from blockcolor.gates.lives import NO_RESULT, Lives, lives_of
from blockcolor.gates.loss_marks import has_loss

# Shots times visits, in the losses that are drawn at once.
_ENTRIES_PER_DRAW = 2**22
# From this many shots with the same losses, Stim's bulk sampler repays its set-up.
_MIN_BULK_SHOTS = 4
_SILENT = ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK", "QUBIT_COORDS", "I_ERROR", "II_ERROR")


class LossyShots(NamedTuple):
    """Boolean arrays with a row for each shot.

    Attributes:
        events: The detection events, with a random bit in place of each lost result.
        flips: The observables that flipped, from the same bits.
        lost: For each result in the measurement record, whether an atom that it reads was lost.
    """

    events: Flags
    flips: Flags
    lost: Flags


class LossSampler:
    """Prepares a circuit once, for any number of batches."""

    def __init__(self, circuit: stim.Circuit, seed: int | None = None) -> None:
        if not isinstance(circuit, stim.Circuit):
            raise ValueError(f"Expected a stim.Circuit, but got {type(circuit).__name__}.")
        has_loss(circuit)  # For its warning of misspelt loss.
        lives = lives_of(circuit)
        _check_observables(lives.lines)
        self._rng, self._text = np.random.default_rng(seed), _CutText(lives)
        self._converter, self._width = circuit.compile_m2d_converter(), circuit.num_measurements
        self._chances, self._meetings = lives.chances, lives.meeting_of_visit
        self._ends = lives.starts[lives.life_of_visit + 1]
        self._results = lives.result_of_meeting

    def sample(self, shots: int) -> LossyShots:
        results, lost = np.zeros((2, shots, self._width), dtype=bool)
        for losses, rows in self._shots_by_losses(shots).items():
            missed = self._missed_meetings(losses)
            read = self._results[missed]
            lost[np.array(rows)[:, np.newaxis], read[read != NO_RESULT]] = True
            results[rows] = self._run(self._text.without(missed), len(rows))
        events, flips = self._converter.convert(measurements=results, separate_observables=True)
        return LossyShots(events, flips, lost)

    def _shots_by_losses(self, shots: int) -> dict[tuple[int, ...], list[int]]:
        """A loss is named by the first visit that it prevents."""
        found: dict[tuple[int, ...], list[int]] = {}
        size = max(_ENTRIES_PER_DRAW // max(len(self._chances), 1), 1)
        for start in range(0, shots, size):
            draws = self._rng.random((min(size, shots - start), len(self._chances)))
            for row, is_lost in enumerate(draws < self._chances, start):
                found.setdefault(tuple(is_lost.nonzero()[0].tolist()), []).append(row)
        return found

    def _missed_meetings(self, losses: tuple[int, ...]) -> Ints:
        is_missed = np.zeros(len(self._results), dtype=bool)
        for visit in losses:
            is_missed[self._meetings[visit : self._ends[visit]]] = True
        return is_missed.nonzero()[0]

    def _run(self, circuit: stim.Circuit, shots: int) -> Flags | list[list[bool]]:
        if shots >= _MIN_BULK_SHOTS:
            return np.asarray(circuit.compile_sampler(seed=self._seed()).sample(shots))
        simulators = [stim.TableauSimulator(seed=self._seed()) for _ in range(shots)]
        for each in simulators:
            each.do_circuit(circuit)
        return [each.current_measurement_record() for each in simulators]

    def _seed(self) -> int:
        return int(self._rng.bit_generator.random_raw())


class _CutText:
    """The circuit's text, with the span of each meeting and what stands there if it is missed."""

    def __init__(self, lives: Lives) -> None:
        by_line = itertools.groupby(lives.meetings, key=lambda each: each.line)
        met = {line: {each.targets for each in own} for line, own in by_line}
        pieces: list[str] = []
        self._cuts: list[tuple[int, int, str]] = []
        length = 0
        for place, line in enumerate(lives.lines):
            if line.name in _SILENT:
                continue
            head = f"\n{line._replace(tag='', targets=())}"
            pieces.append(head)
            length += len(head)
            for targets in line.groups if place in met else [line.targets]:
                pieces.append(" " + " ".join(targets))
                start, length = length, length + len(pieces[-1])
                if targets in met.get(place, ()):
                    self._cuts.append((start, length, _stand_in(line, targets, head)))
        self._text = "".join(pieces)

    def without(self, meetings: Ints) -> stim.Circuit:
        pieces, kept = list[str](), 0
        for meeting in meetings.tolist():
            start, stop, stand_in = self._cuts[meeting]
            pieces += (self._text[kept:start], stand_in)
            kept = stop
        return stim.Circuit("".join([*pieces, self._text[kept:]]))


def _stand_in(line: Instruction, targets: tuple[str, ...], head: str) -> str:
    """A lost result is drawn within the circuit, since feedback may read it."""
    gate = gate_data(line.name)
    if not gate.produces_measurements:
        return ""
    reset = f"\n{line.name[1:]} {targets[0].lstrip('!')}" if gate.is_reset else ""
    return f"\nMPAD(0.5) 0{reset}{head}"


def _check_observables(lines: list[Instruction]) -> None:
    for line in lines:
        if line.name == "OBSERVABLE_INCLUDE" and any("rec" not in each for each in line.targets):
            raise ValueError(
                f"With atom loss an observable must be made of results, but the circuit has "
                f"{line}. Measure those Paulis with MPP, and include its result."
            )
