"""A computation on 6.6.6 triangles, in the transversal gates of Bombin and Martin-Delgado.

A logical gate is the same gate on every data qubit. S is the exception: one sublattice gets its
inverse, so that no check changes sign.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable

import stim

from blockcolor.codes.annotations import (
    NEXT_ROUND,
    Layer,
    detector,
    layer_lines,
    observable,
    qubit_coordinates,
    repeated,
)
from blockcolor.codes.check_values import CheckValues, Reading
from blockcolor.codes.cz_gates import with_cz
from blockcolor.codes.layouts import Layout, triangle_666
from blockcolor.codes.logic import MEASUREMENTS, RESETS, Operation, read_logic
from blockcolor.codes.noise_model import NoiseModel, model_of
from blockcolor.codes.noise_pass import add_noise
from blockcolor.codes.settings import (
    DEFAULT_P,
    checked_distance,
    chosen_p,
    noise_in_name,
    uses_cz,
    value_in_name,
)
from blockcolor.codes.superdense import cycle, positions_of, wiring_of

_INVERSE = {"S": "S_DAG", "S_DAG": "S"}


def transversal_circuit(
    logic: stim.Circuit,
    *,
    distance: int = 5,
    p: float | None = DEFAULT_P,
    noise: str | NoiseModel = "si1000",
    gates: str | None = None,
) -> stim.Circuit:
    r"""The noisy physical circuit of a computation, with a triangular patch for each qubit.

    Args:
        logic: A circuit on logical qubits. R or RX starts a patch, and M or MX ends it. It may
            also have the Paulis, H, S, S_DAG, CX, CZ, REPEAT and OBSERVABLE_INCLUDE. Each TICK
            is one superdense round of checks on every live patch.
        distance: The odd distance of each patch.
        p: The error probability. If it is given, a `NoiseModel` is scaled to it.
        noise: "si1000", "uniform" or a `NoiseModel`.
        gates: "CX" or "CZ", as for `memory_circuit`.

    Raises:
        ValueError: The logic has another instruction, or an observable that is random.

    Examples:
        >>> import stim
        >>> from blockcolor.codes import transversal_circuit
        >>> bell = "RX 0\nR 1\nCX 0 1\nTICK\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
        >>> circuit = transversal_circuit(stim.Circuit(bell), distance=3)
        >>> circuit.num_qubits, circuit.num_detectors, circuit.num_observables
        (26, 12, 1)
    """
    p = chosen_p(noise, p)
    model_of(noise, p)  # Bad noise is refused before the work starts.
    use_cz = uses_cz(noise, gates)
    patches = _Patches(triangle_666(checked_distance(distance)), use_cz=use_cz)
    num_patches, stretches, holding_z = read_logic(logic)
    pieces = []
    for tick, stretch in enumerate(stretches):
        moments = _moments(_in_cz_gates(stretch) if use_cz else stretch)
        pieces.append([line for moment in moments for line in patches.operate(moment)])
        if tick < len(stretches) - 1:
            pieces[-1] += patches.round({k: held.get(tick, []) for k, held in holding_z.items()})
    lines = patches.coordinates(num_patches)
    for piece, copies in itertools.groupby(pieces):
        lines += repeated(piece, len(list(copies))) if piece else []
    circuit = stim.Circuit("\n".join(lines))
    if circuit.num_observables < logic.num_observables:  # The last includes no measurement.
        circuit += stim.Circuit(observable(logic.num_observables - 1, []))
    return add_noise(circuit, noise, p)


def computation_name(
    logic: str, *, noise: str, distance: int, p: float, gates: str | None = None
) -> str:
    """The file name that sinter's `--metadata_func auto` reads back as these settings."""
    return f"logic={value_in_name(logic)},{noise_in_name(noise, gates)},d={distance},p={p}.stim"


def _in_cz_gates(stretch: list[Operation]) -> list[Operation]:
    native = []
    for each in stretch:
        turn = Operation("H", each.patches[-1:], set())
        native += {
            "RX": [each._replace(name="R"), turn],
            "MX": [turn, each._replace(name="M")],
            "CX": [turn, each._replace(name="CZ"), turn],
        }.get(each.name, [each])
    return native


def _moments(stretch: list[Operation]) -> list[list[Operation]]:
    """Each operation goes as early as its patches allow."""
    moments: dict[int, list[Operation]] = defaultdict(list)
    free_from: Counter[int] = Counter()
    for each in stretch:
        moment = max(free_from[patch] for patch in each.patches)
        moments[moment].append(each)
        for patch in each.patches:
            free_from[patch] = moment + 1
    return list(moments.values())


