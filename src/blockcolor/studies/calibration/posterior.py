"""Finds the likeliest factor on each component's strength, and how well the shots determine it.

The logarithm of a factor is a sum of effects: one that all sites share, one for the site's kind,
one for each of its qubits, one of its own, and one for its kind's bias towards that class of
Paulis. Each has a normal prior around zero. So what the shots cannot tell about a site comes from
the sites like it, or else stays as it was guessed. Fisher scoring solves for the effects, and
MacKay's rule learns the width of each level's prior on the way.

Drift is a second fit of the same sort, on top of the first. Its effects are one for each kind of
operation in each round, and one for each site in each round.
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
from blockcolor.studies.calibration.neighbourhoods import Evidence, Neighbourhoods

_ALL, _KIND, _QUBIT, _SITE, _BIAS, _ROUND, _MOMENT = range(7)
# The prior's first width at each of those levels.
WIDTHS = np.array([0.5, 0.5, 0.3, 0.6, 0.6, 0.1, 0.2])
# Each first width counts for as much as this many effects that the shots determine.
WIDTH_VOTES = 4.0
# Steps are cut to change no factor by more than e to this power, and end below the other bound.
MAX_STEP, CONVERGED = 1.0, 0.05
MAX_STEPS = 30
# Draws from the posterior, in place of inverting a matrix. The last give each site's uncertainty.
DRAWS, FINAL_DRAWS = 24, 400
# How often a device with no bias may be given one.
FALSE_BIAS = 1e-4
# A misfit within this many standard deviations of a true model's is put down to chance.
CHANCE_DEVIATIONS = 3.0

_Effect = tuple[int, Hashable]
_diagonal = scipy.sparse.diags_array


class CircuitSurvey(NamedTuple):
    """What one circuit brings to a fit.

    Attributes:
        sites: Those of its components. Equal ones in several surveys are fitted as one.
        patterns: How often each pattern showed, in each kind of neighbourhood.
        hidden: For each kind, the bits of the detectors that are left out.
    """

    components: Components
    sites: list[Site]
    places: Neighbourhoods
    patterns: Ints
    hidden: Ints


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


def factors_of(
    components: Components, logs: Sequence[float], biases: dict[Hashable, float]
) -> Floats:
    """For each component, given the logarithm of each site's factor."""
    added = [biases.get(key, 0.0) for key in bias_keys(components)]
    return np.asarray(np.exp(np.array(logs)[components.owners] + added))


def posteriors_of(surveys: list[CircuitSurvey]) -> list[Posterior]:
    """The levels are fitted from coarse to fine. Biases count only if the shots show them.

    Where two kinds cause the same faces, a joint fit would give nearly all of the noise to one,
    since one site's effect could then do the work of two.
    """
    sites: dict[Site, int] = {}
    numbers = [np.array([sites.setdefault(s, len(sites)) for s in each.sites]) for each in surveys]
    owners = np.concatenate([n[e.components.owners] for n, e in zip(numbers, surveys, strict=True)])
    keys = [key for each in surveys for key in bias_keys(each.components)]
    effects = [_effects_of(site, number) for site, number in sites.items()]
    fit, fitted = _Fit(surveys, owners, keys, effects, np.ones(len(owners))), [_QUBIT, _SITE]
    for levels in ([_ALL], [_KIND], fitted):
        fit.solve(levels)
    if fit.shows_bias():
        fit.solve(fitted := [*fitted, _BIAS])
    logs, biases, deviations = fit.posterior([_ALL, _KIND, *fitted])
    return [Posterior(logs[own], biases, deviations[own]) for own in numbers]


def drift_of(survey: CircuitSurvey, rounds: Ints, steady: Floats) -> Floats:
    """The components' factors where each site lies in one of these `rounds`, from `steady` ones."""
    effects: list[list[_Effect]] = [
        [(_ROUND, (site.operation, when)), (_MOMENT, number)] if site.is_scalable else []
        for number, (site, when) in enumerate(zip(survey.sites, rounds.tolist(), strict=True))
    ]
    fit = _Fit([survey], survey.components.owners, [None] * len(steady), effects, steady)
    fit.solve([_ROUND, _MOMENT])
    return fit.factors()


