"""Finds the likeliest factor on each component's strength, and how well the shots determine it.

The logarithm of a factor is a sum of effects: one that all sites share, one for the site's kind,
one for each of its qubits, one of its own, and one for its kind's bias towards that class of
Paulis. Each has a normal prior around zero. So what the shots cannot tell about a site comes from
the sites like it, or else stays as it was guessed. Fisher scoring solves for the effects, and
MacKay's rule learns the width of each level's prior on the way.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import scipy.special

from blockcolor.arrays import Floats, Ints
from blockcolor.gates.sites import Site
from blockcolor.studies.calibration.components import Components
from blockcolor.studies.calibration.neighbourhoods import Neighbourhoods

_ALL, _KIND, _QUBIT, _SITE, _BIAS = range(5)
# The prior's first width at each of those levels.
WIDTHS = np.array([0.5, 0.5, 0.3, 0.6, 0.6])
# Each first width counts for as much as this many effects that the shots determine.
WIDTH_VOTES = 4.0
# Steps are cut to change no factor by more than e to this power, and end below the other bound.
MAX_STEP, CONVERGED = 1.0, 0.05
MAX_STEPS = 30
# Draws from the posterior, in place of inverting a matrix. The last give each site's uncertainty.
DRAWS, FINAL_DRAWS = 24, 400
# How often a device with no bias may be given one.
FALSE_BIAS = 1e-4

_diagonal = scipy.sparse.diags_array


class Posterior(NamedTuple):
    """Attributes:
    sites: The logarithm of each site's factor, before any bias.
    biases: What is added to that, by the site's kind and the class of Paulis. Often empty.
    deviations: The standard deviation of the logarithm of each site's whole strength.
    """

    sites: Floats
    biases: dict[Hashable, float]
    deviations: Floats


def kind_of(site: Site) -> Hashable:
    """A guess is likely to be wrong in the same way about sites of one kind."""
    return site.operation, site.channel, site.tag, round(math.log10(site.probability))


def bias_keys(components: Components) -> list[Hashable]:
    """For each component, or None if it is a whole site."""
    pairs = zip(components.owners, components.classes, strict=True)
    return [(kind_of(components.sites[owner]), name) if name else None for owner, name in pairs]


def posterior_of(components: Components, places: Neighbourhoods, patterns: Ints) -> Posterior:
    """The levels are fitted from coarse to fine. Biases count only if the shots show them.

    Where two kinds cause the same faces, a joint fit would give nearly all of the noise to one,
    since one site's effect could then do the work of two.
    """
    fit, fitted = _Fit(components, places, patterns), [_QUBIT, _SITE]
    for levels in ([_ALL], [_KIND], fitted):
        fit.solve(levels)
    if fit.shows_bias():
        fit.solve(fitted := [*fitted, _BIAS])
    return fit.posterior([_ALL, _KIND, *fitted])


class _Fit:
    """The effects add up to a term for each site and each bias, and two terms to a log factor."""

    def __init__(self, components: Components, places: Neighbourhoods, patterns: Ints) -> None:
        self._components, self._places, self._patterns = components, places, patterns
        sites, keys = components.sites, bias_keys(components)
        self._biases = {key: k for k, key in enumerate(filter(None, dict.fromkeys(keys)))}
        terms = [
            [owner, len(sites) + self._biases[key]] if key else [owner]
            for owner, key in zip(components.owners, keys, strict=True)
        ]
        self._terms = _incidence(terms, len(sites) + len(self._biases))
        rows = [_effects_of(site, row) for row, site in enumerate(sites)]
        rows += [[(_BIAS, key)] for key in self._biases]
        numbers: dict[tuple[int, Hashable], int] = {(_ALL, None): 0}
        columns = [[numbers.setdefault(key, len(numbers)) for key in row] for row in rows]
        self._design = _centring(len(sites), self._biases) @ _incidence(columns, len(numbers))
        self._levels = np.array([level for level, _ in numbers])
        self._effects, self._widths = np.zeros(len(numbers)), WIDTHS.copy()
        # A fault shows in about as many neighbourhoods as each has detectors, until it is measured.
        self._overcounting = float(places.members.shape[1])

    def solve(self, levels: list[int]) -> None:
        is_free = np.isin(self._levels, levels)
        to_logs, own = self._terms @ self._design[:, is_free], self._levels[is_free]
        for _ in range(MAX_STEPS if is_free.any() else 0):
            system = self._system(levels)
            step = system.step()
            change = np.abs(to_logs @ step).max()
            self._effects[is_free] += step * MAX_STEP / max(change, MAX_STEP)
            if change < CONVERGED:
                break
            if change < MAX_STEP:
                draws = system.draws(DRAWS)
                self._overcounting = self._places.overcounting(self._factors(), to_logs @ draws)
                determined = 1 - (draws**2).mean(axis=1) / self._widths[own] ** 2
                votes = np.maximum(np.bincount(own, determined, len(WIDTHS)), 0) + WIDTH_VOTES
                squares = np.bincount(own, self._effects[is_free] ** 2, len(WIDTHS))
                self._widths[levels] = np.sqrt((squares + WIDTH_VOTES * WIDTHS**2) / votes)[levels]

    def shows_bias(self) -> bool:
        """By Rao's score test."""
        if not self._biases:
            return False
        levels = [_ALL, _KIND, _QUBIT, _SITE]
        plain, biased = (self._system(each) for each in (levels, [*levels, _BIAS]))
        score = biased.gradient @ biased.step() - plain.gradient @ plain.step()
        return bool(scipy.special.chdtrc(len(self._biases), max(score, 0)) < FALSE_BIAS)

    def posterior(self, levels: list[int]) -> Posterior:
        owners, terms = self._components.owners, self._design @ self._effects
        parts = self._components.shares * self._factors()
        entries = (parts / np.bincount(owners, parts)[owners], (owners, np.arange(len(owners))))
        to_totals = scipy.sparse.csr_array(entries) @ self._terms @ self._design
        draws = to_totals[:, np.isin(self._levels, levels)] @ self._system(levels).draws(
            FINAL_DRAWS
        )
        sites, biases = np.split(terms, [len(self._components.sites)])
        named = dict(zip(self._biases, biases.tolist(), strict=True)) if _BIAS in levels else {}
        return Posterior(sites, named, np.sqrt((draws**2).mean(axis=1)))

    def _factors(self) -> Floats:
        return np.asarray(np.exp(self._terms @ (self._design @ self._effects)))

    def _system(self, levels: list[int]) -> "_System":
        is_free, factors = np.isin(self._levels, levels), self._factors()
        gradient, information, misfit, common = self._places.evidence(factors, self._patterns)
        # A real device is never quite the model, so its shots are trusted only as far as they fit.
        # The overall factor is exempt, since until it is found the misfit is only the guess's.
        excess = 0.0 if levels == [_ALL] else max(misfit - 1, 0.0)
        if _SITE not in levels:  # Each site that is yet to be fitted spoils many patterns alike.
            excess *= max(common / len(self._components.sites), 1)
        trust = 1 / (self._overcounting * (1 + excess))
        count = len(self._components.sites) + len(self._biases) * (_BIAS in levels)
        slopes = self._places.table @ (_diagonal(factors) @ self._terms[:, :count])
        design, precisions = (
            self._design[:count][:, is_free],
            self._widths[self._levels[is_free]] ** -2,
        )
        pulls = trust * (gradient @ slopes)
        # The second term is the curvature of the exponential, where that shortens the step.
        curvature = trust * (slopes.T.tocsr() @ (information @ slopes))
        curvature = curvature + _diagonal(np.maximum(-pulls, 0))
        matrix = design.T @ curvature @ design + _diagonal(precisions)
        return _System(matrix, pulls @ design - precisions * self._effects[is_free])


