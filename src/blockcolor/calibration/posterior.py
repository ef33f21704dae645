"""Finds the likeliest factor on each site's strength, and how well the shots determine it.

The logarithm of a site's factor is a sum of effects: one that all sites share, one for its kind,
one for each of its qubits, and its own. Each has a normal prior around zero. So what the shots
cannot tell about a site comes from the sites like it, or else stays as it was guessed. Gauss-Newton
steps solve for the effects, and MacKay's rule learns the width of each level's prior on the way.
"""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from blockcolor.arrays import Floats, Ints
from blockcolor.calibration.coincidences import Coincidences
from blockcolor.calibration.equations import Equations, Residuals, residuals
from blockcolor.model.sites import Site

_ALL, _KIND, _QUBIT, _SITE = range(4)
# The prior's first width at each of those levels.
WIDTHS = np.array([0.5, 0.5, 0.3, 0.6])
# Each first width counts for as much as this many effects that the shots determine.
WIDTH_VOTES = 4.0
# Steps are cut to change no factor by more than e to this power, and end below the other bound.
MAX_STEP, CONVERGED = 1.0, 0.02
MAX_STEPS = 40
# Draws from the posterior, in place of inverting a matrix. The last give each site's uncertainty.
DRAWS, FINAL_DRAWS = 24, 400

_diagonal = scipy.sparse.diags_array


class Posterior(NamedTuple):
    """For each site, the logarithm of its factor, and the standard deviation of that."""

    log_factors: Floats
    deviations: Floats


def kind_of(site: Site) -> Hashable:
    """A guess is likely to be wrong in the same way about sites of one kind."""
    return site.operation, site.channel, site.tag, round(math.log10(site.probability))


def posterior_of(sites: Sequence[Site], equations: Equations, seen: Coincidences) -> Posterior:
    """Kinds are fitted first, and then held.

    Where two kinds cause the same faces, a joint fit would give nearly all of the noise to one,
    since one site's effect could then do the work of two.
    """
    design, levels = _design(sites)
    evidence, widths = _Evidence(equations, seen), WIDTHS
    logs: Floats = np.zeros(len(sites))
    for is_fitted in (levels <= _KIND, levels > _KIND):
        logs, widths = _fitted(evidence, logs, design[:, is_fitted], levels[is_fitted], widths)
    system = _System(*evidence.linearised(logs), design, np.zeros(len(levels)), widths[levels])
    return Posterior(logs, np.sqrt(((design @ system.draws(FINAL_DRAWS)) ** 2).mean(axis=1)))


def _fitted(
    evidence: "_Evidence", logs: Floats, design: Any, levels: Ints, widths: Floats
) -> tuple[Floats, Floats]:
    """The log factors with these effects added, and the widths of the priors."""
    effects = np.zeros(len(levels))
    for _ in range(MAX_STEPS if len(levels) else 0):
        system = _System(*evidence.linearised(logs), design, effects, widths[levels])
        step = system.step()
        change = np.abs(design @ step).max()
        step *= MAX_STEP / max(change, MAX_STEP)
        effects, logs = effects + step, logs + design @ step
        if change < CONVERGED:
            break
        if change < MAX_STEP:
            draws = system.draws(DRAWS)
            evidence.weigh_along(design @ draws, logs)
            determined = 1 - (draws**2).mean(axis=1) / widths[levels] ** 2
            votes = np.maximum(np.bincount(levels, determined, len(widths)), 0) + WIDTH_VOTES
            squares = np.bincount(levels, effects**2, len(widths)) + WIDTH_VOTES * WIDTHS**2
            widths = np.where(np.isin(range(len(widths)), levels), np.sqrt(squares / votes), widths)
    return logs, widths


def _design(sites: Sequence[Site]) -> tuple[Any, Ints]:
    """A sparse row for each site, of the effects that it has; and the level of each effect."""
    numbers: dict[tuple[int, Hashable], int] = {(_ALL, None): 0}
    rows, columns = [], []
    for row, site in enumerate(sites):
        keys = [(_ALL, None), (_KIND, kind_of(site)), (_SITE, row)]
        for key in [*keys, *((_QUBIT, each) for each in site.qubits)] if site.is_scalable else ():
            rows.append(row)
            columns.append(numbers.setdefault(key, len(numbers)))
    shape = (len(sites), len(numbers))
    design = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
    return design, np.array([level for level, _ in numbers])


class _Evidence:
    """The equations, each weighted by how far it deserves to be trusted."""

    def __init__(self, equations: Equations, seen: Coincidences) -> None:
        self._equations, self._seen, self._overcounting = equations, seen, 1.0

    def linearised(self, logs: Floats) -> tuple[Any, Floats]:
        """How each residual's score falls with each log factor, and those scores."""
        scores, slopes = self._residuals(logs)
        # A real device is never quite the model, so its shots are trusted only as far as they fit.
        doubt = math.sqrt(self._overcounting * max(float(scores @ scores) / len(scores), 1.0))
        jacobian = _diagonal(slopes / doubt) @ self._equations.table @ _diagonal(np.exp(logs))
        return jacobian, scores / doubt

    def weigh_along(self, changes: Floats, logs: Floats) -> None:
        slopes, shots = self._residuals(logs).slopes, self._seen.shots
        self._overcounting = self._equations.overcounting(np.exp(logs), slopes, shots, changes)

    def _residuals(self, logs: Floats) -> Residuals:
        return residuals(self._equations.table @ np.exp(logs), self._equations.pairs, self._seen)


class _System:
    """The normal equations at some effects. They are sparse, since gates act locally."""

    def __init__(
        self, jacobian: Any, scores: Floats, design: Any, effects: Floats, widths: Floats
    ) -> None:
        pulls = jacobian.T @ scores
        self._gradient = design.T @ pulls - effects / widths**2
        # The second term is the curvature of the exponential, where that shortens the step.
        curvature = jacobian.T @ jacobian + _diagonal(np.maximum(-pulls, 0))
        matrix = scipy.sparse.csc_array(design.T @ curvature @ design + _diagonal(widths**-2.0))
        options = {"SymmetricMode": True}
        self._factors = scipy.sparse.linalg.splu(matrix, "MMD_AT_PLUS_A", 0.0, options=options)

    def step(self) -> Floats:
        return np.asarray(self._factors.solve(self._gradient))

    def draws(self, count: int) -> Floats:
        """Columns whose covariance is the inverse of the matrix, which was factored as L D L^T."""
        lower, pivots = self._factors.L, self._factors.U.diagonal()
        noise = np.random.default_rng(0).standard_normal((len(pivots), count))
        coloured = lower @ (np.sqrt(np.abs(pivots))[:, np.newaxis] * noise)
        return np.asarray(self._factors.solve(coloured[self._factors.perm_r]))
