"""Turns a shot's flags of lost results into probabilities for the errors of the loss's envelope.

An atom was lost after it was last seen, and before the first result that only its loss explains.
Each error of its envelope gets half the chance that the loss came at a time that causes it.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor._numba.decorators import kernel, step
from blockcolor.arrays import Bits, Flags, Floats, Ints
from blockcolor.gates.envelope import KINDS, Scars, effects_of, scars_of
from blockcolor.gates.lives import NO_RESULT, Lives
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import ErrorRun, Errors
from blockcolor.model.keys import ABSENT, equal_rows

# An atom may be lost before any visit, so that flags mean something if the circuit states no loss.
LEAST_CHANCE = 1e-12
# The model keeps this share of each loss that would be flagged. So a shot is still explained if a
# device misses a flag, while atoms that were seen add next to nothing to the noise.
UNFLAGGED_SHARE = 1e-3


class _Atoms(NamedTuple):
    """The lives and their envelopes, for the kernel.

    Attributes:
        starts: Where each life's visits start.
        results: For each visit, the result that reads the atom, or `NO_RESULT`.
        first_losses: For each visit, the chance that it is the first one missed.
        scar_starts: Where each life's scars start. Here the spot of a scar is its error.
        wrong_results: For each result, the error that flips it, or `ABSENT` if nothing reads it.
        resting: For each error, its probability in a shot with no flags.
    """

    starts: Ints
    results: Ints
    first_losses: Floats
    scar_starts: Ints
    scars: Scars
    wrong_results: Ints
    resting: Floats


class LossOdds:
    """Attributes:
    reads_atom: For each result, whether it can be lost. Heralds and padding cannot.
    """

    def __init__(self, lives: Lives, num_results: int) -> None:
        scars = scars_of(lives)
        effects = effects_of(lives, scars.spots)
        has_effect = np.flatnonzero(np.diff(effects[0].indptr) + np.diff(effects[1].indptr))
        errors, examples = equal_rows(effects, has_effect, np.ones(len(scars.spots)))
        results = lives.result_of_meeting[lives.meeting_of_visit]
        visits, kinds = np.divmod(scars.spots, len(KINDS))
        is_result = kinds == KINDS.index("result")
        wrong_results = np.full(num_results, ABSENT, dtype=np.int64)
        wrong_results[results[visits[is_result]]] = errors[is_result]
        self.reads_atom: Flags = np.isin(np.arange(num_results), results)

        scars = _joined(scars._replace(spots=errors), has_effect, lives.life_of_visit)
        first_losses = lives.first_losses + LEAST_CHANCE
        shares = np.where(_is_read_later(results, lives), UNFLAGGED_SHARE, 1)
        resting = scars.probabilities(first_losses * shares, len(examples))
        resting = np.maximum(resting, LEAST_CHANCE * UNFLAGGED_SHARE)
        scar_starts = np.searchsorted(lives.life_of_visit[scars.firsts], range(len(lives.starts)))
        self._atoms = _Atoms(
            lives.starts, results, first_losses, scar_starts, scars, wrong_results, resting
        )
        is_presumed = np.zeros(len(examples), dtype=bool)
        self._errors = Errors(effects[0][examples], effects[1][examples], resting, is_presumed)

    @property
    def num_errors(self) -> int:
        return len(self._atoms.resting)

    def added_to(self, model: ErrorModel) -> ErrorModel:
        """The envelope's errors come first."""
        run = ErrorRun(self._errors, np.empty(0, dtype=np.int64), np.empty((0, 0)))
        return dataclasses.replace(model, runs=(run, *model.runs))

    def probabilities(self, lost: Bits, num_errors: int) -> Any:
        """Sparse rows, with those of the envelope's errors that each shot's flags change."""
        biases = np.ones((len(lost), self.num_errors))
        _weaken_biases(self._atoms, np.array(lost, dtype=np.uint8, order="C"), biases)
        shots, errors = np.nonzero(biases < 1)
        resting = self._atoms.resting[errors]
        values = resting + (0.5 - resting) * (1 - biases[shots, errors])
        starts = np.searchsorted(shots, np.arange(len(lost) + 1))
        return scipy.sparse.csr_array((values, errors, starts), (len(lost), num_errors))


