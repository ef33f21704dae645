"""How are colour-code circuits made? Read `memory` first, then `transversal`.

A generator writes a noiseless circuit, and `noise_pass` adds the noise. No decoder imports this
package.
"""

from blockcolor.codes.memory import memory_circuit
from blockcolor.codes.noise_model import NoiseModel
from blockcolor.codes.noise_pass import add_noise
from blockcolor.codes.transversal import transversal_circuit

__all__ = ["NoiseModel", "add_noise", "memory_circuit", "transversal_circuit"]
