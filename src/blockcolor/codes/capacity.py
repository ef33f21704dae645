"""Circuits that measure the checks directly: code capacity and phenomenological noise."""

from collections.abc import Iterable

import stim

from blockcolor.codes.annotations import (
    NEXT_ROUND,
    detector,
    observable,
    qubit_coordinates,
    repeated,
)
from blockcolor.codes.layouts import Layout


def bit_flip_circuit(layout: Layout, probability: float) -> stim.Circuit:
    """X errors, with the Z checks as detectors and the logical Z operators as observables."""
    count = len(layout.qubits)
    everything = " ".join(map(str, range(count)))
    lines = qubit_coordinates(layout.qubits)
    lines += [f"R {everything}", f"X_ERROR({probability}) {everything}", f"M {everything}"]
    for plaquette in layout.checks_in("Z"):
        lines.append(detector(plaquette, "Z", (qubit - count for qubit in plaquette.qubits)))
    for index, support in enumerate(layout.logicals):
        lines.append(observable(index, (qubit - count for qubit in support)))
    return stim.Circuit("\n".join(lines))


def depolarising_circuit(layout: Layout, probability: float, noisy_rounds: int = 0) -> stim.Circuit:
    """X, Y and Z errors. The observables are the logical X operators, then the logical Z ones.

    The first and last measurements are perfect. Between them, the results of `noisy_rounds`
    rounds flip with the same probability, and the qubits are depolarised before every round.
    """
    count = len(layout.qubits)
    checks = [(plaquette, basis) for basis in "XZ" for plaquette in layout.checks_in(basis)]
    products = " ".join(_product(basis, plaquette.qubits) for plaquette, basis in checks)
    logicals = _logical_products(layout)
    measure_logicals = ["MPP " + " ".join(logicals)]
    measure_logicals += [observable(k, [k - len(logicals)]) for k in range(len(logicals))]

    def round_of(measure: str) -> list[str]:
        noise = f"DEPOLARIZE1({probability}) " + " ".join(map(str, range(count)))
        detectors = [
            detector(plaquette, basis, (k - len(checks), k - 2 * len(checks)))
            for k, (plaquette, basis) in enumerate(checks)
        ]
        return ["TICK", noise, "TICK", f"{measure} {products}", *detectors]

    lines = [*qubit_coordinates(layout.qubits), *measure_logicals, f"MPP {products}"]
    lines += repeated([*round_of(f"MPP({probability})"), NEXT_ROUND], noisy_rounds)
    lines += [*round_of("MPP"), *measure_logicals]
    return stim.Circuit("\n".join(lines))


def _logical_products(layout: Layout) -> list[str]:
    """Noiseless reference qubits make the logical X and Z operators commute."""
    count, x_logicals = len(layout.qubits), layout.logicals_in("X")
    products = [_product("X", (*each, count + k)) for k, each in enumerate(x_logicals)]
    for support in layout.logicals:
        overlaps = [len(set(support) & set(other)) for other in x_logicals]
        references = [count + index for index, overlap in enumerate(overlaps) if overlap % 2]
        products.append(_product("Z", (*support, *references)))
    return products


def _product(basis: str, qubits: Iterable[int]) -> str:
    return "*".join(f"{basis}{qubit}" for qubit in qubits)
