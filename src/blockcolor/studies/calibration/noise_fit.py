"""`fit_noise`, and the fit that it returns."""

import collections
import dataclasses
import statistics
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import stim
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Floats
from blockcolor.codes import add_noise
from blockcolor.decoders.shots import checked_shots, unpacked
from blockcolor.files.chip import ChipMap
from blockcolor.files.models import circuit_if_text
from blockcolor.files.pictures import axes_or_new
from blockcolor.files.tables import aligned, paragraph
from blockcolor.gates.operations import OPERATIONS
from blockcolor.gates.sites import Site, SitedCircuit
from blockcolor.studies.calibration.components import Components
from blockcolor.studies.calibration.counting import Counts, counts_of
from blockcolor.studies.calibration.misfit import Pairs, remarks_on
from blockcolor.studies.calibration.neighbourhoods import Neighbourhoods
from blockcolor.studies.calibration.posterior import bias_keys, kind_of, posterior_of
from blockcolor.studies.intervals import REACH, Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where a circuit has no noise, a fit starts from SI1000 at this p, which is typical of devices.
FIRST_GUESS_P = 0.003
LISTED_SITES = 8


class FittedSite(NamedTuple):
    """One noise channel on one qubit or pair, in all rounds together.

    Attributes:
        operation: "two_qubit", "one_qubit", "idle", "measure" or "reset".
        gate: The gate that the noise belongs to. Empty for idling.
        guess: The channel's total probability in the circuit that was given.
        probability: The fitted one. `low` and `high` bound its 95% interval.
    """

    operation: str
    gate: str
    qubits: tuple[int, ...]
    channel: str
    tag: str
    guess: float
    probability: float
    low: float
    high: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class NoiseFit:
    """The result of `fit_noise`. Print it for a summary.

    Attributes:
        circuit: The circuit with the fitted noise. If the shots show that depolarising channels
            favour some Paulis, each is followed by `E` instructions for the excess of those.
        sites: Each noise channel, with its fitted probability and uncertainty.
        unexplained: Sentences on what the fitted noise fails to explain. Empty if it fits.
        shots: How many were fitted.
    """

    circuit: stim.Circuit
    sites: list[FittedSite]
    unexplained: list[str]
    shots: int
    _log_factors: dict[Site, float]
    _biases: dict[Hashable, float]

    def apply(self, circuit: stim.Circuit | str) -> stim.Circuit:
        """Puts the fitted noise into another circuit on the same qubits, such as a longer one.

        Args:
            circuit: It must have the noise that the fit started from. A channel that the fitted
                circuit lacked is scaled like the same operation on its qubits, or else like its
                kind of operation elsewhere.
        """
        sited, known = SitedCircuit(circuit_if_text(circuit)), collections.defaultdict(list)
        for site, value in self._log_factors.items():
            for key in _likenesses(site):
                known[key].append(value)
        if not any(site in self._log_factors for site in sited.sites):
            raise ValueError(
                "The circuit shares no noise channel with the one that was fitted. Give it the "
                "noise that the fit started from, on the same qubits."
            )
        means = {key: statistics.fmean(values) for key, values in known.items()}
        logs = [next((means[k] for k in _likenesses(s) if k in means), 0.0) for s in sited.sites]
        components = Components(sited)
        return components.scaled(_factors(components, logs, self._biases))

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Maps the chip, with each qubit and pair coloured by its fitted noise over the guess."""
        from matplotlib.colors import LogNorm

        totals: dict[tuple[int, ...], np.ndarray] = collections.defaultdict(lambda: np.zeros(2))
        for site in self.sites:
            totals[tuple(sorted(site.qubits))] += site.probability, site.guess
        ratios = {qubits: float(fitted / guess) for qubits, (fitted, guess) in totals.items()}
        reach = max(2.0, *ratios.values(), *(1 / each for each in ratios.values()))
        axes, chip = axes_or_new(ax), ChipMap(self.circuit, (q for each in ratios for q in each))
        norm = LogNorm(1 / reach, reach)
        chip.shade(
            axes, ratios, "Fitted noise, as a multiple of the guess", cmap="coolwarm", norm=norm
        )
        axes.set_title(f"Noise of qubits and pairs, fitted to {self.shots:,} shots")
        return axes

    def __repr__(self) -> str:
        kinds = [["Operation", "Sites", "Mean guess", "Mean fitted"]]
        for name in OPERATIONS:
            if own := [(s.guess, s.probability) for s in self.sites if s.operation == name]:
                kinds.append([name, str(len(own)), *map("{:.2e}".format, np.mean(own, axis=0))])
        pairs = sorted(zip(self._log_factors, self.sites, strict=True), key=_excess)
        worst = [["Highest against the guess", "Guess", "Fitted [95% interval]"]] + [
            [str(site), f"{each.guess:.2e}", Interval(*each[-3:]).text(".2e")]
            for site, each in pairs[:LISTED_SITES]
        ]
        bias = "The shots show a bias among Paulis, so the circuit has E instructions for it."
        fits = "The fitted noise explains how often detectors fire, alone and in pairs."
        remarks = map(paragraph, self.unexplained)
        lines = [
            f"Fitted {len(self.sites)} sites to {self.shots:,} shots. A site is one noise channel "
            "on one qubit or pair.",
            *("", *aligned(kinds), "", *aligned(worst), ""),
            *([bias, ""] if self._biases else []),
            *(
                ["What the fitted noise does not explain:", *remarks]
                if self.unexplained
                else [fits]
            ),
        ]
        return "\n".join(lines)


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


def first_guess(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit that a command's fit starts from."""
    if SitedCircuit(circuit).sites:
        return circuit
    return add_noise(circuit.without_noise(), "si1000", FIRST_GUESS_P)


