"""How are colour-code circuits made? Read `memory` first, then `computation`.

A generator writes a noiseless circuit, and `noise_pass` adds the noise. `loss_sampling` samples the
one kind of noise that Stim cannot. No decoder imports this package.
"""

from blockcolor.codes.computation import logic_circuit, transversal_circuit
from blockcolor.codes.loss_sampling import sample_with_loss
from blockcolor.codes.memory import memory_circuit
from blockcolor.codes.noise_model import NoiseModel
from blockcolor.codes.noise_pass import add_noise

__all__ = [
    "NoiseModel",
    "add_noise",
    "logic_circuit",
    "memory_circuit",
    "sample_with_loss",
    "transversal_circuit",
]
