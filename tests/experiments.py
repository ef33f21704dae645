"""Circuits and models that take each of the default decoder's paths."""

import functools
import re

import numpy as np
import scipy.sparse
import stim
from twins import sparse_errors_of

import blockcolor
from blockcolor.codes import memory_circuit


def surface_code(distance, p, rounds=None, task="surface_code:rotated_memory_x"):
    knobs = (
        "after_clifford_depolarization",
        "before_round_data_depolarization",
        "before_measure_flip_probability",
        "after_reset_flip_probability",
    )
    rounds = rounds or distance
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **dict.fromkeys(knobs, p))


def biased(circuit, p, shares):
    """The circuit with its data noise shared out among X, Y and Z in these proportions."""
    rates = ", ".join(str(p * each / sum(shares)) for each in shares)
    return stim.Circuit(re.sub(r"DEPOLARIZE1\(.*?\)", f"PAULI_CHANNEL_1({rates})", str(circuit)))


def heralded(circuit, after, gate, arguments, *, keep=True):
    """With a heralded channel and its detectors after each gate of one name, or in its place."""
    result, moved = stim.Circuit(), []
    for step in circuit.flattened():
        before = result.num_measurements
        if step.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            records = [stim.target_rec(moved[each.value] - before) for each in step.targets_copy()]
            result.append(step.name, records, step.gate_args_copy())
            continue
        if keep or step.name != after:
            result.append(step)
        moved.extend(range(before, result.num_measurements))
        if step.name == after:
            result.append(gate, step.targets_copy(), arguments)
            count = len(step.targets_copy())
            result += stim.Circuit("\n".join(f"DETECTOR rec[{k}]" for k in range(-count, 0)))
    return result


def dem_with(effects, probabilities, num_detectors):
    """The inverse of `twins.sparse_errors_of`."""
    names = [f"D{each}" for each in range(num_detectors)]
    names += [f"L{each}" for each in range(effects.shape[1] - num_detectors)]
    lines = [f"detector {names[num_detectors - 1]}", f"logical_observable {names[-1]}"]
    for row, p in zip(effects.tolil().rows, probabilities, strict=True):
        lines.append(f"error({p}) {' '.join(names[each] for each in row)}")
    return stim.DetectorErrorModel("\n".join(lines))


def side_by_side(dems):
    """One model whose parts share neither detectors nor observables."""
    pieces, before = [], 0
    for dem in dems:
        text = re.sub(
            r"L(\d+)", lambda found, k=before: f"L{int(found[1]) + k}", str(dem.flattened())
        )
        pieces += [text, f"shift_detectors {dem.num_detectors}"]
        before += dem.num_observables
    return stim.DetectorErrorModel("\n".join(pieces))


def model_of(circuit):
    return circuit.detector_error_model(approximate_disjoint_errors=True)


def colour(noise, distance, p, **settings):
    return memory_circuit(noise=noise, distance=distance, p=p, **settings)


def erased(circuit, after, p):
    return heralded(circuit, after, "HERALDED_ERASE", p)


def _many_parts():
    rates = np.linspace(0.02, 0.1, 40)
    return side_by_side(
        model_of(colour("bitflip", 3 + 2 * (k % 2), p)) for k, p in enumerate(rates)
    )


def bridged(distance, p):
    """A memory whose first round also checks a product of both bases, as cultivation does."""
    dem = model_of(colour("uniform", distance, p, rounds=4))
    effects, probabilities = sparse_errors_of(dem)
    places = np.array([each[:4] for each in dem.get_detector_coordinates().values()])
    x, z = (
        np.flatnonzero((places[:, 3] // 3 == basis) & (places[:, 2] == 1))[0] for basis in (0, 1)
    )
    # Only every other error flips the check, so it is not the sum of two detectors.
    check = effects[:, [x, z]].sum(axis=1) * np.arange(len(probabilities)) % 2
    effects = scipy.sparse.hstack([scipy.sparse.csr_array(check[:, None]), effects], format="csr")
    return dem_with(effects, probabilities, dem.num_detectors + 1)


PATHS = {
    "exact": lambda: colour("bitflip", 9, 0.08),
    "swept": lambda: colour("bitflip", 25, 0.07),
    "strips": lambda: colour("bitflip", 49, 0.07),
    "two lattices": lambda: colour("si1000", 5, 0.003),
    "quiet": lambda: colour("si1000", 7, 0.0002, rounds=3),
    "mid-out": lambda: colour("uniform", 7, 0.002, circuit="midout", rounds=4),
    "both bases": lambda: colour("depolarize", 13, 0.1, code="488"),
    "torus": lambda: colour("depolarize", 8, 0.08, code="torus"),
    "Y-biased": lambda: biased(colour("depolarize", 13, 0.08), 0.08, (1, 200, 1)),
    "windows": lambda: colour("si1000", 5, 0.001, rounds=50),
    "windows, both bases": lambda: colour("phenom", 5, 0.015, rounds=50),
    "matched": lambda: surface_code(11, 0.006),
    "matched graph": lambda: surface_code(25, 0.06, task="repetition_code:memory"),
    "matched windows": lambda: surface_code(9, 0.004, rounds=50),
    "heralded": lambda: erased(colour("uniform", 5, 0.001, rounds=3), "DEPOLARIZE2", 0.01),
    "heralded windows": lambda: erased(colour("phenom", 5, 0.01, rounds=50), "DEPOLARIZE1", 0.05),
    "bridged": lambda: bridged(7, 0.001),
    "many parts": _many_parts,
}


@functools.cache
def model(name):
    made = PATHS[name]()
    return model_of(made) if isinstance(made, stim.Circuit) else made


@functools.cache
def decoder(name, effort=None):
    """Only "fast" is sure to match a graph that is small enough for a test."""
    effort = effort or ("fast" if name.startswith("matched") else "default")
    return blockcolor.Decoder(model(name), effort=effort)
