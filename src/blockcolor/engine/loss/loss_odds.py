"""A model with the errors that lost atoms can cause, and each shot's probabilities for those."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Flags, Ints
from blockcolor.engine.loss.evidence import FaceEvidence, belief_graph
from blockcolor.engine.loss.loss_times import AtomTables, Inference, Suspicions, weaken_biases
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


class LossOdds:
    """Attributes:
    model: The envelope's errors, as they are in a shot with no flags, and then the given model's.
    num_errors: How many are the envelope's.
    reads_atom: For each result, whether it can be lost. Heralds and padding cannot.
    inference: How the times of loss are inferred.
    """

    def __init__(self, lives: Lives, num_results: int, others: ErrorModel) -> None:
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
        self.num_errors = count = len(examples)

        scars = _joined(scars._replace(spots=errors), has_effect, lives.life_of_visit)
        first_losses = lives.first_losses + LEAST_CHANCE
        shares = np.where(_is_read_later(results, lives), UNFLAGGED_SHARE, 1)
        resting = scars.probabilities(first_losses * shares, count)
        self._resting = np.maximum(resting, LEAST_CHANCE * UNFLAGGED_SHARE)
        own = Errors(
            effects[0][examples], effects[1][examples], self._resting, np.zeros(count, dtype=bool)
        )
        run = ErrorRun(own, np.empty(0, dtype=np.int64), np.empty((0, 0)))
        self.model = dataclasses.replace(others, runs=(run, *others.runs))

        merging = self.model.merging
        self._graph, faces = belief_graph(merging.lattice, merging.face_of_error[:count])
        scar_starts = np.searchsorted(lives.life_of_visit[scars.firsts], range(len(lives.starts)))
        self._atoms = AtomTables(
            lives.starts, results, first_losses, scar_starts, scars, wrong_results, faces
        )
        self.inference = Inference()

    def probabilities(self, syndromes: Bits, lost: Bits) -> Any:
        """Sparse rows, with those of the model's errors that each shot's flags change."""
        biases = np.ones((len(lost), self.num_errors))
        shots = syndromes, np.array(lost, dtype=np.uint8, order="C")
        scratch = Suspicions.sized_for(self._atoms), FaceEvidence.sized_for(self._graph)
        weaken_biases(self._atoms, self._graph, self.inference, shots, scratch, biases)
        rows, errors = np.nonzero(biases < 1)
        resting = self._resting[errors]
        values = resting + (0.5 - resting) * (1 - biases[rows, errors])
        starts = np.searchsorted(rows, np.arange(len(lost) + 1))
        return scipy.sparse.csr_array((values, errors, starts), (len(lost), self.model.num_errors))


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
