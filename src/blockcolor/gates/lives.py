"""A circuit as the lives of its atoms. A life runs from one reset of a qubit to the next.

The loss of an atom shows only at a meeting: an operation that it shares with other atoms, or that
reads it. So all that matters of a loss is the first meeting that the atom misses.
"""

import itertools
from typing import NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Floats, Ints
from blockcolor.gates.circuit_text import Instruction, gate_data, is_operation, qubits_in
from blockcolor.gates.loss_marks import loss_in
from blockcolor.model.limits import check_circuit

NO_RESULT = -1


class Meeting(NamedTuple):
    """One group of the targets of a line, and the place of its result in the record."""

    line: int
    group: int
    targets: tuple[str, ...]
    result: int


class Visit(NamedTuple):
    """One atom's part in a meeting.

    Attributes:
        chance: That the atom is lost since its last visit, if it was there for that one.
        turns: The gates on the atom alone since then, those with a classical control too.
    """

    meeting: int
    qubit: int
    chance: float
    turns: tuple[str, ...]


class Lives(NamedTuple):
    """Attributes:
    lines: The circuit, with its loops unrolled.
    visits: Life after life, each in the order of time.
    starts: Where each life starts among the visits, and where the last one ends.
    """

    lines: list[Instruction]
    meetings: list[Meeting]
    visits: list[Visit]
    starts: Ints

    @property
    def chances(self) -> Floats:
        return np.array([each.chance for each in self.visits], dtype=np.float64)

    @property
    def first_losses(self) -> Floats:
        """For each visit, the chance that it is the first one that its atom misses."""
        chances = self.chances
        for start, stop in itertools.pairwise(self.starts):
            chances[start + 1 : stop] *= np.cumprod(1 - chances[start : stop - 1])
        return chances

    @property
    def life_of_visit(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def meeting_of_visit(self) -> Ints:
        return np.array([each.meeting for each in self.visits], dtype=np.int64)

    @property
    def result_of_meeting(self) -> Ints:
        return np.array([each.result for each in self.meetings], dtype=np.int64)


class _Atom:
    """A life so far."""

    def __init__(self) -> None:
        self.visits: list[Visit] = []
        self.chance = 0.0
        self.turns: tuple[str, ...] = ()

    def visit(self, meeting: int, qubit: int) -> None:
        self.visits.append(Visit(meeting, qubit, self.chance, self.turns))
        self.chance, self.turns = 0.0, ()


def lives_of(circuit: stim.Circuit) -> Lives:
    check_circuit(circuit)
    lines = [Instruction.of(each) for each in circuit.flattened()]
    atoms = [_Atom() for _ in range(circuit.num_qubits)]
    ended: list[_Atom] = []
    meetings: list[Meeting] = []
    record = itertools.count()
    for place, line in enumerate(lines):
        gate, chance = gate_data(line.name), loss_in(line)
        acts, reads = is_operation(line.name) and line.name != "II", gate.produces_measurements
        for group, targets in enumerate(line.groups if acts or reads or chance else ()):
            result = next(record) if reads else NO_RESULT
            qubits = dict.fromkeys(line.acted_on(targets))
            if chance:
                atom = atoms[int(targets[0])]
                atom.chance += (1 - atom.chance) * chance
            elif acts and (reads or len(qubits) > 1):
                for qubit in qubits:
                    atoms[qubit].visit(len(meetings), qubit)
                meetings.append(Meeting(place, group, targets, result))
            elif gate.is_unitary:
                for qubit in qubits_in(targets):
                    atoms[qubit].turns += (line.name,)
            for qubit in qubits if gate.is_reset else ():
                ended.append(atoms[qubit])
                atoms[qubit] = _Atom()
    lives = [each.visits for each in (*ended, *atoms) if each.visits]
    starts = np.cumsum([0, *map(len, lives)], dtype=np.int64)
    return Lives(lines, meetings, [each for life in lives for each in life], starts)
