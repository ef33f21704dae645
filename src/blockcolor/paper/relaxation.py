"""Lower bounds on OPT from linear programming, and integer programming where they fall short.

The relaxation is Feldman, Wainwright and Karger's: the faces at each vertex lie in the convex hull
of the sets with the right parity. Its inequalities, called cuts, are added only when they are
violated (Taghavi and Siegel). Further cuts come from sums of several vertices' parity checks, which
are found by Gaussian elimination (Zhang and Siegel).
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse

from blockcolor.arrays import Bits, Floats, SparseBits
from blockcolor.model.lattice import Lattice, parities, sparse_bits
from blockcolor.model.span import span_of_rows, unexplained

# A value this near to 0 or 1 counts as whole, and a smaller violation of a cut is ignored.
TOLERANCE = 1e-6
# Rounds of cuts cost less than branching, until they stop raising the bound.
MAX_ROUNDS = 60
STALLED_ROUNDS = 6
# Larger sums of vertices make dense cuts, which slow the solver more than they raise the bound.
MAX_SUM = 24
# The solver's tolerances are absolute, so the heaviest face is scaled to weigh this.
HEAVIEST = 1e3


class Cuts(NamedTuple):
    """Inequalities `matrix @ x <= limits` that every correction x meets."""

    matrix: Any
    limits: Floats


class Relaxed(NamedTuple):
    """The result of one round of linear programming.

    Attributes:
        bound: A lower bound on OPT.
        lightest: The relaxation's answer, if that is a correction.
        penalties: The reduced costs. Taking a face with a positive one raises the bound by that
            much, and so does leaving out a face with a negative one.
    """

    bound: float
    lightest: Bits | None
    penalties: Floats


def relaxations(lattice: Lattice, syndrome: Bits) -> Iterator[Relaxed]:
    """Ever tighter relaxations, until one is solved by a correction or they stop improving."""
    stars, (costs, unit) = sparse_bits(lattice.faces.T), _costs(lattice)
    cuts = _violated(stars, syndrome, np.zeros(lattice.num_faces))
    bounds = [-np.inf] * STALLED_ROUNDS
    for _ in range(MAX_ROUNDS):
        result = _solved(scipy.optimize.linprog, costs, *cuts, bounds=(0, 1), method="highs-ds")
        # Any multipliers give a true bound, so this one does not rest on the solver's accuracy.
        multipliers = np.minimum(result.ineqlin.marginals, 0)
        reduced = costs - multipliers @ cuts.matrix
        bounds.append(unit * float(multipliers @ cuts.limits + np.minimum(reduced, 0).sum()))
        new = _violated(stars, syndrome, result.x)
        rounded = (result.x > 0.5).astype(np.uint8)
        is_whole = not len(new.limits) and np.abs(result.x - rounded).max() < TOLERANCE
        yield Relaxed(bounds[-1], rounded if is_whole else None, unit * reduced)
        if is_whole or bounds[-1] <= bounds[-1 - STALLED_ROUNDS] * (1 + TOLERANCE):
            return
        sums = _isolating_sums(stars, result.x)
        more = _violated(sparse_bits(sums @ stars), parities(syndrome, sums.T), result.x)
        if not len(new.limits) + len(more.limits):
            return
        is_kept = result.slack < TOLERANCE
        cuts = Cuts(cuts.matrix[is_kept], cuts.limits[is_kept])
        matrices, limits = zip(cuts, new, more, strict=True)
        cuts = Cuts(scipy.sparse.vstack(matrices, format="csr"), np.concatenate(limits))


def branched(
    lattice: Lattice, syndrome: Bits, relaxed: Relaxed, ceiling: float, epsilon: float
) -> tuple[Bits | None, float]:
    """Seeks a correction lighter than `ceiling` by integer programming, in up to exponential time.

    Returns:
        A correction or None, and a lower bound on OPT. Either the bound is `ceiling`, or the
            correction weighs at most 1 + epsilon times the bound.
        is within 1 + epsilon of it.
    """
    costs, unit = _costs(lattice)
    room = ceiling - relaxed.bound
    is_taken, is_open = relaxed.penalties < -room, np.abs(relaxed.penalties) <= room
    # The solver also reports "infeasible" for a problem that it rejects, so that report proves no
    # bound. We test for a solution ourselves.
    left = syndrome ^ parities(is_taken.astype(np.uint8), lattice.faces)
    if unexplained(span_of_rows(lattice.faces[is_open]), left[np.newaxis])[0]:
        return None, ceiling
    pairs = (np.diff(lattice.faces_of_vertex.starts) - syndrome) // 2
    costs = np.concatenate([costs, np.zeros(len(pairs))])
    parity = scipy.sparse.hstack([lattice.faces.T, -2 * scipy.sparse.eye_array(len(pairs))])
    result = _solved(
        scipy.optimize.milp,
        costs,
        integrality=1,
        bounds=(np.append(is_taken, 0 * pairs), np.append(is_taken | is_open, pairs)),
        constraints=scipy.optimize.LinearConstraint(parity, syndrome, syndrome),
        options={"mip_rel_gap": 1 - 1 / (1 + epsilon)},
    )
    found = (result.x[: lattice.num_faces] > 0.5).astype(np.uint8)
    return found, min(unit * result.mip_dual_bound, ceiling)


def _costs(lattice: Lattice) -> tuple[Floats, float]:
    """The weights as the solver takes them, and what a cost of 1 weighs."""
    unit = float(lattice.weights.max()) / HEAVIEST
    return lattice.weights / unit, unit


def _violated(checks: SparseBits, targets: Bits, x: Floats) -> Cuts:
    """A cut for each check where x is within L1 distance 1 of a set with the wrong parity."""
    is_used = np.diff(checks.indptr) > 0
    checks, targets = checks[is_used], targets[is_used]
    values, firsts = x[checks.indices], checks.indptr[:-1]
    rows = np.repeat(np.arange(len(firsts)), np.diff(checks.indptr))
    is_in = values > 0.5
    is_right = np.bincount(rows, is_in, len(firsts)) % 2 == targets
    is_in[np.lexsort((np.abs(values - 0.5), rows))[firsts[is_right]]] ^= True
    is_near = np.bincount(rows, np.abs(is_in - values), len(firsts)) < 1 - TOLERANCE
    signs = scipy.sparse.csr_array((2.0 * is_in - 1, checks.indices, checks.indptr), checks.shape)
    return Cuts(signs[is_near], np.bincount(rows, is_in, len(firsts))[is_near] - 1.0)


def _isolating_sums(stars: SparseBits, x: Floats) -> SparseBits:
    """Sets of vertices whose summed checks have few fractional faces, and so often give a cut."""
    doubts = np.minimum(x, 1 - x)
    fractional = np.argsort(-doubts, kind="stable")[: np.count_nonzero(doubts > TOLERANCE)]
    columns = stars[:, fractional].tocsc()
    holders = [set(each.tolist()) for each in np.split(columns.indices, columns.indptr[1:-1])]
    rows: dict[int, set[int]] = {}
    for column, vertices in enumerate(holders):
        for vertex in vertices:
            rows.setdefault(vertex, set()).add(column)
    sums, unused = {vertex: {vertex} for vertex in rows}, set(rows)
    for vertices in holders:
        if candidates := vertices & unused:
            pivot = min(candidates, key=lambda vertex: (len(sums[vertex]), vertex))
            unused.remove(pivot)
            others = vertices - {pivot}
            for other in others:
                rows[other] ^= rows[pivot]
                sums[other] ^= sums[pivot]
            for column in rows[pivot]:
                holders[column] ^= others
    found = [sorted(each) for each in sums.values() if 1 < len(each) <= MAX_SUM]
    members = np.array([vertex for each in found for vertex in each], dtype=np.int32)
    entries = np.ones(len(members), np.uint8), members, np.cumsum([0, *map(len, found)])
    return scipy.sparse.csr_array(entries, shape=(len(found), stars.shape[0]))


def _solved(solver: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Runs a solver in another thread, so that this one can still respond to Ctrl-C."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(solver(*arguments, **options))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    result = future.result()
    if not result.success:
        raise RuntimeError(f"scipy's solver could not certify a correction: {result.message}")
    return result
