"""Measures a worker's start-up time and peak memory, each in a fresh process. For Linux.

    python benchmarks/resources.py [CIRCUIT.stim ...] [--out DIR]

Start-up is the CPU time of the imports and of `compile_decoder_for_dem`. It leaves out Stim's
making of the model. The first circuit is also run with an empty numba cache.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import write_csv

from blockcolor.codes import memory_circuit
from blockcolor.codes.memory import circuit_name

GENERATED = [
    {"noise": "si1000", "distance": 7, "p": 0.001},
    {"noise": "si1000", "distance": 9, "p": 0.001, "rounds": 1000},
    {"noise": "si1000", "distance": 25, "p": 0.001, "rounds": 100},
]
# VmHWM, unlike ru_maxrss, is not inherited from the parent.
WORKER = """
import re, sys, time, stim
circuit = stim.Circuit.from_file(sys.argv[1])
dem = circuit.detector_error_model(approximate_disjoint_errors=True)
start = time.process_time()
import blockcolor
decoder = blockcolor.SinterDecoder().compile_decoder_for_dem(dem=dem)
seconds = time.process_time() - start
count = 256 if dem.num_errors < 10**6 else 32
shots = circuit.compile_detector_sampler(seed=0).sample(count, bit_packed=True)
start = time.process_time()
decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
per_shot = (time.process_time() - start) / count
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(dem.num_errors, seconds, peak, per_shot)
"""


def worker(path, **environment):
    command = [sys.executable, "-c", WORKER, path]
    output = subprocess.check_output(command, env={**os.environ, **environment}, text=True)
    errors, seconds, kilobytes, per_shot = output.split()
    return int(errors), round(float(seconds), 1), int(kilobytes) // 1024, 1e3 * float(per_shot)


def measure(paths, scratch):
    yield paths[0].stem, "cold", *worker(paths[0], NUMBA_CACHE_DIR=str(scratch / "cache"))
    for path in paths:
        yield path.stem, "warm", *worker(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("circuits", nargs="*", type=Path)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(""))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory:
        paths = list(arguments.circuits)
        for settings in [] if paths else GENERATED:
            paths.append(Path(directory, circuit_name(**settings)))
            memory_circuit(**settings).to_file(paths[-1])
        for path in paths[:2]:  # Fills the cache.
            worker(path)
        header = ["circuit", "numba_cache", "errors", "start_up_seconds", "peak_megabytes"]
        header.append("milliseconds_per_shot")
        write_csv(arguments.out / "resources.csv", header, measure(paths, Path(directory)))


if __name__ == "__main__":
    main()