def _joined(scars: Scars, kept: Ints, life_of_visit: Ints) -> Scars:
    """Scars of one life with one effect are one error, wherever their times meet or overlap."""
    rows: list[list[int]] = []
    table = np.column_stack([life_of_visit[scars.firsts], *scars])[kept]
    for life, error, first, last in sorted(table.tolist()):
        if rows and rows[-1][:2] == [life, error] and first <= rows[-1][3] + 1:
            rows[-1][3] = max(rows[-1][3], last)
        else:
            rows.append([life, error, first, last])
    return Scars(*np.array(rows, dtype=np.int64).reshape(-1, 4).T[1:].copy())


def _is_read_later(results: Ints, lives: Lives) -> Flags:
    """For each visit, whether a result would show that the atom had missed it."""
    reads_before = np.concatenate([[0], np.cumsum(results != NO_RESULT)])
    return np.asarray(reads_before[lives.starts[lives.life_of_visit + 1]] > reads_before[:-1])


@kernel
def _weaken_biases(atoms: _Atoms, lost: Bits, biases: Floats) -> None:
    """Multiplies each shot's 1 - 2p of each error by the chance that no lost atom causes it."""
    num_lives = len(atoms.starts) - 1
    earliest = np.empty(num_lives, dtype=np.int64)
    blame, sums = np.empty(lost.shape[1]), np.empty(len(atoms.results) + 1)
    for shot in range(len(lost)):
        blame[:] = 0
        for life in range(num_lives):
            earliest[life] = _earliest_loss(atoms, life, lost[shot])
            _add_blame(atoms, life, earliest[life], blame)
        for life in range(num_lives):
            first, stop = earliest[life], atoms.starts[life + 1]
            if first == stop:
                continue
            total = _sum_times(atoms, life, first, blame, sums)
            for scar in range(atoms.scar_starts[life], atoms.scar_starts[life + 1]):
                low, high = max(atoms.scars.firsts[scar], first), atoms.scars.lasts[scar] + 1
                if low < high:
                    biases[shot, atoms.scars.spots[scar]] *= 1 - (sums[high] - sums[low]) / total
        for result in range(lost.shape[1]):
            if lost[shot, result] and atoms.wrong_results[result] != ABSENT:
                biases[shot, atoms.wrong_results[result]] = 0


@step
def _earliest_loss(atoms: _Atoms, life: int, lost: Bits) -> int:
    """The first visit after the atom was last seen, or its life's end if no flag follows that."""
    earliest, has_flag = atoms.starts[life + 1], False
    while earliest > atoms.starts[life]:
        result = atoms.results[earliest - 1]
        if result != NO_RESULT:
            if not lost[result]:
                break
            has_flag = True
        earliest -= 1
    return earliest if has_flag else atoms.starts[life + 1]  # type: ignore[no-any-return]


@step
def _add_blame(atoms: _Atoms, life: int, earliest: int, blame: Floats) -> None:
    """Adds to each flagged result the chance that this atom was lost in time to explain it."""
    chance = 0.0
    for visit in range(earliest, atoms.starts[life + 1]):
        chance += atoms.first_losses[visit]
        if atoms.results[visit] != NO_RESULT:
            blame[atoms.results[visit]] += chance


@step
def _sum_times(atoms: _Atoms, life: int, earliest: int, blame: Floats, sums: Floats) -> float:
    """Writes the running sum of the weights of the times of loss. Returns it with that of no loss.

    A time after a flagged result needs another atom to explain the flag, as only a product has.
    """
    chance, excuse = 0.0, 1.0
    sums[earliest] = 0
    for visit in range(earliest, atoms.starts[life + 1]):
        chance += atoms.first_losses[visit]
        sums[visit + 1] = sums[visit] + excuse * atoms.first_losses[visit]
        if atoms.results[visit] != NO_RESULT:
            excuse = min(excuse, blame[atoms.results[visit]] - chance)
    return float(sums[atoms.starts[life + 1]] + excuse * max(1 - chance, 0.0))
