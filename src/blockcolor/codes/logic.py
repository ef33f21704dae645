"""Reads a Stim circuit on logical qubits, and refuses what transversal gates cannot do."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import stim

RESETS, MEASUREMENTS = ("R", "RX"), ("M", "MX")
GATES = ("I", "X", "Y", "Z", "H", "S", "S_DAG", "CX", "CZ")
_ALLOWED = (*RESETS, *MEASUREMENTS, *GATES, "TICK", "OBSERVABLE_INCLUDE")
# Loops are unrolled, and past this many instructions the circuit would take gigabytes.
MAX_INSTRUCTIONS = 100_000


class Operation(NamedTuple):
    """A reset, a gate or a measurement. A measurement lists the observables that include it."""

    name: str
    patches: tuple[int, ...]
    observables: set[int]


class Logic(NamedTuple):
    """Patches are numbered in the order of their logical qubits.

    Attributes:
        stretches: The operations before each TICK, and then those after the last.
        holding_z: For each observable, by TICK, the patches on which it then holds Z or Y.
    """

    num_patches: int
    stretches: list[list[Operation]]
    holding_z: dict[int, dict[int, list[int]]]


def read_logic(circuit: stim.Circuit) -> Logic:
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"Expected the logic as a stim.Circuit, but got {type(circuit).__name__}.")
    instructions = list(itertools.islice(_unrolled(circuit), MAX_INSTRUCTIONS + 1))
    if len(instructions) > MAX_INSTRUCTIONS:
        raise ValueError(f"Expected at most {MAX_INSTRUCTIONS} instructions, with REPEAT unrolled.")
    qubits = {t.value for each in instructions for t in each.targets_copy() if t.is_qubit_target}
    patch_of = {qubit: patch for patch, qubit in enumerate(sorted(qubits))}
    stretches: list[list[Operation]] = [[]]
    measurements: list[Operation] = []
    declarations: dict[int, stim.CircuitInstruction] = {}
    live: set[int] = set()
    for each in instructions:
        if each.name == "TICK":
            stretches.append([])
        elif each.name == "OBSERVABLE_INCLUDE":
            index = int(each.gate_args_copy()[0])
            declarations[index] = each
            for target in each.targets_copy():
                if target.value == 0:
                    raise ValueError(f"`{each}` has rec[-0], but the latest result is rec[-1].")
                if -target.value > len(measurements):
                    raise ValueError(f"`{each}` looks back past the first measurement.")
                measurements[target.value].observables.symmetric_difference_update({index})
        else:
            for group in each.target_groups():
                _update_live(live, each, {target.value for target in group})
                operation = Operation(each.name, tuple(patch_of[t.value] for t in group), set())
                stretches[-1].append(operation)
                measurements += [operation] * (each.name in MEASUREMENTS)
    holding_z = {index: _holding_z(stretches, index, each) for index, each in declarations.items()}
    return Logic(len(qubits), stretches, holding_z)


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
    stretches: list[list[Operation]], index: int, declaration: stim.CircuitInstruction
) -> dict[int, list[int]]:
    lines = []
    for stretch in stretches:
        for name, patches, observables in stretch:
            lines.append(" ".join([name, *map(str, patches)]))
            lines += ["OBSERVABLE_INCLUDE(0) rec[-1]"] * (index in observables)
        lines.append("TICK")
    try:
        regions = stim.Circuit("\n".join(lines)).detecting_regions()
    except ValueError:
        raise ValueError(
            f"The observable of `{declaration}` is not deterministic: it is random with no noise."
        ) from None
    return {
        tick: paulis.pauli_indices("YZ")
        for region in regions.values()
        for tick, paulis in region.items()
    }
