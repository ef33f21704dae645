"""Fits, soft readout and error budgets on simulated devices: what they gain, and what they cost."""

import itertools
import multiprocessing
import resource
from pathlib import Path

import numpy as np
import scipy.stats
from measuring import arguments_of, timed, write_csv

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.gates.circuit_text import is_measurement
from blockcolor.gates.sites import SitedCircuit

RESULTS = Path(__file__).with_suffix("")
FITTED_SHOTS = 50_000
# The standard deviation of the logarithm of each site's factor.
UNEVENNESS = 0.9
WRONG_RESULTS = (0.005, 0.03)


def errors_of(decoder, events, flips, **options):
    return (decoder.decode_batch(events, **options) != flips).any(axis=1).sum()


def fit_at(distance, scale):
    nominal = memory_circuit(noise="si1000", distance=distance, p=0.001)
    sited = SitedCircuit(nominal)
    factors = np.random.default_rng(0).lognormal(0, UNEVENNESS, len(sited.sites))
    arguments = [site.scaled(float(each)) for site, each in zip(sited.sites, factors, strict=True)]
    sampler = (true := sited.with_arguments(arguments)).compile_detector_sampler(seed=0)
    batches = (sampler.sample(1000) for _ in range(FITTED_SHOTS // 1000))
    fit, seconds = timed(blockcolor.fit_noise, nominal, batches)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    held = np.mean([s.low < sum(a) < s.high for s, a in zip(fit.sites, arguments, strict=True)])
    shots = int(scale * 200_000) * (distance < 9)  # Larger codes fail too seldom to compare.
    sampled = sampler.sample(shots, separate_observables=True)
    errors = [errors_of(blockcolor.Decoder(c), *sampled) for c in (nominal, fit.circuit, true)]
    return distance, len(fit.sites), seconds, megabytes, held, shots, *errors


def fits(scale):
    """Each in a process of its own, so that its memory can be read."""
    yield [
        "d",
        "sites",
        "seconds",
        "megabytes",
        "intervals_held",
        "shots",
        "nominal",
        "fitted",
        "true",
    ]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for distance in (5, 7, 15):
            yield pool.apply(fit_at, (distance, scale))


def readout(scale):
    """Each result is read from a Gaussian signal."""
    yield ["d", "wrong_results", "shots", "hard", "soft", "time_over_hard"]
    for distance, wrong in itertools.product((5, 9), WRONG_RESULTS):
        sited = SitedCircuit(memory_circuit(noise="si1000", distance=distance, p=0.001))
        circuit, exact = (
            sited.with_arguments(
                [p if is_measurement(s.channel) else s.arguments for s in sited.sites]
            )
            for p in ((wrong,), ())
        )
        results = exact.compile_sampler(seed=0).sample(int(scale * 50_000))
        sigma = 1 / scipy.stats.norm.isf(wrong)
        signal = np.random.default_rng(0).normal(1, sigma, results.shape)
        doubts = 1 / (1 + np.exp(2 * np.abs(signal) / sigma**2))
        converter, decoder = circuit.compile_m2d_converter(), blockcolor.Decoder(circuit)
        sampled = converter.convert(measurements=results ^ (signal < 0), separate_observables=True)
        for given in (None, doubts[:64]):
            decoder.decode_batch(sampled[0][:64], readout_error_probabilities=given)
        hard, short = timed(errors_of, decoder, *sampled)
        soft, long = timed(errors_of, decoder, *sampled, readout_error_probabilities=doubts)
        yield distance, wrong, len(results), hard, soft, long / short


def budgets(scale):
    yield ["d", "seconds", "firm", "rate", "failures", "part", "slope", "low", "high"]
    for distance, seconds in ((7, 60 * scale), (11, 600 * scale)):
        circuit = memory_circuit(noise="si1000", distance=distance, p=0.001)
        budget = blockcolor.error_budget(circuit, max_seconds=seconds, seed=0)
        for name, part in budget.parts.items():
            yield distance, seconds, budget.firm, budget.rate, budget.failures, name, *part[:3]


if __name__ == "__main__":
    parts = {each.__name__: each for each in (fits, readout, budgets)}
    options = arguments_of(__doc__, parts=list(parts))
    for name in options.parts:
        rows = parts[name](options.scale)
        write_csv(RESULTS / f"{name}.csv", next(rows), rows)
