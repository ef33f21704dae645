"""The generator's flags, which `generate` and `compare` share."""

import argparse
import itertools
import sys

import stim

from blockcolor.cli.noise_options import add_noise_arguments, chosen_noise
from blockcolor.codes.memory import (
    CIRCUITS,
    DEFAULT_CIRCUIT,
    LAYOUTS,
    NOISES,
    circuit_name,
    memory_circuit,
)
from blockcolor.codes.settings import GATES

# For each noise, distances and error rates that are quick to run and approach the threshold.
DEFAULT_SWEEPS = {
    "bitflip": ([5, 9, 13], [0.04, 0.06, 0.08, 0.1, 0.12]),
    "depolarize": ([5, 7, 9], [0.06, 0.09, 0.12, 0.15, 0.18]),
    "phenom": ([3, 5, 7], [0.01, 0.02, 0.03, 0.04]),
    "uniform": ([3, 5, 7], [0.001, 0.002, 0.003]),
    "si1000": ([3, 5, 7], [0.0005, 0.001, 0.002]),
}
DEFAULT_TORUS_DISTANCES = [4, 8]
DEFAULT_NOISE_FILE_DISTANCES = [3, 5, 7]
_GENERATOR_OPTIONS = (
    "code",
    "noise",
    "noise_file",
    "distances",
    "error_rates",
    "rounds",
    "basis",
    "circuit",
    "gates",
)


def add_circuit_arguments(parser: argparse.ArgumentParser, *, required: bool) -> None:
    group = parser.add_argument_group("circuits to generate, one for each combination of values")
    group.add_argument("--code", nargs="+", choices=list(LAYOUTS), help="default: 666")
    add_noise_arguments(group, NOISES, required=required)
    group.add_argument(
        "--distances", "--distance", "-d", type=int, nargs="+", metavar="D", required=required
    )
    group.add_argument("--error_rates", "-p", type=float, nargs="+", metavar="P")
    group.add_argument("--rounds", type=int, nargs="+", metavar="N", help="default: the distance")
    group.add_argument(
        "--basis", nargs="+", choices=["X", "Z"], help="for circuit-level noise (default: X)"
    )
    group.add_argument(
        "--circuit",
        nargs="+",
        choices=list(CIRCUITS),
        help="for circuit-level noise (default: superdense)",
    )
    group.add_argument(
        "--gates", choices=GATES, help="the two-qubit gate (default: CZ for si1000, otherwise CX)"
    )


def generated_circuits(options: argparse.Namespace) -> dict[str, stim.Circuit]:
    """A circuit for each combination of the flags' values, by its file name."""
    chosen, circuits = chosen_noise(options), {}
    for (code, cycle), basis, distance, rounds, p in itertools.product(
        _memories(options.code or ["666"], options.circuit or [DEFAULT_CIRCUIT]),
        options.basis or [None],
        options.distances,
        options.rounds or [None],
        chosen.error_rates(options.error_rates),
    ):
        settings = {
            "code": code,
            "distance": distance,
            "p": p,
            "rounds": rounds,
            "basis": basis,
            "circuit": cycle,
            "gates": options.gates,
        }
        name = circuit_name(noise=chosen.name, **settings)
        circuits[name] = memory_circuit(noise=chosen.noise, **settings)
    return circuits


def _memories(codes: list[str], cycles: list[str]) -> list[tuple[str, str]]:
    """Each code with those of the cycles that it has, or else with its default one."""
    if not all(any(code in CIRCUITS[cycle] for code in codes) for cycle in cycles):
        return list(itertools.product(codes, cycles))  # The generator says what is wrong, if any.
    pairs = []
    for code in codes:
        own = [each for each in cycles if code in CIRCUITS[each]] or [DEFAULT_CIRCUIT]
        if missing := [each for each in cycles if each not in (*own, DEFAULT_CIRCUIT)]:
            print(
                f"The {code} code has no {missing[0]} cycle, so it keeps its own.", file=sys.stderr
            )
        pairs += [(code, each) for each in own]
    return pairs


def swept_circuits(options: argparse.Namespace) -> dict[str, stim.Circuit]:
    """As `generated_circuits`, with a small sweep in place of any flags that were left out."""
    if options.noise_file is not None:
        options.distances = options.distances or DEFAULT_NOISE_FILE_DISTANCES
        return generated_circuits(options)
    options.noise = options.noise or "bitflip"
    distances, error_rates = DEFAULT_SWEEPS[options.noise]
    if options.code == ["torus"]:
        distances = DEFAULT_TORUS_DISTANCES
    options.distances = options.distances or distances
    options.error_rates = options.error_rates or error_rates
    return generated_circuits(options)


def refuse_circuit_arguments(options: argparse.Namespace, *, beside: str) -> None:
    for name in _GENERATOR_OPTIONS:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name} is for generated circuits, so not with {beside}.")
