"""Compiles the smaller kernels of the default decoder, while another process compiles its search.

It is run as a program, and decodes a few shots with a search that does nothing.
"""

import stim

from blockcolor.decoders.default import Decoder
from blockcolor.engine.search import searcher

if __name__ == "__main__":
    vars(searcher)["search"] = lambda *arguments: len(arguments[4])
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=7, rounds=3, after_clifford_depolarization=1e-4
    )
    Decoder(circuit).decode_batch(circuit.compile_detector_sampler().sample(16))