class _Fit:
    """The effects add up to a term for each site and each bias, and two terms to a log factor."""

    def __init__(
        self,
        surveys: list[CircuitSurvey],
        owners: Ints,
        keys: Sequence[Hashable],
        sites: list[list[_Effect]],
        start: Floats,
    ) -> None:
        """Takes each component's site, key of bias and first factor, and each site's effects."""
        self._surveys, self._owners, self._sites, self._start = surveys, owners, len(sites), start
        self._cuts = np.cumsum([len(each.components.owners) for each in surveys])[:-1]
        self._table = scipy.sparse.block_diag([e.places.table for e in surveys], format="csr")
        self._biases = {key: k for k, key in enumerate(filter(None, dict.fromkeys(keys)))}
        terms = [
            [owner, len(sites) + self._biases[key]] if key else [owner]
            for owner, key in zip(owners, keys, strict=True)
        ]
        self._terms = _incidence(terms, len(sites) + len(self._biases))
        rows = sites + [[(_BIAS, key)] for key in self._biases]
        numbers: dict[tuple[int, Hashable], int] = {(_ALL, None): 0}
        columns = [[numbers.setdefault(key, len(numbers)) for key in row] for row in rows]
        self._design = _centring(len(sites), self._biases) @ _incidence(columns, len(numbers))
        self._levels = np.array([level for level, _ in numbers])
        self._effects, self._widths = np.zeros(len(numbers)), WIDTHS.copy()
        # A fault shows in about as many neighbourhoods as each has detectors, until it is measured.
        self._overcounting = float(max(each.places.members.shape[1] for each in surveys))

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
                self._overcounting = self._overcounting_along(to_logs @ draws)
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
        owners, terms = self._owners, self._design @ self._effects
        parts = np.concatenate([each.components.shares for each in self._surveys]) * self.factors()
        entries = (parts / np.bincount(owners, parts)[owners], (owners, np.arange(len(owners))))
        to_totals = scipy.sparse.csr_array(entries) @ self._terms @ self._design
        # More shots do not average a misfit away, so the intervals trust them only so far.
        wary = self._system(levels, is_wary=True)
        draws = to_totals[:, np.isin(self._levels, levels)] @ wary.draws(FINAL_DRAWS)
        sites, biases = np.split(terms, [self._sites])
        named = dict(zip(self._biases, biases.tolist(), strict=True)) if _BIAS in levels else {}
        return Posterior(sites, named, np.sqrt((draws**2).mean(axis=1)))

    def factors(self) -> Floats:
        return np.asarray(self._start * np.exp(self._terms @ (self._design @ self._effects)))

    def _overcounting_along(self, changes: Floats) -> float:
        parts = (np.split(each, self._cuts) for each in (self.factors(), changes))
        found = [e.places.overcounting(*own) for e, *own in zip(self._surveys, *parts, strict=True)]
        return float(np.mean(found))

    def _evidence(self, factors: Floats) -> Evidence:
        found = [
            each.places.evidence(own, each.patterns, each.hidden)
            for each, own in zip(self._surveys, np.split(factors, self._cuts), strict=True)
        ]
        gradients, informations, misfits, commons = zip(*found, strict=True)
        information = scipy.sparse.block_diag(informations, format="csr")
        misfit = np.dot(misfits, commons) / max(sum(commons), 1)
        return Evidence(np.concatenate(gradients), information, misfit, sum(commons))

    def _system(self, levels: list[int], *, is_wary: bool = False) -> "_System":
        is_free, factors = np.isin(self._levels, levels), self.factors()
        gradient, information, misfit, common = self._evidence(factors)
        # A real device is never quite the model, so its shots are trusted only as far as they fit.
        # The overall factor is exempt, since until it is found the misfit is only the guess's.
        excess = 0.0 if levels == [_ALL] else max(misfit - 1, 0.0)
        copies = max(common / self._sites, 1)
        if is_wary:  # What is beyond chance comes from faults that each spoil many patterns alike.
            by_chance = CHANCE_DEVIATIONS * math.sqrt(2 * self._overcounting / max(common, 1))
            excess += max(excess - by_chance, 0) * copies
        elif not {_SITE, _MOMENT} & set(levels):  # So does each site that is yet to be fitted.
            excess *= copies
        trust = 1 / (self._overcounting * (1 + excess))
        count = self._sites + len(self._biases) * (_BIAS in levels)
        slopes = self._table @ (_diagonal(factors) @ self._terms[:, :count])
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


def _effects_of(site: Site, number: int) -> list[_Effect]:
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
