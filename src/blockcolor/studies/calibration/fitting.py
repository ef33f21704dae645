"""The steps of a fit: count each circuit's shots, and then fit one noise to all of the counts."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np
import scipy.special
import stim
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.decoders.shots import checked_shots, unpacked
from blockcolor.files.models import circuit_if_text
from blockcolor.gates.abridgement import Abridgement, abridged
from blockcolor.gates.circuit_text import is_measurement
from blockcolor.gates.sites import Site, SitedCircuit
from blockcolor.studies.calibration.components import Components
from blockcolor.studies.calibration.counting import Counts, counts_of
from blockcolor.studies.calibration.misfit import Pairs, remarks_on
from blockcolor.studies.calibration.neighbourhoods import Neighbourhoods
from blockcolor.studies.calibration.noise_fit import FittedSite, NoiseFit, check_can_fit
from blockcolor.studies.calibration.posterior import (
    CircuitSurvey,
    Posterior,
    drift_of,
    factors_of,
    posteriors_of,
)
from blockcolor.studies.calibration.stuck import Stuck, stuck_in, with_random_results
from blockcolor.studies.intervals import REACH

# Noise is fitted round by round only for this many sites times rounds. It bounds time and memory.
MAX_SITE_ROUNDS = 10_000
# How often a device whose rounds are all alike may be fitted round by round.
FALSE_DRIFT = 1e-4
# A fault flips several detectors, so about this many of them vary together.
CORRELATED_DETECTORS = 2


def fit_noise(
    circuit: stim.Circuit | str,
    events: ArrayLike | Iterator[ArrayLike],
    *,
    bit_packed_shots: bool = False,
) -> NoiseFit:
    """Fits the strength of each noise channel to a device's detection events.

    It needs no true observable flips. What the shots cannot determine stays near the guess.

    Args:
        circuit: The circuit that was run, with a first guess at its noise.
        events: Shape (shots, detectors). Or an iterator of such batches, which is read once.
        bit_packed_shots: Each row is packed into bytes, little-endian, as in Stim.

    Examples:
        >>> import blockcolor, stim
        >>> text = "X_ERROR({}) 0\\nM 0\\nDETECTOR rec[-1]"
        >>> events = stim.Circuit(text.format(0.2)).compile_detector_sampler().sample(100_000)
        >>> (site,) = blockcolor.fit_noise(text.format(0.05), events).sites
        >>> round(site.probability, 1)
        0.2
    """
    fitter = NoiseFitter(circuit_if_text(circuit))
    batches = events if isinstance(events, Iterator) else [events]
    return fitter.fit(fitter.counts(batches, bit_packed=bit_packed_shots))


def fit_together(counted: Sequence[tuple["NoiseFitter", Counts]]) -> list[NoiseFit]:
    """One noise for several circuits on one chip. Gives each circuit with that noise."""
    stuck = [fitter.stuck_in(seen) for fitter, seen in counted]
    sites = _on_one_chip([fitter.sited for fitter, _ in counted])
    surveys = [
        fitter.survey(seen, own, named)
        for (fitter, seen), own, named in zip(counted, stuck, sites, strict=True)
    ]
    shots = sum(seen.shots for _, seen in counted)
    return [
        fitter.result(seen, own, posterior, shots)
        for (fitter, seen), own, posterior in zip(
            counted, stuck, posteriors_of(surveys), strict=True
        )
    ]


class NoiseFitter:
    """One circuit's part in a fit. Counts add up, so the shots can be counted a part at a time."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self.sited = sited = SitedCircuit(circuit)
        check_can_fit(circuit)
        if not circuit.num_detectors:
            raise ValueError(
                "The circuit has no detectors, so its shots say nothing about its noise."
            )
        size = sum(len({site for _, site in each} - {None}) for each in sited.rounds())
        self._may_drift = len(sited.sites) < size <= MAX_SITE_ROUNDS
        self._short = abridged(sited) if size > MAX_SITE_ROUNDS else Abridgement.whole(sited)
        self._components = Components(self._short.sited)
        self._model, self._table = strengths = self._components.strengths()
        self._pairs = Pairs.of(self._model.lattice.faces, self._short)
        self._places = Neighbourhoods(strengths)

    def counts(self, batches: Iterable[ArrayLike], *, bit_packed: bool) -> Counts:
        circuit, places, twins = self.sited.circuit, self._places, self._short.twins
        count, results = circuit.num_detectors, circuit.num_measurements
        presumed = self._model.presumed_syndrome[twins]

        def checked(batch: ArrayLike) -> Bits:
            bits = checked_shots(batch, count, bit_packed=bit_packed, num_measurements=results)
            return (unpacked(bits, count) if bit_packed else bits) ^ presumed

        members = places.members[twins] + self._short.shifts[:, np.newaxis]
        rows = twins if self._may_drift else places.kinds[twins]
        return counts_of(map(checked, batches), self._pairs.members, members, rows)

    def fit(self, seen: Counts) -> NoiseFit:
        return fit_together([(self, seen)])[0]

    def stuck_in(self, seen: Counts) -> Stuck:
        return stuck_in(self._short, self._chances(np.ones(self._table.shape[1])), seen)

    def survey(self, seen: Counts, stuck: Stuck, sites: list[Site]) -> CircuitSurvey:
        return CircuitSurvey(
            self._components, sites, self._places, *self._patterns(self._places, seen, stuck)
        )

    def result(self, seen: Counts, stuck: Stuck, posterior: Posterior, shots: int) -> NoiseFit:
        components, guesses = self._components, self.sited.sites
        logs, biases, deviations = posterior
        factors = factors_of(components, logs.tolist(), biases)
        totals = np.bincount(components.owners, components.shares * factors)
        bounds = totals[:, np.newaxis] * np.exp(np.outer(deviations, [0, -REACH, REACH]))
        sites = [_fitted(*each, stuck) for each in zip(guesses, bounds.tolist(), strict=True)]
        model, table = self._model, self._table
        if drifts := self._may_drift and self._shows_drift(factors, seen, stuck):
            sited, origins, rounds = self.sited.by_round()
            components = Components(sited)
            model, table = strengths = components.strengths()
            places = Neighbourhoods(strengths, self._places.members)
            survey = CircuitSurvey(
                components, sited.sites, places, *self._patterns(places, seen, stuck)
            )
            factors = drift_of(
                survey, rounds, factors_of(components, logs[origins].tolist(), biases)
            )
        elif self._short.sited is not self.sited:
            components = Components(self.sited)
        remarks = remarks_on(
            self.sited.circuit, model.lattice, table @ factors, self._pairs, seen, stuck.detectors
        )
        circuit = with_random_results(components.scaled(factors), stuck.suspects)
        by_site = dict(zip(guesses, logs.tolist(), strict=True))
        return NoiseFit(
            circuit, sites, stuck.remarks + remarks, shots, by_site, biases, stuck.suspects, drifts
        )

    def _chances(self, factors: Floats) -> Floats:
        sums = (self._table @ factors) @ self._model.lattice.faces
        return np.asarray(-np.expm1(-sums) / 2)[self._short.twins]

    def _shows_drift(self, factors: Floats, seen: Counts, stuck: Stuck) -> bool:
        """Whether detectors fire more unevenly than noise that is the same in each round allows."""
        chances, counts = self._chances(factors)[~stuck.detectors], seen.singles[~stuck.detectors]
        squares = (counts - seen.shots * chances) ** 2 / (seen.shots * chances * (1 - chances) + 1)
        score, freedoms = np.array([squares.sum(), len(squares)]) / CORRELATED_DETECTORS
        return bool(scipy.special.chdtrc(freedoms, score) < FALSE_DRIFT)

    def _patterns(self, places: Neighbourhoods, seen: Counts, stuck: Stuck) -> tuple[Ints, Ints]:
        """The counts for each kind of neighbourhood, and the bits of those that are left out."""
        patterns, twins = seen.patterns, self._short.twins
        if self._may_drift:
            patterns = np.zeros((places.kinds.max() + 1, patterns.shape[1]), dtype=np.int64)
            np.add.at(patterns, places.kinds, seen.patterns)
        is_out = stuck.detectors[places.members[twins] + self._short.shifts[:, np.newaxis]]
        hidden = np.zeros(len(patterns), dtype=np.int64)
        np.bitwise_or.at(hidden, places.kinds[twins], is_out @ (1 << np.arange(is_out.shape[1])))
        return patterns, hidden


def _fitted(site: Site, factors: list[float], stuck: Stuck) -> FittedSite:
    ends = [sum(site.scaled(each)) for each in factors]
    if is_measurement(site.channel) and len(site.qubits) == 1 and site.qubits[0] in stuck.qubits:
        ends = [0.5] * 3
    return FittedSite(*site[:4], site.tag, site.probability, *ends)


def _on_one_chip(circuits: list[SitedCircuit]) -> list[list[Site]]:
    """Each circuit may number the qubits in its own way, so they are matched by coordinates."""
    numbers: dict[Hashable, int] = {}
    found = []
    for sited in circuits:
        places = {q: tuple(v) for q, v in sited.circuit.get_final_qubit_coordinates().items()}
        if len(set(places.values())) < len(places):
            places = {}
        own = []
        for site in sited.sites:
            qubits = [numbers.setdefault(places.get(q, q), len(numbers)) for q in site.qubits]
            is_symmetric = site.channel == "DEPOLARIZE2"
            own.append(site._replace(qubits=tuple(sorted(qubits) if is_symmetric else qubits)))
        found.append(own)
    return found
