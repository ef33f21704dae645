"""Every memory experiment behind one function, by the names that the command line uses."""

import functools
from collections.abc import Callable

import stim

from blockcolor.codes.capacity import bit_flip_circuit, depolarising_circuit
from blockcolor.codes.layouts import torus_666, triangle_488, triangle_666
from blockcolor.codes.midout import midout_circuit
from blockcolor.codes.noise_model import PRESETS, NoiseModel, check_number, model_of
from blockcolor.codes.noise_pass import add_noise
from blockcolor.codes.settings import (
    check_choice,
    checked_distance,
    noise_in_name,
    uses_cz,
    whole_number,
)
from blockcolor.codes.superdense import ITINERARIES, superdense_circuit
from blockcolor.codes.surface import rotated_square, surface_circuit

LAYOUTS = {"666": triangle_666, "488": triangle_488, "torus": torus_666, "surface": rotated_square}
DEFAULT_CIRCUIT = "superdense"
# Each cycle's generator, for each code that has one. The surface code's only cycle is its default.
CIRCUITS: dict[str, dict[str, Callable[..., stim.Circuit]]] = {
    DEFAULT_CIRCUIT: {
        **{
            code: functools.partial(superdense_circuit, itineraries=itineraries)
            for code, itineraries in ITINERARIES.items()
        },
        "surface": surface_circuit,
    },
    "midout": {"666": midout_circuit},
}
# The noises that measure checks directly, with no gates, and the largest p of each.
GATELESS_NOISES = {"bitflip": 1.0, "depolarize": 0.75, "phenom": 0.75}
NOISES = (*GATELESS_NOISES, *PRESETS)
CODE_CAPACITY = ("bitflip", "depolarize")


def memory_circuit(
    *,
    noise: str | NoiseModel,
    distance: int,
    p: float | None = None,
    code: str = "666",
    rounds: int | None = None,
    basis: str | None = None,
    circuit: str = "superdense",
    gates: str | None = None,
) -> stim.Circuit:
    """A noisy memory experiment. A colour code's has Chromobius's detector coordinates.

    Args:
        noise: "bitflip" or "depolarize" (code capacity), "phenom" (phenomenological), or
            "uniform", "si1000" or a `NoiseModel` (circuit-level).
        distance: The code's distance: odd for a triangle, a multiple of 4 for the torus.
        p: The error probability. A `NoiseModel` is scaled to it, or used as it is with no p.
        code: "666" or "488" (triangles), "torus" (6.6.6, not under circuit-level noise), or
            "surface" (the rotated surface code, which has a cycle of its own).
        rounds: Rounds of noisy measurement, `distance` by default. Not for code capacity.
        basis: "X" (the default) or "Z". For circuit-level noise only.
        circuit: The cycle under circuit-level noise: "superdense", or, for "666", "midout",
            which has about half the qubits and a lower circuit distance.
        gates: "CX", or "CZ" for CZ, H and Z-basis readout. The default is "CZ" under "si1000"
            and "CX" under other circuit-level noise.

    Examples:
        >>> from blockcolor.codes import memory_circuit
        >>> circuit = memory_circuit(noise="si1000", distance=5, p=0.001)
        >>> circuit.num_qubits, circuit.num_detectors
        (37, 90)
    """
    if not isinstance(noise, NoiseModel):
        check_choice("noise", noise, NOISES)
    distance = checked_distance(distance)
    if rounds is not None and noise in CODE_CAPACITY:
        raise ValueError(f"The noise is {noise}, which is code capacity and has no rounds.")
    rounds = distance if rounds is None else whole_number("rounds", rounds)
    if rounds < 1:
        raise ValueError(f"Expected at least one round, but got {rounds}.")

    if isinstance(noise, str) and noise in GATELESS_NOISES:
        cycle = None if circuit == "superdense" else circuit
        for what, given in {"a basis": basis, "a circuit": cycle, "gates": gates}.items():
            if given is not None:
                raise ValueError(f"Only circuit-level noises take {what}, but this is {noise}.")
        p = check_number("p", p, GATELESS_NOISES[noise], f" for {noise}")
        check_choice("code", code, tuple(LAYOUTS))
        layout = LAYOUTS[code](distance)
        if noise == "bitflip":
            return bit_flip_circuit(layout, p)
        return depolarising_circuit(layout, p, rounds if noise == "phenom" else 0)

    model_of(noise, p)  # Bad noise is refused before the work starts.
    basis = "X" if basis is None else basis
    check_choice("basis", basis, ("X", "Z"))
    check_choice("circuit", circuit, tuple(CIRCUITS))
    check_choice("code", code, tuple(CIRCUITS[circuit]), f" for the {circuit} circuit")
    generator, layout = CIRCUITS[circuit][code], LAYOUTS[code](distance)
    ideal = generator(layout, rounds=rounds, basis=basis, use_cz=uses_cz(noise, gates))
    return add_noise(ideal, noise, p)


def circuit_name(
    *,
    noise: str,
    distance: int,
    p: float,
    code: str = "666",
    rounds: int | None = None,
    basis: str | None = None,
    circuit: str = "superdense",
    gates: str | None = None,
) -> str:
    """The file name that sinter's `--metadata_func auto` reads back as these settings."""
    name = f"code={code},{noise_in_name(noise, gates)}"
    if circuit != "superdense":
        name += f",circuit={circuit}"
    if noise not in GATELESS_NOISES:
        name += f",basis={basis or 'X'}"
    name += f",d={distance}"
    if noise not in CODE_CAPACITY:
        name += f",r={rounds or distance}"
    return f"{name},p={p}.stim"
