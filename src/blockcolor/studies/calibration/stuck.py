"""Finds the detectors that no noise can explain, and the qubits whose readout is behind them.

A qubit that always gives one result silences the detectors that compare only its own results. A
detector that needs its true result fires at random. A fit that believed either would blame the
qubits nearby, so it leaves them out.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.special
import stim

from blockcolor.arrays import Flags, Floats
from blockcolor.gates.abridgement import Abridgement
from blockcolor.gates.circuit_text import (
    Instruction,
    block_of,
    circuit_of,
    gate_data,
    is_measurement,
    rewritten,
)
from blockcolor.studies.calibration.counting import Counts

# Silence counts once this many events were due. Even a very good qubit gives some of them.
SILENT_EVENTS = 60
# A detector is random if it fires at least this often, and over twice as often as was due.
RANDOM_RATE = 0.45
# The Poisson deviance from what was due, beyond which that is not chance.
RANDOM_DEVIANCE = 15
# Silence in more than this share, and more than two, is a kind of fault that the device lacks.
MAX_SILENT_SHARE = 0.25
LISTED = 8


class Stuck(NamedTuple):
    """Attributes:
    qubits: Those whose results say nothing.
    suspects: Those too, and any of which the events show only that one or another is stuck.
    detectors: For each detector, whether the fit must leave it out.
    remarks: Sentences that name them.
    """

    qubits: tuple[int, ...]
    suspects: tuple[int, ...]
    detectors: Flags
    remarks: list[str]


def stuck_in(abridgement: Abridgement, chances: Floats, seen: Counts) -> Stuck:
    """`chances` says how often the guess has each detector fire."""
    is_out, rates = np.zeros(len(chances), dtype=bool), seen.singles / max(seen.shots, 1)
    if not (chances > 0).any():
        return Stuck((), (), is_out, [])
    # The guess may be far off for the whole chip, so it is scaled to the typical detector.
    due = seen.shots * np.minimum(
        chances * np.median(rates[chances > 0] / chances[chances > 0]), 0.5
    )
    is_random = (rates >= RANDOM_RATE) & (seen.singles > 2 * due) & (due > 0)
    is_random &= scipy.special.kl_div(seen.singles, due) > RANDOM_DEVIANCE
    readers = _readers(abridgement)
    is_alone, is_silent = readers.sum(axis=1) == 1, seen.singles == 0
    is_own = is_alone & is_silent
    candidates = int(np.count_nonzero(is_alone @ readers))
    is_silenced = _if_few((due * is_own) @ readers > SILENT_EVENTS, candidates)
    is_broken = is_random | (is_own & (readers @ is_silenced > 0))
    groups, remarks = [], []
    while (is_left := is_broken & ~is_out).any():
        shares = is_broken.astype(float) @ readers / np.maximum(readers.sum(axis=0), 1)
        merits = (is_left.astype(float) @ readers) * shares * (shares >= 0.5)
        if not merits.any():
            break
        suspects = np.flatnonzero(merits == merits.max())
        is_read = readers[:, suspects].sum(axis=1) > 0
        silent, loud = (np.count_nonzero(is_read & is_broken & e) for e in (~is_random, is_random))
        remarks.append(
            f"The readout of {' or '.join(f'qubit {each}' for each in suspects)} is stuck or dead: "
            f"of its {is_read.sum()} detectors, {silent} never fire, and {loud} fire at random or "
            "always. The fit leaves them all out, and the fitted circuit takes those results to be "
            "random."
        )
        groups.append(suspects.tolist())
        is_out |= is_read
    for verb, is_lone in (
        ("never fire", _if_few(is_silent & (due > SILENT_EVENTS) & ~is_out, len(due))),
        ("fire at random or always", is_random),
    ):
        if len(lone := np.flatnonzero(is_lone & ~is_out)):
            names = ", ".join(f"D{each}" for each in lone[:LISTED])
            more = f", and {len(lone) - LISTED} more" * (len(lone) > LISTED)
            remarks.append(f"The fit leaves out stuck detectors, which {verb}: {names}{more}.")
            is_out |= is_lone
    qubits = sorted(each[0] for each in groups if len(each) == 1)
    return Stuck(tuple(qubits), tuple(q for each in groups for q in each), is_out, remarks)


def with_random_results(circuit: stim.Circuit, qubits: tuple[int, ...]) -> stim.Circuit:
    """Each result of these qubits is wrong half of the time, so that a decoder ignores it."""

    def edit(lines: list[Instruction]) -> Iterator[Instruction]:
        for line in lines:
            if not is_measurement(line.name):
                yield line
                continue
            for group in line.groups:
                is_stuck = len(own := line.acted_on(group)) == 1 and own[0] in qubits
                yield line._replace(targets=group, arguments=(0.5,) if is_stuck else line.arguments)

    return circuit_of(rewritten(block_of(circuit), edit)) if qubits else circuit


def _if_few(is_silent: Flags, total: int) -> Flags:
    return np.asarray(is_silent & (is_silent.sum() <= max(MAX_SILENT_SHARE * total, 2)))


def _readers(abridgement: Abridgement) -> Any:
    """A sparse table of shape (detectors, qubits): whether a detector reads a qubit's results."""
    sited = abridgement.sited
    results: list[tuple[int, ...]] = []
    table = scipy.sparse.lil_array((sited.circuit.num_detectors, sited.circuit.num_qubits))
    detector = 0
    for line, _ in (each for lines in sited.rounds() for each in lines):
        if gate_data(line.name).produces_measurements:
            results += [line.acted_on(g) if is_measurement(line.name) else () for g in line.groups]
        elif line.name == "DETECTOR":
            for target in line.targets:
                if len(own := results[int(target.removeprefix("rec[")[:-1])]) == 1:
                    table[detector, own[0]] = 1
            detector += 1
    return table.tocsr()[abridgement.twins]
