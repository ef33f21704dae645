"""Maximum likelihood by the exact DP, where the frontier is narrow."""

import numpy as np

from blockcolor._numba.vectors import LANES
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.engine.solvers.solver import Solver
from blockcolor.frontier.exact import MIN_VECTOR_ODDS, rank_classes
from blockcolor.frontier.exact_logs import lightest_in_classes, rank_classes_in_logs
from blockcolor.frontier.order import face_order, frontier_widths, reversed_ranks
from blockcolor.frontier.trellis import Ranking, Trellis, shortest_cycles, table_bits, trellis_of
from blockcolor.model.lattice import Lattice, parities, sparse_bits
from blockcolor.model.problem import IMPOSSIBLE, Corrections, Problem, Seek, Shots, Verdicts
from blockcolor.model.span import any_corrections, span_of

# Planning runs in Python, and its time is quadratic in the number of faces and observables.
MAX_COLUMNS = 4096
# Only so many of the most promising sweep orders are planned in full.
PLANNED_ORDERS = 12
# The largest table takes 64 MB for 16 shots.
MAX_TABLE_BITS = 20
# A table is seldom more than this many bits narrower than the frontier.
MAX_SAVED_BITS = 4
# A lattice with so few faces is planned however wide its frontier is.
FEW_FACES = 64
# One call of the vector kernel handles this many table entries, in about a fifth of a second.
ENTRIES_PER_CALL = 2 * 10**9
# Gaps for each observable need the mass of every class. This many masses take 32 MB.
MASSES_PER_CALL = 2**22
# An entry takes this many times as long if the masses must be kept as logarithms.
LOG_SLOWDOWN = 100


class ExactSolver(Solver):
    def __init__(self, problem: Problem, trellis: Trellis) -> None:
        super().__init__(problem)
        self._trellis = trellis
        self._span = span_of(self.lattice)
        entries = int((2 ** trellis.steps["width"]).sum())
        self._shots_per_call = max(ENTRIES_PER_CALL // entries // LANES, 1) * LANES

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        references = any_corrections(self._span, shots.syndromes)
        best, gaps = self._rank(references, self._odds(shots), seek)
        return Verdicts(parities(references, self.lattice.homology) ^ self._flips(best), gaps)

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        references, odds = any_corrections(self._span, shots.syndromes), self._odds(shots)
        best, gaps = self._rank(references, odds, seek)
        weights = np.broadcast_to(-np.log(odds), references.shape)
        faces = lightest_in_classes(self._trellis, weights, references, best)
        return Corrections(sparse_bits(faces), gaps)

    def _odds(self, shots: Shots) -> Floats:
        """The odds of the faces: a row for each shot, or one row for all of them."""
        odds = np.maximum(np.exp(-self.lattice.weights), IMPOSSIBLE)[np.newaxis]
        if shots.odds is not None:
            odds = np.repeat(odds, len(shots.syndromes), axis=0)
            odds[shots.odds.nonzero()] = shots.odds.data
        return odds

    def _flips(self, entries: Ints) -> Bits:
        """The observables by which these entries of the last table differ from the reference."""
        class_flips = self._trellis.class_flips
        open_cycles = (entries[:, np.newaxis] >> np.arange(len(class_flips)) & 1).astype(np.uint8)
        return parities(open_cycles, class_flips)

    def _rank(self, references: Bits, odds: Floats, seek: Seek) -> tuple[Ints, Floats]:
        """Uses the vector kernel for shots whose odds fit it, and logarithms for the rest."""
        count, is_each = len(references), seek == Seek.EACH_OBSERVABLE
        best, gaps = np.zeros(count, np.int64), seek.gaps(count, self.lattice.num_observables, 0.0)
        fits = ((odds >= MIN_VECTOR_ODDS) | (odds <= IMPOSSIBLE)).all(axis=1)
        is_left = np.ones(count, dtype=bool)

        def take(rows: Ints, ranking: Ranking) -> None:
            best[rows], is_left[rows] = ranking.best, np.isnan(ranking.gaps)
            gaps[rows] = self._marginal_gaps(ranking) if is_each else ranking.gaps

        rows, size = np.flatnonzero(np.broadcast_to(fits, count)), self._shots_per_call
        if is_each:
            size = min(size, max(MASSES_PER_CALL >> len(self._trellis.class_flips), 1))
        for start in range(0, len(rows), size):
            own = rows[start : start + size]
            own_odds = odds[own] if len(odds) > 1 else odds
            take(own, rank_classes(self._trellis, own_odds, references[own], with_masses=is_each))
        if len(rows := np.flatnonzero(is_left)):
            weights = -np.log(np.broadcast_to(odds, references.shape)[rows])
            take(rows, rank_classes_in_logs(self._trellis, weights, references[rows]))
        return best, gaps

    def _marginal_gaps(self, ranking: Ranking) -> Floats:
        """For each observable, the classes that agree with the best against those that do not."""
        flips = self._flips(np.arange(ranking.masses.shape[1]))
        with np.errstate(divide="ignore", invalid="ignore"):
            masses = np.exp(ranking.masses - ranking.masses.max(axis=1, keepdims=True))
            gaps = np.log(masses @ (1 - flips)) - np.log(masses @ flips)
        signed: Floats = np.maximum(np.where(flips[ranking.best], -gaps, gaps), 0.0)
        return signed


def is_plannable(lattice: Lattice) -> bool:
    return 0 < lattice.num_faces <= MAX_COLUMNS - lattice.num_observables


def affordable_trellis(lattice: Lattice, candidates: list[Ints], entries: float) -> Trellis | None:
    """The cheapest trellis along the candidate rankings, if a shot costs at most `entries`."""
    if np.exp(-lattice.weights.max()) < MIN_VECTOR_ODDS:
        entries /= LOG_SLOWDOWN**0.5  # Pruned sweeps are at their worst on such weights, too.

    def frontier_entries(ranks: Ints) -> float:
        return float(np.exp2(np.minimum(frontier_widths(lattice, ranks), 99)).sum())

    both_ways = [each for ranks in candidates for each in (ranks, reversed_ranks(ranks))]
    plans = []
    for ranks in sorted(both_ways, key=frontier_entries)[:PLANNED_ORDERS]:
        if lattice.num_faces > FEW_FACES and frontier_entries(ranks) > entries * 2**MAX_SAVED_BITS:
            break
        order = face_order(lattice, ranks)
        cycles = shortest_cycles(lattice, order)
        bits = table_bits(cycles, lattice.num_faces)
        cost = sum(1 << each for each in bits)
        if cost <= entries and max(bits) <= MAX_TABLE_BITS:
            plans.append((cost, order, cycles))
    if not plans:
        return None
    _, order, cycles = min(plans, key=lambda plan: plan[0])
    return trellis_of(lattice, order, cycles)
