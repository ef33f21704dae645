"""The transversal gates of Bombin and Martin-Delgado, and their flows.

A logical gate is the same gate on every data qubit. S is the exception: one sublattice gets its
inverse, so that no check changes sign.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from blockcolor.codes.annotations import GateLayer
from blockcolor.codes.flows import Check, Detector, Flow
from blockcolor.codes.logic import MEASUREMENTS, RESETS, Operation
from blockcolor.codes.patches import Chip

_INVERSE = {"S": "S_DAG", "S_DAG": "S"}
# For each gate, the checks after it as products of the checks before it. "X1" is the X check of a
# hexagon in the gate's second patch. Checks that are not listed stay as they are.
_GATE_FLOWS: dict[str, dict[str, tuple[str, ...]]] = {
    "H": {"X0": ("Z0",), "Z0": ("X0",)},
    "S": {"X0": ("X0", "Z0")},
    "S_DAG": {"X0": ("X0", "Z0")},
    "CX": {"X0": ("X0", "X1"), "Z1": ("Z0", "Z1")},
    "CZ": {"X0": ("X0", "Z1"), "X1": ("X1", "Z0")},
}


def in_cz_gates(operations: list[Operation]) -> list[Operation]:
    native = []
    for each in operations:
        turn = Operation("H", each.patches[-1:], set())
        native += {
            "RX": [each._replace(name="R"), turn],
            "MX": [turn, each._replace(name="M", stands_for_mx=True)],
            "CX": [turn, each._replace(name="CZ"), turn],
        }.get(each.name, [each])
    return native


def moments(operations: list[Operation]) -> list[list[Operation]]:
    """Groups operations into layers. Each goes as early as its patches allow."""
    found: dict[int, list[Operation]] = defaultdict(list)
    free_from: Counter[int] = Counter()
    for each in operations:
        moment = max(free_from[patch] for patch in each.patches)
        found[moment].append(each)
        for patch in each.patches:
            free_from[patch] = moment + 1
    return list(found.values())


def layer_of(chip: Chip, moment: list[Operation]) -> GateLayer:
    layer: dict[str, list[int]] = defaultdict(list)
    inverted = _gets_inverse(chip)
    for name, patches, *_ in moment:
        for qubit, gets_inverse in enumerate(inverted):
            gate = _INVERSE.get(name, name) if gets_inverse else name
            layer[gate] += [chip.patches[patch].data[qubit] for patch in patches]
    return layer


def flows_of(chip: Chip, operation: Operation) -> Iterator[Flow]:
    """A reset gives no flow for the checks of the other basis, which it makes random."""
    name, basis = operation.name, "X" if operation.name.endswith("X") else "Z"
    # Chromobius needs the last detectors of MX to be marked X. A circuit with no seam marks them Z,
    # since stored results resume only if the circuit's text stays the same.
    marked = "X" if operation.stands_for_mx and chip.seams else basis
    for gadgets in zip(*(chip.patches[patch].gadgets for patch in operation.patches), strict=True):
        checks = {
            f"{kind}{number}": Check.of(kind, gadget.plaquette.qubits)
            for number, gadget in enumerate(gadgets)
            for kind in "XZ"
        }
        own = checks[f"{basis}0"]
        if name in RESETS:
            yield Flow((), frozenset(), own)
        elif name in MEASUREMENTS:
            yield Flow((own,), own.qubits, Detector(gadgets[0].plaquette, marked))
        for after, before in _GATE_FLOWS.get(name, {}).items():
            yield Flow(tuple(checks[each] for each in before), frozenset(), checks[after])


def _gets_inverse(chip: Chip) -> list[bool]:
    """For each data qubit of a patch, whether a logical S gives it the inverse of S."""
    sublattice = [chip.positions[qubit][0] % 3 == 1 for qubit in chip.patches[0].data]
    # S takes X to iXZ, so the logical X gains a factor of i or -i for each of its qubits.
    power = sum(-1 if sublattice[qubit] else 1 for qubit in chip.logical)
    return [each == (power % 4 == 1) for each in sublattice]
