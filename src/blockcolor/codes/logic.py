"""Reads a Stim circuit on logical qubits, and refuses what the patches cannot do."""

import itertools
from collections.abc import Container, Iterator
from typing import NamedTuple

import stim

RESETS, MEASUREMENTS, PRODUCTS = ("R", "RX"), ("M", "MX"), ("MXX", "MZZ")
GATES = ("I", "X", "Y", "Z", "H", "S", "S_DAG", "CX", "CZ")
_ALLOWED = (*RESETS, *MEASUREMENTS, *PRODUCTS, *GATES, "TICK", "OBSERVABLE_INCLUDE")
# Loops are unrolled, and past this many instructions the circuit would take gigabytes.
MAX_INSTRUCTIONS = 100_000


class Operation(NamedTuple):
    """A reset, a gate or a measurement.

    Attributes:
        observables: For a measurement, the observables that include its result.
        stands_for_mx: Whether it is an M that follows H, on hardware that has no MX.
    """

    name: str
    patches: tuple[int, ...]
    observables: set[int]
    stands_for_mx: bool = False


class Stage(NamedTuple):
    """Transversal operations, and then rounds of checks, which the last stage does not have.

    Attributes:
        merges: The MXX and MZZ that those rounds measure. With none, the stage ends in a TICK.
    """

    operations: list[Operation]
    merges: list[Operation]


class Logic(NamedTuple):
    """Patches are numbered in the order of their logical qubits.

    Attributes:
        qubits: The logical qubit of each patch.
        holding_z: For each stage, the patches on which each observable has Z or Y at its end.
    """

    qubits: list[int]
    num_observables: int
    stages: list[Stage]
    holding_z: list[dict[int, list[int]]]


def read_logic(circuit: stim.Circuit, *, allows_surgery: bool) -> Logic:
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"Expected the logic as a stim.Circuit, but got {type(circuit).__name__}.")
    instructions = list(itertools.islice(_unrolled(circuit), MAX_INSTRUCTIONS + 1))
    if len(instructions) > MAX_INSTRUCTIONS:
        raise ValueError(f"Expected at most {MAX_INSTRUCTIONS} instructions, with REPEAT unrolled.")
    qubits = sorted(
        {t.value for each in instructions for t in each.targets_copy() if t.is_qubit_target}
    )
    patch_of = {qubit: patch for patch, qubit in enumerate(qubits)}
    stages = [Stage([], [])]
    measurements: list[Operation] = []
    declarations: dict[int, stim.CircuitInstruction] = {}
    live: set[int] = set()
    for each in instructions:
        if each.name == "TICK":
            stages.append(Stage([], []))
        elif each.name == "OBSERVABLE_INCLUDE":
            declarations[int(each.gate_args_copy()[0])] = each
            _include(each, measurements)
        else:
            for group in each.target_groups():
                _update_live(live, each, {target.value for target in group})
                operation = Operation(each.name, tuple(patch_of[t.value] for t in group), set())
                if each.name in PRODUCTS:
                    _check_product(operation, qubits, allows_surgery=allows_surgery)
                    _add_merge(stages, operation)
                else:
                    stages[-1].operations.append(operation)
                measurements += [operation] * (each.name in MEASUREMENTS + PRODUCTS)
    return Logic(qubits, circuit.num_observables, stages, _holding_z(stages, declarations))


def _include(declaration: stim.CircuitInstruction, measurements: list[Operation]) -> None:
    index = int(declaration.gate_args_copy()[0])
    for target in declaration.targets_copy():
        if target.value == 0:
            raise ValueError(f"`{declaration}` has rec[-0], but the latest result is rec[-1].")
        if -target.value > len(measurements):
            raise ValueError(f"`{declaration}` looks back past the first measurement.")
        measurements[target.value].observables.symmetric_difference_update({index})


def _check_product(product: Operation, qubits: list[int], *, allows_surgery: bool) -> None:
    text = " ".join([product.name, *(str(qubits[patch]) for patch in product.patches)])
    if not allows_surgery:
        raise ValueError(f"`{text}` is not transversal. logic_circuit does it by lattice surgery.")
    left, right = sorted(product.patches)
    if right > left + 1:
        raise ValueError(
            f"`{text}` joins patches that are not neighbours: qubit {qubits[left + 1]} lies "
            "between them. Patches lie in a row, in the order of their qubits' numbers."
        )


def _add_merge(stages: list[Stage], merge: Operation) -> None:
    """Merges that follow one another share their rounds, unless they share a patch."""
    latest = stages[-2].merges if len(stages) > 1 and not stages[-1].operations else []
    if latest and all(set(each.patches).isdisjoint(merge.patches) for each in latest):
        latest.append(merge)
    else:
        stages[-1].merges.append(merge)
        stages.append(Stage([], []))


def _unrolled(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for each in circuit:
        if not isinstance(each, stim.CircuitRepeatBlock):
            _check_instruction(each)
            yield each
        elif body := list(itertools.islice(_unrolled(each.body_copy()), MAX_INSTRUCTIONS + 1)):
            for _ in range(each.repeat_count):
                yield from body


def _check_instruction(instruction: stim.CircuitInstruction) -> None:
    targets = instruction.targets_copy()
    if instruction.name not in _ALLOWED:
        reason = f"expected one of {', '.join(_ALLOWED)} or REPEAT"
    elif instruction.name == "OBSERVABLE_INCLUDE":
        if all(target.is_measurement_record_target for target in targets):
            return
        reason = "expected only rec[...] targets"
    elif instruction.gate_args_copy():
        reason = "it has a probability, but all noise comes from the noise model"
    elif all(t.is_qubit_target and not t.is_inverted_result_target for t in targets):
        return
    else:
        reason = "expected only plain qubits as targets"
    raise ValueError(f"The logic cannot have `{instruction}`: {reason}.")


def _update_live(live: set[int], instruction: stim.CircuitInstruction, qubits: set[int]) -> None:
    if instruction.name in RESETS:
        live |= qubits
    elif not qubits <= live:
        raise ValueError(
            f"`{instruction}` acts on qubit {min(qubits - live)}, which has no patch. "
            "R or RX starts a patch, and M or MX ends it."
        )
    elif instruction.name in MEASUREMENTS:
        live -= qubits


def _holding_z(
    stages: list[Stage], declarations: dict[int, stim.CircuitInstruction]
) -> list[dict[int, list[int]]]:
    """All observables are followed in one pass, since there may be one for each merge."""
    try:
        regions = _regions(stages, declarations)
    except ValueError:
        for index, declaration in declarations.items():
            try:
                _regions(stages, [index])
            except ValueError:
                raise ValueError(
                    f"The observable of `{declaration}` is not deterministic: it is random with "
                    "no noise."
                ) from None
        raise
    holding: list[dict[int, list[int]]] = [{} for _ in stages]
    for index in declarations:
        for tick, paulis in regions.get(stim.target_logical_observable_id(index), {}).items():
            if patches := paulis.pauli_indices("YZ"):
                holding[tick][index] = patches
    return holding


def _regions(
    stages: list[Stage], indices: Container[int]
) -> dict[stim.DemTarget, dict[int, stim.PauliString]]:
    lines = []
    for stage in stages:
        for name, patches, observables, _ in stage.operations + stage.merges:
            lines.append(" ".join([name, *map(str, patches)]))
            lines += [f"OBSERVABLE_INCLUDE({k}) rec[-1]" for k in observables if k in indices]
        lines.append("TICK")
    return dict(stim.Circuit("\n".join(lines)).detecting_regions())