def _effects_of(site: Site, number: int) -> list[tuple[int, Hashable]]:
    shared = [(_ALL, None), (_KIND, kind_of(site)), *((_QUBIT, qubit) for qubit in site.qubits)]
    return [*shared, (_SITE, number)] if site.is_scalable else []


def _centring(sites: int, biases: Iterable[Any]) -> Any:
    """Makes the biases of each kind add up to zero, so that they cannot move the kind itself."""
    kinds = [kind for kind, _ in biases]
    alike = np.array([[a == b for b in kinds] for a in kinds]).reshape(len(kinds), len(kinds))
    centred = np.eye(len(kinds)) - alike / alike.sum(axis=0)
    return scipy.sparse.block_diag([_diagonal(np.ones(sites)), centred], format="csr")


def _incidence(rows: Sequence[Sequence[int]], width: int) -> Any:
    columns = np.array([each for row in rows for each in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return scipy.sparse.csr_array((np.ones(len(columns)), columns, starts), (len(rows), width))


class _System:
    """The equations of one step. They are sparse, since gates act locally."""

    def __init__(self, matrix: Any, gradient: Floats) -> None:
        self.gradient, options = gradient, {"SymmetricMode": True}
        matrix = scipy.sparse.csc_array(matrix)
        self._factors = scipy.sparse.linalg.splu(matrix, "MMD_AT_PLUS_A", 0.0, options=options)

    def step(self) -> Floats:
        return np.asarray(self._factors.solve(self.gradient))

    def draws(self, count: int) -> Floats:
        """Columns whose covariance is the inverse of the matrix, which was factored as L D L^T."""
        lower, pivots = self._factors.L, self._factors.U.diagonal()
        noise = np.random.default_rng(0).standard_normal((len(pivots), count))
        coloured = lower @ (np.sqrt(np.abs(pivots))[:, np.newaxis] * noise)
        return np.asarray(self._factors.solve(coloured[self._factors.perm_r]))
