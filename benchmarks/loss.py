"""Atom loss: what the flags are worth, and the threshold in loss with and without them."""

import dataclasses
import itertools
import math
from pathlib import Path

import numpy as np
import scipy.sparse
import sinter
from measuring import arguments_of, timed, write_csv

import blockcolor
from blockcolor import codes
from blockcolor.engine.loss.loss_times import Inference
from blockcolor.gates.envelope import with_loss_averaged
from blockcolor.gates.loss_sampler import LossSampler

RESULTS = Path(__file__).with_suffix("")
NOISE = dataclasses.replace(codes.NoiseModel.preset("uniform", 0.001), loss=0.003)
SHOTS = {3: 20_000, 5: 12_000, 7: 8000}
# The exact decoder keeps a number for each set of detectors and observables.
MOST_EXACT_BITS = 19
# Each decoder's losses lie around its own crossing. A fixed number of rounds has a true threshold.
SWEEPS = {
    "blockcolor": [0.012, 0.014, 0.017, 0.02],
    "blockcolor-blind": [0.003, 0.004, 0.0055, 0.007, 0.009],
}
SWEPT_DISTANCES, SWEPT_ROUNDS, SWEPT_SHOTS, SWEPT_ERRORS = [5, 7, 9], 3, 8000, 250


def memory(noise, distance, rounds=None):
    return codes.memory_circuit(noise=noise, distance=distance, rounds=rounds, gates="CZ")


class Witness(LossSampler):
    """Keeps, for each shot of the last batch, the first visit that each lost atom missed."""

    def _shots_by_losses(self, shots):
        found, self.times = super()._shots_by_losses(shots), [None] * shots
        for losses, rows in found.items():
            for row in rows:
                self.times[row] = list({self._ends[k]: k for k in reversed(losses)}.values())
        return found


def told_the_times(decoder, times, events):
    """Erases just those errors of the envelope that the true times of loss can cause."""
    twin, odds = decoder._with_loss
    errors, firsts, lasts = odds._atoms.scars
    erased = scipy.sparse.lil_array((len(events), twin.num_errors))
    for row, own in enumerate(times):
        column = np.array(own, dtype=int)[:, np.newaxis]
        erased[row, errors[((firsts <= column) & (column <= lasts)).any(axis=0)]] = 0.5
    return lambda rows: twin.decode_batch(events[rows], error_probabilities=erased.tocsr()[rows])


def told_the_flags(circuit, events, lost, effort="default", **settings):
    decoder = blockcolor.Decoder(circuit, effort=effort)
    decoder._with_loss[1].inference = Inference(**settings)
    return lambda rows: decoder.decode_batch(events[rows], lost=lost[rows])


def exactly(decoder, events, lost):
    """Maximum likelihood from the flags, summed over all times of loss by a Fourier transform.

    It takes each atom to be read once, at the end of its life, and one observable.
    """
    twin, odds = decoder._with_loss
    atoms, errors = odds._atoms, twin._model.errors()
    places = 1 << np.arange(twin.num_detectors + 1)
    effects = scipy.sparse.hstack(errors[:2]) @ places
    # The terms whose parity includes the observable sum to P(no flip) - P(flip).
    parities = np.arange(places[-1], 2 * places[-1])

    def is_odd(effect):
        return np.bitwise_count(parities & effect) % 2 == 1

    others = np.ones(len(parities))
    for error in range(odds.num_errors, twin.num_errors):
        others[is_odd(effects[error])] *= 1 - 2 * errors.probabilities[error]
    factors, (spots, firsts, lasts) = {}, atoms.scars
    for start, stop in itertools.pairwise(atoms.starts):
        factor = factors[atoms.results[stop - 1]] = np.zeros(len(parities))
        for visit in range(start, stop):
            own = effects[spots[(firsts <= visit) & (visit <= lasts)]]
            factor += atoms.first_losses[visit] * ~np.any([is_odd(each) for each in own], axis=0)

    def decode(shot, flags):
        terms = math.prod((factors[k] for k in flags.nonzero()[0]), start=others)
        for has_fired in shot[::-1]:
            without, within = terms.reshape(2, -1)
            terms = without - within if has_fired else without + within
        return terms < 0

    return lambda rows: np.array(list(map(decode, events[rows], lost[rows])))


def told_nothing(circuit, events):
    decoder = blockcolor.Decoder(with_loss_averaged(circuit))
    return lambda rows: decoder.decode_batch(events[rows])


def flags(scale):
    """The last column counts the shots that both this decoder and the first get wrong."""
    for distance, most in SHOTS.items():
        circuit, shots = memory(NOISE, distance), int(most * scale)
        sampler = Witness(circuit, seed=0)
        (events, flips, lost), seconds = timed(sampler.sample, shots)
        yield distance, "sampling", shots, "", 1e3 * seconds / shots, ""
        ways = {
            "times": (told_the_times(blockcolor.Decoder(circuit), sampler.times, events), shots),
            "flags": (told_the_flags(circuit, events, lost), shots),
            "flags, fast": (told_the_flags(circuit, events, lost, "fast"), shots),
            "flags, fast, rounds=0": (
                told_the_flags(circuit, events, lost, "fast", rounds=0),
                shots,
            ),
            "nothing": (told_nothing(circuit, events), shots // 10),
        }
        if circuit.num_detectors < MOST_EXACT_BITS:
            ways["flags, exact"] = exactly(blockcolor.Decoder(circuit), events, lost), shots
        wrong = {}
        for name, (decode, count) in ways.items():
            decode(slice(64))  # Kernels load, and the joint search is prepared.
            predictions, seconds = timed(decode, slice(count))
            own = wrong[name] = (predictions != flips[:count]).any(axis=1)
            shared = (own & wrong["times"][:count]).sum()
            yield distance, name, count, own.sum(), 1e3 * seconds / count, shared


def thresholds(scale):
    """Loss is the only noise. It resumes from its folder, and writes `compare`'s files there."""
    tasks = [
        sinter.Task(
            circuit=memory(codes.NoiseModel(loss=loss), d, SWEPT_ROUNDS),
            decoder=name,
            json_metadata={"d": d, "r": SWEPT_ROUNDS, "loss": loss},
        )
        for name, losses in SWEEPS.items()
        for d, loss in itertools.product(SWEPT_DISTANCES, losses)
    ]
    limits = {"max_shots": int(SWEPT_SHOTS * scale), "max_errors": int(SWEPT_ERRORS * scale)}
    print(blockcolor.compare(tasks, **limits, processes=1, out=RESULTS / "thresholds"))


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=["flags", "thresholds"])
    if "flags" in arguments.parts and not arguments.plot_only:
        header = ["d", "told", "shots", "errors", "milliseconds_per_shot", "shared_errors"]
        write_csv(RESULTS / "flags.csv", header, flags(arguments.scale))
    if "thresholds" in arguments.parts:
        thresholds(arguments.scale)
