"""What the tests' workers have loaded before they are forked."""

import blockcolor
from blockcolor.codes import memory_circuit

_ = blockcolor.compare, blockcolor.fit_noise, blockcolor.error_budget
for distance in (3, 5):
    circuit = memory_circuit(noise="si1000", distance=distance, rounds=distance - 1, p=0.001)
    blockcolor.Decoder(circuit).decode_batch(circuit.compile_detector_sampler(seed=0).sample(2))
