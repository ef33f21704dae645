"""The qubits of each generated memory at any distance, with no need to build a large one."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.codes.memory import CIRCUITS, LAYOUTS, memory_circuit
from blockcolor.gates.circuit_text import used_qubits


class CodeSizes(NamedTuple):
    """A code exists at every `step`th distance. Its qubits are a polynomial with these `terms`."""

    step: int
    terms: Floats

    def qubits_at(self, distances: Floats) -> Floats:
        return np.asarray(np.polyval(self.terms, distances)).round()


def generated_sizes(distances: Floats, qubits: Floats) -> CodeSizes | None:
    """Those of the generated memory that has these qubits at these distances, if there is one."""
    return next((each for each in _known() if (each.qubits_at(distances) == qubits).all()), None)


@functools.cache
def _known() -> list[CodeSizes]:
    found = []
    for settings in _memories():
        distances = (4, 8, 12) if settings["code"] == "torus" else (3, 5, 7)
        qubits = [
            len(used_qubits(memory_circuit(distance=d, p=0.001, **settings))) for d in distances
        ]
        found.append(CodeSizes(distances[1] - distances[0], np.polyfit(distances, qubits, 2)))
    return found


def _memories() -> Iterator[dict[str, Any]]:
    for code in LAYOUTS:
        yield from ({"code": code, "noise": noise} for noise in ("bitflip", "depolarize"))
    for circuit, codes in CIRCUITS.items():
        yield from ({"code": c, "noise": "uniform", "circuit": circuit, "rounds": 2} for c in codes)
