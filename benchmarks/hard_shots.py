"""Collects shots at p = 0.001 on which a search's first sweep fails, for the tests to replay.

Sampling would take hours to find them, so they are found by splitting. Failures are sampled at a
higher noise, and faults are then removed at random until the noise is the real one. At each step,
the shots that still fail are copied, and changed by moves that keep the noise's distribution.
"""

import dataclasses
import functools
import itertools
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.engine.search.policy import POLICIES
from blockcolor.model.dem import model_from_dem

FOLDER = Path(__file__).parents[1] / "tests" / "engine" / "search"
P = 0.001
# How many shots are kept at each distance.
COUNTS = {13: 300, 17: 200}
# The multiples of the real noise that the shots pass through.
SCALES = np.geomspace(2, 1, 9)
# The moves that each shot is offered at each scale, and at the end to make its copies differ.
MOVES, LAST_MOVES = 12, 100
# The share of a shot's faults that one move replaces.
REPLACED = 0.12


def first_sweep_decoder(dem):
    policy = dataclasses.replace(POLICIES["default"], sweeps=1, close_gap=-np.inf)
    with mock.patch.dict(POLICIES, default=policy):
        return blockcolor.Decoder(dem)


class Splitting:
    """Shots are sparse rows that count how often each error of the model happened."""

    def __init__(self, dem, seed=0):
        detectors, observables, probabilities, _ = model_from_dem(dem).errors()
        self._effects = detectors.astype(np.int32), observables.astype(np.int32)
        self._totals = np.cumsum(-np.log1p(-2 * probabilities) / 2)
        self._dem, self._random = dem, np.random.default_rng(seed)

    @functools.cached_property
    def _decoder(self):
        return first_sweep_decoder(self._dem)

    def events_and_flips(self, shots):
        return [(shots @ each).astype(np.uint8).toarray() & 1 for each in self._effects]

    def fails(self, shots):
        events, flips = self.events_and_flips(shots)
        return (self._decoder.decode_batch(events) != flips).any(axis=1)

    def sampled(self, count, scale):
        total = self._totals[-1]
        rows = np.repeat(np.arange(count), self._random.poisson(scale * total, count))
        errors = np.searchsorted(self._totals, total * self._random.random(len(rows)))
        entries = np.ones(len(rows), dtype=np.int32), (rows, errors)
        return scipy.sparse.csr_array(entries, shape=(count, len(self._totals)))

    def thinned(self, shots, kept):
        shots = shots.copy()
        shots.data = self._random.binomial(shots.data, kept).astype(np.int32)
        shots.eliminate_zeros()
        return shots

    def failures_among(self, draw, count):
        found = []
        while sum(each.shape[0] for each in found) < count:
            shots = draw()
            found.append(shots[np.flatnonzero(self.fails(shots))])
        shots = scipy.sparse.vstack(found, format="csr")
        return shots[self._random.permutation(shots.shape[0])[:count]]

    def moved(self, shots, scale, moves):
        """Replaces some faults of each shot again and again, unless that stops it failing."""
        count = shots.shape[0]
        for _ in range(moves):
            new = self.thinned(shots, 1 - REPLACED) + self.sampled(count, REPLACED * scale)
            both = scipy.sparse.vstack([shots, new], format="csr")
            shots = both[np.arange(count) + count * self.fails(new)]
        return shots

    def hard_shots(self, count):
        shots = self.failures_among(lambda: self.sampled(1024, SCALES[0]), count)
        for before, scale in itertools.pairwise(SCALES):
            thin = functools.partial(self.thinned, shots, scale / before)
            shots = self.moved(self.failures_among(thin, count), scale, MOVES)
        return self.moved(shots, 1, LAST_MOVES)


if __name__ == "__main__":
    for distance, count in COUNTS.items():
        circuit = memory_circuit(noise="si1000", distance=distance, p=P)
        splitting = Splitting(circuit.detector_error_model())
        events, flips = splitting.events_and_flips(splitting.hard_shots(count))
        path = FOLDER / f"hard_shots_d{distance}.npz"
        np.savez_compressed(path, events=np.packbits(events, axis=1), flips=flips)
