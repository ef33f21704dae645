"""How are colour-code circuits made? Read `memory` first, then `computation`.

A generator writes a noiseless circuit, and `noise_pass` adds the noise. No decoder imports this
package.
"""

from blockcolor.codes.computation import logic_circuit, transversal_circuit
from blockcolor.codes.memory import memory_circuit
from blockcolor.codes.noise_model import NoiseModel
from blockcolor.codes.noise_pass import add_noise

__all__ = ["NoiseModel", "add_noise", "logic_circuit", "memory_circuit", "transversal_circuit"]
