"""Turns a circuit on logical qubits into a physical circuit on 6.6.6 triangles."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence

import stim

from blockcolor.codes import surgery, transversal
from blockcolor.codes.annotations import (
    NEXT_ROUND,
    GateLayer,
    detector,
    layer_lines,
    observable,
    qubit_coordinates,
    repeated,
)
from blockcolor.codes.cz_gates import with_cz
from blockcolor.codes.flows import Check, CheckValues, Flow
from blockcolor.codes.logic import MEASUREMENTS, RESETS, Logic, Operation, read_logic
from blockcolor.codes.noise_model import NoiseModel, model_of
from blockcolor.codes.noise_pass import with_noise
from blockcolor.codes.patches import Chip, chip_of
from blockcolor.codes.settings import (
    DEFAULT_P,
    checked_distance,
    chosen_p,
    noise_in_name,
    uses_cz,
    value_in_name,
)


def logic_circuit(
    logic: stim.Circuit,
    *,
    distance: int = 5,
    p: float | None = DEFAULT_P,
    noise: str | NoiseModel = "si1000",
    gates: str | None = None,
) -> stim.Circuit:
    r"""The noisy physical circuit of a computation, with a triangular patch for each qubit.

    Args:
        logic: A circuit on logical qubits, whose patches lie in a row in the order of their
            numbers. R or RX starts a patch, and M or MX ends it. MXX and MZZ merge neighbouring
            patches for `distance` rounds. The Paulis, H, S, S_DAG, CX and CZ are transversal.
            Each TICK is one superdense round of checks on every live patch. REPEAT and
            OBSERVABLE_INCLUDE are as in Stim.
        distance: The odd distance of each patch.
        p: The error probability. If it is given, a `NoiseModel` is scaled to it.
        noise: "si1000", "uniform" or a `NoiseModel`.
        gates: "CX" or "CZ", as for `memory_circuit`.

    Raises:
        ValueError: The logic has another instruction, merges patches that are not neighbours,
            or has an observable that is random.

    Examples:
        >>> import stim
        >>> from blockcolor.codes import logic_circuit
        >>> bell = "RX 0 1\nMZZ 0 1\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2] rec[-3]"
        >>> circuit = logic_circuit(stim.Circuit(bell), distance=3)
        >>> circuit.num_qubits, circuit.num_observables
        (33, 1)
    """
    return _noisy(read_logic(logic, allows_surgery=True), distance, p, noise, gates)


def transversal_circuit(
    logic: stim.Circuit,
    *,
    distance: int = 5,
    p: float | None = DEFAULT_P,
    noise: str | NoiseModel = "si1000",
    gates: str | None = None,
) -> stim.Circuit:
    r"""As `logic_circuit`, but it refuses MXX and MZZ, so every operation is transversal.

    Examples:
        >>> import stim
        >>> from blockcolor.codes import transversal_circuit
        >>> bell = "RX 0\nR 1\nCX 0 1\nTICK\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
        >>> circuit = transversal_circuit(stim.Circuit(bell), distance=3)
        >>> circuit.num_qubits, circuit.num_detectors, circuit.num_observables
        (26, 12, 1)
    """
    return _noisy(read_logic(logic, allows_surgery=False), distance, p, noise, gates)


def computation_name(
    logic: str, *, noise: str, distance: int, p: float, gates: str | None = None
) -> str:
    """The file name that sinter's `--metadata_func auto` reads back as these settings."""
    return f"logic={value_in_name(logic)},{noise_in_name(noise, gates)},d={distance},p={p}.stim"


def chip_for(logic: Logic, distance: int) -> Chip:
    seams = {min(each.patches) for stage in logic.stages for each in stage.merges}
    return chip_of(checked_distance(distance), len(logic.qubits), seams)


