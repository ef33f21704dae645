"""Traces an error of a circuit's model back to the gates that can cause it."""

import collections
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Ints
from blockcolor.gates.abridgement import abridged
from blockcolor.gates.circuit_text import is_measurement, is_operation
from blockcolor.gates.sites import Site, SitedCircuit

_PAULIS = "IXYZ"


class Cause(NamedTuple):
    """One place in the circuit where a fault may have happened.

    Attributes:
        operation: "two_qubit", "one_qubit", "idle", "measure" or "reset".
        gate: The gate whose noise it is. Empty for idling.
        round: Counted from 1. A round ends with a layer of measurements.
        paulis: The Pauli errors there that have this effect, such as "X3*Z7". Empty for a wrong
            measurement result.
        share: The chance that the fault happened here, given that it happened.
    """

    operation: str
    gate: str
    qubits: tuple[int, ...]
    round: int
    paulis: tuple[str, ...]
    share: float
    description: str


class Causes:
    def __init__(self, circuit: stim.Circuit) -> None:
        # Stim's search for causes grows faster than the circuit does, so it gets a short one.
        self._short = abridged(SitedCircuit(circuit))
        self._sites, self._tagged = self._short.sited.sites, self._short.sited.tagged()
        self._rounds = _rounds_by_tick(circuit)

    def of(self, effects: Sequence[tuple[Sequence[int], Sequence[int]]]) -> list[tuple[Cause, ...]]:
        """For each set of detectors and observables, its causes from the likeliest down."""
        shifts, twins, ticks = self._short.shifts, [], []
        for detectors, observables in effects:
            near = (f"D{each - shifts[detectors[0]]}" for each in detectors)
            twins.append(" ".join([*near, *(f"L{each}" for each in observables)]))
            ticks.append(self._short.tick_shifts[detectors[0]] if detectors else 0)
        wanted = stim.DetectorErrorModel("\n".join(f"error(1) {e}" for e in dict.fromkeys(twins)))
        found = {
            " ".join(str(term.dem_target) for term in each.dem_error_terms): each
            for each in self._tagged.explain_detector_error_model_errors(dem_filter=wanted)
        }
        return [
            self._causes(found[twin].circuit_error_locations, self._rounds[shift:])
            for twin, shift in zip(twins, ticks, strict=True)
        ]

    def _causes(
        self, locations: Sequence[stim.CircuitErrorLocation], rounds: Ints
    ) -> tuple[Cause, ...]:
        places: dict[tuple[Site, int], list[dict[int, str]]] = collections.defaultdict(list)
        for each in locations:
            targets = (term.gate_target for term in each.flipped_pauli_product)
            paulis = {target.value: target.pauli_type for target in targets}
            places[self._sites[int(each.noise_tag)], rounds[each.tick_offset]].append(paulis)
        chances = {key: sum(_chance(key[0], each) for each in own) for key, own in places.items()}
        total, causes = sum(chances.values()), []
        for site, when in sorted(places, key=lambda key: -chances[key]):
            products = (
                "*".join(f"{p}{q}" for q, p in sorted(e.items())) for e in places[site, when]
            )
            names = tuple(filter(None, dict.fromkeys(products)))
            listed = " or ".join(names if len(names) < 3 else [names[0], "others"])
            text = f"{site} in round {when}" + f" ({listed})" * bool(names)
            causes.append(Cause(*site[:3], int(when), names, chances[site, when] / total, text))
        return tuple(causes)


def _chance(site: Site, paulis: dict[int, str]) -> float:
    """That the site's channel applies these Paulis."""
    if "PAULI_CHANNEL" in site.channel:
        digits = [_PAULIS.index(paulis.get(qubit, "I")) for qubit in site.qubits]
        index = int(np.polyval(digits, 4))
        return site.arguments[index if site.channel.startswith("HERALDED") else index - 1]
    outcomes = {"DEPOLARIZE1": 3, "DEPOLARIZE2": 15, "HERALDED_ERASE": 4}
    return site.probability / outcomes.get(site.channel, 1)


def _rounds_by_tick(circuit: stim.Circuit) -> Ints:
    """Layers of measurements in a row end one round between them."""
    measures = [False]
    for name in (each.name for each in circuit.flattened()):
        measures[-1] |= is_measurement(name) and is_operation(name)
        measures += [False] * (name == "TICK")
    is_first = [before and not now for before, now in itertools.pairwise([False, *measures])]
    return np.asarray(1 + np.cumsum(is_first))
