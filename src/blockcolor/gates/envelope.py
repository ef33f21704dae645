"""The Pauli errors that stand for a lost atom: its envelope (Liu and others, arXiv:2603.04156).

A CZ does nothing if one of its atoms is in |0>, and every controlled gate has such a state, on an
axis of its own. So to skip a run of gates with one axis is to reset the atom before them, and a
reset does no more than random Pauli errors do. A lost atom thus takes a flip when it is lost, a
dephasing for each run of gates that it misses, and a random bit for each result that reads it.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim

from blockcolor.arrays import Floats, Ints, SparseBits
from blockcolor.gates.circuit_text import Instruction, circuit_of, gate_data, qubits_in
from blockcolor.gates.lives import NO_RESULT, Lives, Meeting, lives_of
from blockcolor.gates.loss_marks import has_loss
from blockcolor.model.dem import dem_from_circuit, numbered_model
from blockcolor.model.lattice import sparse_bits

# The kinds of scar. A visit's Pauli errors come just before its meeting.
KINDS = ("X", "Y", "Z", "result")
_FLIP_OF_AXIS = {"X": "Z", "Y": "X", "Z": "X"}


class Scars(NamedTuple):
    """Errors that each happen half the time, if their atom was lost early enough.

    Attributes:
        spots: What goes wrong: `len(KINDS)` times a visit, plus the place of its kind.
        firsts: With `lasts`, the visits of which the atom's first missed one must be.
    """

    spots: Ints
    firsts: Ints
    lasts: Ints

    def probabilities(self, first_losses: Floats, num_spots: int) -> Floats:
        """That of an error at each spot, given that of each visit being the first one missed."""
        sums = np.concatenate([[0], np.cumsum(first_losses)])
        chances = np.clip(sums[self.lasts + 1] - sums[self.firsts], 0, 1)
        with np.errstate(divide="ignore"):
            log_biases = np.bincount(self.spots, np.log1p(-chances), num_spots)
        return np.asarray(-np.expm1(log_biases) / 2)


def scars_of(lives: Lives) -> Scars:
    visit_of = {(each.meeting, each.qubit): place for place, each in enumerate(lives.visits)}
    rows = [
        (len(KINDS) * visit_of[meeting, qubit] + KINDS.index(kind), first, last)
        for start, stop in itertools.pairwise(lives.starts.tolist())
        for meeting, qubit, kind, first, last in _scars_of_life(lives, start, stop)
    ]
    return Scars(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)


def _scars_of_life(lives: Lives, start: int, stop: int) -> Iterator[tuple[int, int, str, int, int]]:
    held = ""  # The signed axis along which the atom was last reset, as gates have turned it.
    for visit in range(start, stop):
        number, qubit, _, turns = lives.visits[visit]
        meeting = lives.meetings[number]
        name, qubits = lives.lines[meeting.line].name, qubits_in(meeting.targets)
        axis = _control_axis(name, qubits.index(qubit))
        held = functools.reduce(_turned, turns, held)
        if not axis:
            for other, kind in _skipped(name, meeting, qubit):
                yield number, other, kind, start, visit
        else:
            yield number, qubit, axis, visit if held == f"+{axis}" else start, visit
            # After a run on another axis, that run's dephasing is the flip that this one needs.
            is_flipped = held in ("", f"-{axis}")
            yield number, qubit, _FLIP_OF_AXIS[axis], start if is_flipped else visit, visit
        held = axis and f"+{axis}"


@functools.cache
def _control_axis(name: str, place: int) -> str:
    """The Pauli on that qubit in whose +1 state the gate does nothing, if there is one."""
    if not (gate_data(name).is_unitary and gate_data(name).is_two_qubit_gate):
        return ""
    changes = _changes(name)
    for axis in "XYZ":
        own = stim.PauliString(f"{axis}_"[:: 1 - 2 * place])
        if all(each in (own, stim.PauliString(2)) for each in changes[1 - place]) and (
            gate_data(name).tableau(own) == own
        ):
            return axis
    return ""


@functools.cache
def _changes(name: str) -> list[list[stim.PauliString]]:
    """For each qubit of a two-qubit gate, the factors that its X and its Z gain."""
    paulis = [[stim.PauliString(f"{p}_"[::order]) for p in "XZ"] for order in (1, -1)]
    return [[each * gate_data(name).tableau(each) for each in own] for own in paulis]


@functools.cache
def _turned(held: str, name: str) -> str:
    """Feedback may or may not be applied, so it leaves the sign in doubt."""
    if not held or not gate_data(name).is_single_qubit_gate:
        return held and f"-{held[1]}"
    return str(gate_data(name).tableau(stim.PauliString(held)))


def _skipped(name: str, meeting: Meeting, qubit: int) -> set[tuple[int, str]]:
    """Errors whose products can undo an operation that has no control."""
    if meeting.result != NO_RESULT:
        return {(qubit, "result")}
    if not gate_data(name).is_two_qubit_gate:
        factors = meeting.targets[0].replace("!", "").split("*")
        return {(int(each[1:]), each[0]) for each in factors}
    return {
        (other, "_XYZ"[change[place]])
        for change in itertools.chain(*_changes(name))
        for place, other in enumerate(qubits_in(meeting.targets))
        if change[place]
    }


def effects_of(lives: Lives, spots: Ints) -> tuple[SparseBits, SparseBits]:
    """The detectors and the observables that each of these spots flips."""
    owners = _shared_spots(lives, spots)
    probe = _written(lives, dict.fromkeys(owners.tolist(), 0.1), is_probe=True)
    model, found = numbered_model(dem_from_circuit(probe))
    places = (np.ones(len(found), dtype=np.uint8), (found, np.arange(len(found))))
    placing = scipy.sparse.csr_array(places, (len(KINDS) * len(lives.visits), len(found)))[owners]
    detectors, observables = (sparse_bits(placing @ each) for each in model.errors()[:2])
    return detectors, observables


def with_loss_averaged(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit with independent errors in place of loss, for a decoder that gets no flags."""
    if not has_loss(circuit):
        return circuit
    lives = lives_of(circuit)
    scars = scars_of(lives)
    spots, owners = np.unique(_shared_spots(lives, scars.spots), return_inverse=True)
    probabilities = scars._replace(spots=owners).probabilities(lives.first_losses, len(spots))
    chances = zip(spots.tolist(), probabilities.tolist(), strict=True)
    return _written(lives, {spot: chance for spot, chance in chances if chance}, is_probe=False)