class NoiseFitter:
    """The two steps of a fit. Counts add up, so the shots can be counted a part at a time."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self._sited = SitedCircuit(circuit)
        if not circuit.num_detectors:
            raise ValueError(
                "The circuit has no detectors, so its shots say nothing about its noise."
            )
        self._components = Components(self._sited)
        self._model, self._table = strengths = self._components.strengths()
        self._pairs, self._places = Pairs.of(self._model.lattice.faces), Neighbourhoods(strengths)

    def counts(self, batches: Iterable[ArrayLike], *, bit_packed: bool) -> Counts:
        count, results = self._sited.circuit.num_detectors, self._sited.circuit.num_measurements

        def checked(batch: ArrayLike) -> Bits:
            bits = checked_shots(batch, count, bit_packed=bit_packed, num_measurements=results)
            return (unpacked(bits, count) if bit_packed else bits) ^ self._model.presumed_syndrome

        places = self._places
        return counts_of(map(checked, batches), self._pairs.members, places.members, places.kinds)

    def fit(self, seen: Counts) -> NoiseFit:
        components, guesses = self._components, self._sited.sites
        logs, biases, deviations = posterior_of(components, self._places, seen.patterns)
        factors = _factors(components, logs.tolist(), biases)
        totals = np.bincount(components.owners, components.shares * factors)
        bounds = totals[:, np.newaxis] * np.exp(np.outer(deviations, [0, -REACH, REACH]))
        sites = [
            FittedSite(*site[:4], site.tag, site.probability, *(sum(site.scaled(f)) for f in ends))
            for site, ends in zip(guesses, bounds.tolist(), strict=True)
        ]
        remarks = remarks_on(self._model.lattice, self._table @ factors, self._pairs, seen)
        by_site = dict(zip(guesses, logs.tolist(), strict=True))
        return NoiseFit(components.scaled(factors), sites, remarks, seen.shots, by_site, biases)


def _factors(
    components: Components, logs: Sequence[float], biases: dict[Hashable, float]
) -> Floats:
    added = [biases.get(key, 0.0) for key in bias_keys(components)]
    return np.asarray(np.exp(np.array(logs)[components.owners] + added))


def _likenesses(site: Site) -> list[Hashable]:
    """Ever looser descriptions of a site."""
    return [site, (kind_of(site), frozenset(site.qubits)), kind_of(site), site.operation]


def _excess(pair: tuple[Site, FittedSite]) -> float:
    """Sorts first the sites that are surely worse than was guessed."""
    return -pair[1].low / pair[1].guess
