"""Plants a few neighbouring faults, and counts the shots lost to a far less likely explanation.

Such misses would be an error floor at low noise. A miss is a wrong prediction whose errors are
e^5 times less likely than the planted ones.
"""

from pathlib import Path

import numpy as np
import scipy.sparse
from measuring import arguments_of, write_csv

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.model.dem import model_from_dem

RESULTS = Path(__file__).with_suffix("") / "faults.csv"
FAULTS = {5: 2, 7: 3}
SHOTS = 40_000
EXCESS = 5


def random_member(rows, chosen, random):
    return rows.indices[random.integers(rows.indptr[chosen], rows.indptr[chosen + 1])]


def planted(detectors, count, shots):
    """Each fault shares a detector with the one before."""
    random, by_detector = np.random.default_rng(0), detectors.T.tocsr()
    chain = [random.integers(detectors.shape[0], size=shots)]
    for _ in range(count - 1):
        chain.append(
            random_member(by_detector, random_member(detectors, chain[-1], random), random)
        )
    places = (np.tile(np.arange(shots), count), np.concatenate(chain))
    ones = np.ones(shots * count, dtype=np.uint8)
    return scipy.sparse.csr_array((ones, places), shape=(shots, detectors.shape[0]))


def measure(shots):
    for distance, count in FAULTS.items():
        dem = memory_circuit(noise="si1000", distance=distance, p=0.001).detector_error_model()
        detectors, observables, probabilities, _ = model_from_dem(dem).errors()
        faults, weights = planted(detectors, count, shots), np.log(1 / probabilities - 1)
        events, flips = ((faults @ each).toarray() & 1 for each in (detectors, observables))
        limits = faults @ weights + EXCESS
        for effort in ("fast", "default"):
            decoder = blockcolor.Decoder(dem, effort=effort)
            wrong = np.flatnonzero((decoder.decode_batch(events) != flips).any(axis=1))
            misses = sum(
                weights[decoder.decode_to_errors(events[k])].sum() > limits[k] for k in wrong
            )
            yield distance, count, effort, shots, len(wrong), misses


if __name__ == "__main__":
    header = ["d", "faults", "effort", "shots", "wrong", "misses"]
    write_csv(RESULTS, header, measure(int(arguments_of(__doc__).scale * SHOTS)))
