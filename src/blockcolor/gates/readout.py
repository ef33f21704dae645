"""A circuit's model with an error of its own for each measurement result, for soft readout.

In the usual model Stim merges a wrong result with all other errors that have the same effect.
"""

import dataclasses

import numpy as np
import scipy.sparse
import stim

from blockcolor.gates.circuit_text import Block, Instruction, circuit_of, gate_data, is_measurement
from blockcolor.gates.sites import SitedCircuit
from blockcolor.model.dem import dem_from_circuit, model_from_dem, numbered_model
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import ErrorRun, Errors
from blockcolor.model.lattice import sparse_bits


def readout_model(circuit: stim.Circuit) -> ErrorModel:
    """Its last errors are the wrong results, in the order of the measurement record."""
    sited = SitedCircuit(circuit)
    exact = [() if is_measurement(site.channel) else site.arguments for site in sited.sites]
    others = model_from_dem(dem_from_circuit(sited.with_arguments(exact)))
    run = ErrorRun(_wrong_results(circuit), np.empty(0, dtype=np.int64), np.empty((0, 0)))
    return dataclasses.replace(others, runs=(*others.runs, run))


def _wrong_results(circuit: stim.Circuit) -> Errors:
    """Stim finds their effects, since feedback may carry a wrong result into the qubits."""
    lines: Block = []
    stated: list[float] = []
    for line in map(Instruction.of, circuit.without_tags().flattened()):
        if not gate_data(line.name).produces_measurements:
            # A channel of probability 0 goes too, since it may continue one that has gone.
            lines += [] if gate_data(line.name).is_noisy_gate else [line]
            continue
        is_result = is_measurement(line.name)
        for group in line.groups:
            name, targets = (line.name, group) if is_result else ("MPAD", ("0",))
            lines.append(Instruction(name, str(len(stated)), (0.1,), targets))
            stated.append(sum(line.arguments) * is_result)
    model, results = numbered_model(dem_from_circuit(circuit_of(lines)))
    places = (np.ones(len(results), dtype=np.uint8), (results, np.arange(len(results))))
    placing = scipy.sparse.csr_array(places, (len(stated), len(results)))
    detectors, observables = (sparse_bits(placing @ each) for each in model.errors()[:2])
    chances = np.array(stated)
    return Errors(detectors, observables, np.minimum(chances, 1 - chances), chances > 0.5)
