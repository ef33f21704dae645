"""Writes the circuits in this folder: python circuits/regenerate.py"""

from pathlib import Path

import stim

from blockcolor.codes.computation import computation_name, logic_circuit
from blockcolor.codes.memory import circuit_name, memory_circuit

SETTINGS = [
    {"code": "666", "noise": "bitflip", "distance": 5, "p": 0.08},
    {"code": "666", "noise": "bitflip", "distance": 9, "p": 0.08},
    {"code": "488", "noise": "depolarize", "distance": 7, "p": 0.1},
    {"code": "torus", "noise": "bitflip", "distance": 8, "p": 0.06},
    {"code": "666", "noise": "phenom", "distance": 5, "p": 0.02},
    {"code": "666", "noise": "uniform", "distance": 5, "p": 0.002, "basis": "Z"},
    {"code": "666", "noise": "si1000", "distance": 5, "p": 0.001},
    {"code": "666", "noise": "si1000", "distance": 7, "p": 0.001},
    {"code": "488", "noise": "si1000", "distance": 3, "p": 0.001},
]


def circuits() -> dict[str, stim.Circuit]:
    by_name = {circuit_name(**settings): memory_circuit(**settings) for settings in SETTINGS}
    by_name["code=memory_xyz,noise=uniform,d=5,r=5,p=0.001.stim"] = stim.Circuit.generated(
        "color_code:memory_xyz",
        distance=5,
        rounds=5,
        after_clifford_depolarization=0.001,
        before_round_data_depolarization=0.001,
        before_measure_flip_probability=0.001,
        after_reset_flip_probability=0.001,
    )
    settings = {"noise": "si1000", "distance": 3, "p": 0.001}
    for path in (Path(__file__).parent / "logic").glob("*.stim"):
        logic = stim.Circuit.from_file(path)
        by_name[computation_name(path.stem, **settings)] = logic_circuit(logic, **settings)
    return by_name


if __name__ == "__main__":
    for name, circuit in circuits().items():
        circuit.to_file(Path(__file__).parent / name)