def _gets_inverse(layout: Layout) -> list[bool]:
    """For each data qubit, whether a logical S gives it the inverse of S."""
    sublattice = [x % 3 == 1 for x, _ in layout.qubits]
    (logical,) = layout.logicals
    # S takes X to iXZ, so the logical X gains a factor of i or -i for each of its qubits.
    power = sum(-1 if sublattice[qubit] else 1 for qubit in logical)
    return [each == (power % 4 == 1) for each in sublattice]


class _Patches:
    """Writes the lines of Stim text, in order. Patches lie side by side, numbered one by one."""

    def __init__(self, layout: Layout, *, use_cz: bool) -> None:
        self._layout, self._use_cz = layout, use_cz
        self._wiring = wiring_of(layout)
        self._positions = positions_of(layout)
        self._pitch = max(x for x, _ in layout.qubits) + 3
        self._gets_inverse = _gets_inverse(layout)
        self._live: set[int] = set()
        self._values = CheckValues()
        self._latest_record: dict[int, int] = {}
        self._num_records = 0

    def coordinates(self, num_patches: int) -> list[str]:
        shifts = (patch * self._pitch for patch in range(num_patches))
        return qubit_coordinates((x + dx, y) for dx in shifts for x, y in self._positions)

    def operate(self, moment: list[Operation]) -> list[str]:
        layer: dict[str, list[int]] = defaultdict(list)
        for name, patches, _ in moment:
            for qubit, gets_inverse in enumerate(self._gets_inverse):
                gate = _INVERSE.get(name, name) if gets_inverse else name
                layer[gate] += self._qubits(patches, [qubit])
        lines = layer_lines([layer])
        self._record(layer)
        hexagons, (logical,) = self._layout.plaquettes, self._layout.logicals
        for name, patches, observables in moment:
            patch, basis = patches[0], "X" if name.endswith("X") else "Z"
            if name in RESETS:
                self._live.add(patch)
                for each in "XZ":
                    known: Reading = [set() for _ in hexagons]
                    self._values.assign(patch, each, known if each == basis else None)
            elif name in MEASUREMENTS:
                self._live.remove(patch)
                lines += self._detectors(patch, basis, [each.qubits for each in hexagons])
                lines += [self._included(k, patches, logical) for k in sorted(observables)]
            else:
                self._values.apply(name, patches)
        return lines

    def round(self, holding_z: dict[int, list[int]]) -> list[str]:
        """`holding_z` has, for each observable, the patches on which it holds Z or Y."""
        if not (live := sorted(self._live)):
            return []
        wiring, hexagons = self._wiring, self._layout.plaquettes
        layers: list[Layer] = [
            {gate: self._qubits(live, targets) for gate, targets in layer.items()}
            for layer in cycle(wiring, "Z", is_first=False, is_last=False)
        ]
        lines = layer_lines(with_cz(layers) if self._use_cz else layers)
        self._record(layers[-1])
        readers = {"X": [{each} for each in wiring.left], "Z": [{each} for each in wiring.right]}
        for patch, basis in itertools.product(live, "XZ"):
            lines += self._detectors(patch, basis, readers[basis])
        # The cycle itself flips some Z checks, and perhaps the logical Z.
        for ancillas, hexagon in zip(readers["Z"], hexagons, strict=True):
            ancillas ^= wiring.flippers(hexagon.qubits)
        for patch, basis in itertools.product(live, "XZ"):
            self._values.assign(patch, basis, self._reading(patch, readers[basis]))
        flippers = sorted(wiring.flippers(self._layout.logicals[0]))
        lines += [self._included(k, held, flippers) for k, held in holding_z.items() if held]
        return [*lines, NEXT_ROUND]

    def _qubits(self, patches: Iterable[int], qubits: Iterable[int]) -> list[int]:
        size, qubits = len(self._positions), list(qubits)
        return [patch * size + qubit for patch in patches for qubit in qubits]

    def _record(self, layer: Layer) -> None:
        for gate, targets in layer.items():
            for qubit in targets if gate in MEASUREMENTS else ():
                self._latest_record[qubit] = self._num_records
                self._num_records += 1

    def _reading(self, patch: int, supports: Iterable[Iterable[int]]) -> Reading:
        return [{self._latest_record[q] for q in self._qubits([patch], each)} for each in supports]

    def _detectors(self, patch: int, basis: str, supports: Iterable[Iterable[int]]) -> list[str]:
        found = self._values.compare(patch, basis, self._reading(patch, supports))
        lines = []
        for hexagon, records in zip(self._layout.plaquettes, found, strict=False):
            x, y = hexagon.centre
            moved = hexagon._replace(centre=(x + patch * self._pitch, y))
            lines.append(detector(moved, basis, sorted(k - self._num_records for k in records)))
        return lines

    def _included(self, index: int, patches: Iterable[int], qubits: Iterable[int]) -> str:
        records = (self._latest_record[qubit] for qubit in self._qubits(patches, qubits))
        return observable(index, (record - self._num_records for record in records))