def _noisy(
    logic: Logic, distance: int, p: float | None, noise: str | NoiseModel, gates: str | None
) -> stim.Circuit:
    p = chosen_p(noise, p)
    model_of(noise, p)  # Bad noise is refused before the work starts.
    chip = chip_for(logic, distance)
    writer = _Writer(chip, use_cz=uses_cz(noise, gates))
    pieces = []
    for number, (operations, merges) in enumerate(logic.stages):
        pieces.append(writer.operate(operations))
        if number < len(logic.stages) - 1:
            first, *later = writer.rounds(
                distance if merges else 1, merges, logic.holding_z[number]
            )
            pieces[-1] += first
            pieces += later
    lines = qubit_coordinates(chip.positions)
    for piece, copies in itertools.groupby(pieces):
        lines += repeated(piece, len(list(copies))) if piece else []
    circuit = stim.Circuit("\n".join(lines))
    # An observable that includes no measurement must still be declared, to keep their number.
    if circuit.num_observables < logic.num_observables:
        circuit += stim.Circuit(observable(logic.num_observables - 1, []))
    return with_noise(circuit, noise, p)


class _Writer:
    """Writes the lines of a noiseless circuit in order, and follows its checks and results."""

    def __init__(self, chip: Chip, *, use_cz: bool) -> None:
        self._chip, self._use_cz = chip, use_cz
        self._round_of = functools.lru_cache(functools.partial(surgery.round_of, chip))
        self._live: set[int] = set()
        self._values = CheckValues()
        self._latest_result: dict[int, int] = {}
        self._num_results = 0

    def operate(self, operations: list[Operation]) -> list[str]:
        native = transversal.in_cz_gates(operations) if self._use_cz else operations
        lines = []
        for moment in transversal.moments(native):
            lines += self._written([transversal.layer_of(self._chip, moment)])
            for each in moment:
                patch = each.patches[0]
                if each.name in RESETS:
                    self._live.add(patch)
                    self._values.randomise(
                        Check.of(basis, gadget.plaquette.qubits)
                        for gadget in self._chip.patches[patch].gadgets
                        for basis in "XZ"
                    )
                elif each.name in MEASUREMENTS:
                    self._live.remove(patch)
                lines += self._detectors(transversal.flows_of(self._chip, each))
                lines += self._included(each.observables, self._logical([patch]))
        return lines

    def rounds(
        self, count: int, products: Sequence[Operation], holding_z: Mapping[int, list[int]]
    ) -> list[list[str]]:
        """The lines of each round. `holding_z` has the patches where each observable has Z or Y."""
        if not (live := tuple(sorted(self._live))):
            return [[]]
        merges = tuple(surgery.Merge(min(each.patches), each.name[-1]) for each in products)
        pieces = []
        for number in range(count):
            layers, flows, byproducts = self._round_of(
                live, merges, is_first=number == 0, is_last=number == count - 1
            )
            lines = self._written(with_cz(layers) if self._use_cz else layers)
            lines += self._detectors(flows)
            # The outcome is read in the first round, before any merged round leaves a byproduct.
            for product, merge in zip(products, merges, strict=True) if number == 0 else ():
                readers = surgery.outcome_readers(self._chip, merge)
                lines += self._included(product.observables, readers)
            for index, held in holding_z.items():
                if flipping := byproducts.flipping("Z", self._logical(held)):
                    lines += self._included([index], sorted(flipping))
            pieces.append([*lines, NEXT_ROUND])
        return pieces

    def _logical(self, patches: Iterable[int]) -> list[int]:
        return [self._chip.patches[each].data[k] for each in patches for k in self._chip.logical]

    def _written(self, layers: list[GateLayer]) -> list[str]:
        for layer in layers:
            for gate, targets in layer.items():
                for qubit in targets if gate in MEASUREMENTS else ():
                    self._latest_result[qubit] = self._num_results
                    self._num_results += 1
        return layer_lines(layers)

    def _detectors(self, flows: Iterable[Flow]) -> list[str]:
        return [
            detector(plaquette, basis, (each - self._num_results for each in results))
            for (plaquette, basis), results in self._values.follow(flows, self._latest_result)
        ]

    def _included(self, observables: Iterable[int], qubits: list[int]) -> list[str]:
        return [
            observable(index, (self._latest_result[each] - self._num_results for each in qubits))
            for index in sorted(observables)
        ]
