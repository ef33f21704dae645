"""What `fit_noise` returns: the noise as data, as text, as pictures and as files."""

import collections
import dataclasses
import statistics
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import stim

from blockcolor.codes import add_noise
from blockcolor.files.chip import ChipMap
from blockcolor.files.models import circuit_if_text
from blockcolor.files.output import replacing
from blockcolor.files.pictures import axes_or_new
from blockcolor.files.tables import aligned, paragraph, write_csv
from blockcolor.gates.loss_marks import check_no_loss
from blockcolor.gates.operations import OPERATIONS
from blockcolor.gates.sites import Site, SitedCircuit
from blockcolor.studies.calibration.components import Components
from blockcolor.studies.calibration.posterior import factors_of, kind_of
from blockcolor.studies.calibration.stuck import with_random_results
from blockcolor.studies.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where a circuit has no noise, a fit starts from SI1000 at this p, which is typical of devices.
FIRST_GUESS_P = 0.003
LISTED_SITES = 8


class FittedSite(NamedTuple):
    """One noise channel on one qubit or pair, in a typical round.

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
            favour some Paulis, each is followed by `E` instructions for the excess of those. If
            they show that the noise changes from round to round, its loops are unrolled.
        sites: Each noise channel, with its fitted probability and uncertainty.
        unexplained: Sentences on what the fitted noise fails to explain. Empty if it fits.
        shots: How many were fitted.
        stuck_qubits: Those that are stuck or may be. The circuit takes their results to be random.
    """

    circuit: stim.Circuit
    sites: list[FittedSite]
    unexplained: list[str]
    shots: int
    _log_factors: dict[Site, float]
    _biases: dict[Hashable, float]
    stuck_qubits: tuple[int, ...] = ()
    _drifts: bool = False

    def apply(self, circuit: stim.Circuit | str) -> stim.Circuit:
        """Puts the fitted noise into another circuit on the same qubits, such as a longer one.

        Every round gets the noise of a typical round.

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
        scaled = components.scaled(factors_of(components, logs, self._biases))
        return with_random_results(scaled, self.stuck_qubits)

    def draw(self, ax: "Axes | None" = None, *, relative: bool = False) -> "Axes":
        """Maps the chip, with each qubit and pair coloured by the error rate of its worst channel.

        Args:
            ax: Where to draw, if not in a new figure.
            relative: Colour each by all of its fitted noise over the guess instead.
        """
        from matplotlib.colors import LogNorm

        groups = collections.defaultdict(list)
        for site in self.sites:
            if len(site.qubits) != 1 or site.qubits[0] not in self.stuck_qubits:
                groups[tuple(sorted(site.qubits))].append((site.probability, site.guess))
        if relative:
            values = {key: float(np.divide(*np.sum(own, axis=0))) for key, own in groups.items()}
            reach = max([2.0, *values.values(), *(1 / each for each in values.values())])
            label, colours, ends = "As a multiple of the guess", "coolwarm", (1 / reach, reach)
        else:
            values = {key: max(own)[0] for key, own in groups.items()}
            label, colours = "Error rate of the worst channel", "Wistia"
            ends = min(values.values(), default=0.1) / 1.2, max(values.values(), default=0.1) * 1.2
        qubits = [*self.stuck_qubits, *(qubit for each in values for qubit in each)]
        axes, chip = axes_or_new(ax), ChipMap(self.circuit, qubits)
        chip.shade(axes, values, label, cmap=colours, norm=LogNorm(*ends))
        if self.stuck_qubits:
            x, y = chip.points(self.stuck_qubits).T
            style: dict[str, Any] = {"marker": "s", "facecolors": "0.8", "edgecolors": "black"}
            axes.scatter(x, y, 1.3 * chip.marker_area, zorder=4, label="stuck, or may be", **style)
            axes.legend(frameon=False, markerscale=0.5, loc="upper center", bbox_to_anchor=(0.5, 0))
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
        drift = (
            "The shots show that the noise changes from round to round, and the circuit follows it."
        )
        fits = "The fitted noise explains how often detectors fire, alone and in pairs."
        remarks = map(paragraph, self.unexplained)
        lines = [
            f"Fitted {len(self.sites)} sites to {self.shots:,} shots. A site is one noise channel "
            "on one qubit or pair.",
            *("", *aligned(kinds), "", *aligned(worst), ""),
            *([bias, ""] if self._biases else []),
            *([drift, ""] if self._drifts else []),
            *(
                ["What the fitted noise does not explain:", *remarks]
                if self.unexplained
                else [fits]
            ),
        ]
        return "\n".join(lines)


def check_can_fit(circuit: stim.Circuit) -> None:
    check_no_loss(circuit, "A noise fit", "Remove it, and fit to the shots that lost no atom.")


def first_guess(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit that a command's fit starts from."""
    check_can_fit(circuit)
    if SitedCircuit(circuit).sites:
        return circuit
    return add_noise(circuit.without_noise(), "si1000", FIRST_GUESS_P)


def save_fit(fit: NoiseFit, circuit: Path, table: Path) -> None:
    circuit.parent.mkdir(parents=True, exist_ok=True)
    with replacing(circuit) as out:
        out.write(f"{fit.circuit}\n".encode())
    rows = [(*site[:2], " ".join(map(str, site.qubits)), *site[3:]) for site in fit.sites]
    write_csv(table, [FittedSite._fields, *rows])


def _likenesses(site: Site) -> list[Hashable]:
    """Ever looser descriptions of a site."""
    return [site, (kind_of(site), frozenset(site.qubits)), kind_of(site), site.operation]


def _excess(pair: tuple[Site, FittedSite]) -> float:
    """Sorts first the sites that are surely worse than was guessed."""
    return -pair[1].low / pair[1].guess