def _shared_spots(lives: Lives, spots: Ints) -> Ints:
    """The atoms of a product share one result, which goes by the first visit to it."""
    visits, kinds = np.divmod(spots, len(KINDS))
    meetings = lives.meeting_of_visit
    firsts = np.unique(meetings, return_index=True)[1][meetings[visits]]
    return np.where(kinds == KINDS.index("result"), len(KINDS) * firsts + kinds, spots)


def _written(lives: Lives, chances: dict[int, float], *, is_probe: bool) -> stim.Circuit:
    """With an error at each spot. A probe has no other noise, and each spot's number for a tag."""
    at_meeting: dict[int, list[int]] = {}
    for spot in chances:
        at_meeting.setdefault(lives.visits[spot // len(KINDS)].meeting, []).append(spot)
    numbers = {(each.line, each.group): k for k, each in enumerate(lives.meetings)}
    met = {each.line for each in lives.meetings}
    lines: list[Instruction] = []
    for place, line in enumerate(lives.lines):
        gate = gate_data(line.name)
        if is_probe and (gate.is_noisy_gate or gate.produces_measurements):
            if not gate.produces_measurements:
                continue
            line = line._replace(arguments=(0.0,) * len(line.arguments))
        for group, targets in enumerate(line.groups if place in met else [line.targets]):
            own = line._replace(tag="", targets=targets)
            for spot in at_meeting.get(numbers.get((place, group), -1), ()):
                visit, kind = divmod(spot, len(KINDS))
                tag, chance = str(spot) * is_probe, chances[spot]
                if KINDS[kind] == "result":
                    wrong = chance + sum(own.arguments) * (1 - 2 * chance)
                    own = own._replace(tag=tag, arguments=(wrong,))
                else:
                    qubit = (str(lives.visits[visit].qubit),)
                    lines.append(Instruction(f"{KINDS[kind]}_ERROR", tag, (chance,), qubit))
            lines.append(own)
    return circuit_of(list(lines))
