"""Circuits for a planar chip: a CNOT by lattice surgery, and the 4.8.8 code beside the 6.6.6."""

import itertools
import re
from pathlib import Path

import numpy as np
import stim
from matplotlib.figure import Figure
from measuring import (
    COLOURS,
    COLUMNS,
    Rate,
    arguments_of,
    compiled,
    draw_rates,
    race,
    read_csv,
    write_csv,
)

from blockcolor.codes import logic_circuit, memory_circuit

FOLDER = Path(__file__).with_suffix("")
CNOT = Path(__file__).parents[1] / "circuits" / "logic" / "cnot.stim"
TESSERACT = "tesseract-short-sparse"
SURGERY_P, MEMORY_P = 0.001, 0.002
# For each distance, the most shots, and Tesseract's seconds. The others decode every shot.
SURGERY = {3: (20_000, 30), 5: (40_000, 240), 7: (60_000, 0), 9: (100_000, 0)}
MEMORY = {3: (40_000, 10), 5: (40_000, 45), 7: (40_000, 0), 9: (60_000, 0), 11: (60_000, 0)}


def chromobius_on_one_basis(circuit, basis):
    """It is faster when told to ignore the detectors of the basis that has no observable."""
    others = "[012]" if basis == "Z" else "[345]"
    marked = stim.Circuit(re.sub(rf"(DETECTOR\(.*, ){others}\)", r"\1-1)", str(circuit)))
    return compiled("chromobius", marked.detector_error_model())


def raced(circuit, basis, shots, tesseracts_seconds, scale):
    seconds = {"blockcolor": np.inf, "chromobius": np.inf, "chromobius-one-basis": np.inf}
    decoders = {"chromobius-one-basis": chromobius_on_one_basis(circuit, basis)}
    if tesseracts_seconds:
        seconds[TESSERACT] = scale * tesseracts_seconds
    for row in race(circuit, seconds, scale * shots, decoders=decoders):
        yield circuit.num_qubits, *row


def surgery(scale):
    for distance, budget in SURGERY.items():
        circuit = logic_circuit(stim.Circuit.from_file(CNOT), distance=distance, p=SURGERY_P)
        for row in raced(circuit, "Z", *budget, scale):
            yield distance, *row


def octagons(scale):
    for (distance, budget), code in itertools.product(MEMORY.items(), ("666", "488")):
        circuit = memory_circuit(code=code, noise="si1000", distance=distance, p=MEMORY_P)
        for row in raced(circuit, "X", *budget, scale):
            yield code, distance, *row


def fewest_faults(circuit):
    """The circuit distance if it is at most 4, and otherwise 5. It tries all pairs of pairs."""
    dem = circuit.detector_error_model().flattened()
    shift = dem.num_observables
    # A set of detectors is known by the XOR of their random keys. The low bits are observables.
    keys = (np.random.default_rng(0).integers(2 ** (62 - shift), size=dem.num_detectors)) << shift
    effects = [
        np.bitwise_xor.reduce(
            [keys[t.val] if t.is_relative_detector_id() else 1 << t.val for t in e.targets_copy()]
        )
        for e in dem
        if e.type == "error"
    ]
    singles = np.unique([0, *effects])
    doubles = np.concatenate([each ^ singles[k:] for k, each in enumerate(singles)])
    doubles.sort()
    if np.any((singles > 0) & (singles >> shift == 0)):
        return 1
    if has_twins(singles, shift):
        return 2
    for flips in range(1, 2**shift):
        places = np.searchsorted(doubles, singles ^ flips).clip(max=len(doubles) - 1)
        if np.any(doubles[places] == singles ^ flips):
            return 3
    return 4 if has_twins(doubles, shift) else 5


def has_twins(effects, shift):
    """Whether two of these sorted effects differ in their observables alone."""
    differences = effects[1:] ^ effects[:-1]
    return np.any((differences > 0) & (differences < 2**shift))


def distances():
    """Each circuit has a code of distance 3 or 5, so a result of 5 is exact too."""
    logics = {"cnot": stim.Circuit.from_file(CNOT)}
    for rounds in range(3):
        ticks = "TICK\n" * rounds
        text = f"RX 0\n{ticks}S 0\nTICK\nS 0\n{ticks}MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
        logics[f"S gates {rounds} rounds from the ends"] = stim.Circuit(text)
    for distance in (3, 5):
        settings = {"noise": "si1000", "distance": distance, "p": 0.001}
        for code, basis in itertools.product(("666", "488"), "XZ"):
            circuit = memory_circuit(code=code, basis=basis, **settings)
            yield f"{code} memory in {basis}", distance, fewest_faults(circuit)
        for name, logic in logics.items():
            yield name, distance, fewest_faults(logic_circuit(logic, **settings))


def draw():
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    cnots, memories = (read_csv(FOLDER / f"{name}.csv") for name in ("surgery", "octagons"))
    for decoder in ("blockcolor", "chromobius"):
        rows = [row for row in cnots if row["decoder"] == decoder]
        draw_rates(left, rows, "d", color=COLOURS[decoder], label=decoder)
        for code, line in (("666", "-"), ("488", "--")):
            rows = [row for row in memories if (row["decoder"], row["code"]) == (decoder, code)]
            # A shot has d rounds.
            rates = np.array([Rate.of(row["errors"], row["shots"]) for row in rows])
            rates /= [[int(row["d"])] for row in rows]
            qubits, label = [int(row["qubits"]) for row in rows], f"{decoder}, {'.'.join(code)}"
            style = {"color": COLOURS[decoder], "ls": line, "marker": "o", "markersize": 4}
            right.errorbar(qubits, rates[:, 0], rates[:, 1:].T, capsize=2, label=label, **style)
    left.set(title=f"CNOT by surgery, SI1000, p = {SURGERY_P}", xticks=list(SURGERY))
    left.set(xlabel="distance", ylabel="failures per CNOT", yscale="log")
    right.set(title=f"Memory, SI1000, p = {MEMORY_P}")
    right.set(xlabel="qubits", ylabel="failures per shot / rounds", yscale="log")
    left.legend()
    right.legend()
    figure.savefig(FOLDER / "planar.png", dpi=110)


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=("distances", "surgery", "octagons"))
    tables = {
        "distances": (["circuit", "d", "circuit_distance"], distances()),
        "surgery": (["d", "qubits", *COLUMNS], surgery(arguments.scale)),
        "octagons": (["code", "d", "qubits", *COLUMNS], octagons(arguments.scale)),
    }
    for part in () if arguments.plot_only else arguments.parts:
        write_csv(FOLDER / f"{part}.csv", *tables[part])
    draw()
