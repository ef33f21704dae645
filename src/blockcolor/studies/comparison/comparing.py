"""A comparison from start to end: run the measurements, and derive the figures."""

import contextlib
import math
import numbers
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import sinter
import stim

from blockcolor.peers import Decoders, decoders_named
from blockcolor.studies.comparison.circuit_distance import circuit_distance_of
from blockcolor.studies.comparison.figures import Results
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.report import Comparison
from blockcolor.studies.comparison.sampled import DEFAULT_LIMITS, Limits, Sampled
from blockcolor.studies.comparison.scaling import scalings_of
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import Measurement, tasks_from
from blockcolor.studies.rare.arguments import check_above
from blockcolor.studies.workers.cluster import run_on_cluster
from blockcolor.studies.workers.local import run_locally, usable_cores


def compare(
    tasks: Iterable[sinter.Task | stim.Circuit | str | os.PathLike[str]],
    *,
    decoders: Decoders = ("blockcolor",),
    max_shots: int = DEFAULT_LIMITS.max_shots,
    max_errors: int = DEFAULT_LIMITS.max_errors,
    max_seconds: float | None = None,
    gaps: bool = False,
    target: float | None = None,
    processes: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Measures decoders' logical error rates, as the command `blockcolor compare` does.

    Args:
        tasks: sinter's tasks, circuits, or paths of circuits. A task's `json_metadata` or a file's
            name gives d, r and p. A task keeps its own decoder, model, postselection and limits.
        decoders: Names, or a dict from a name to a `sinter.Decoder` or a `sinter.Sampler`.
        max_shots: Each decoder stops on a task after this many shots,
        max_errors: or after this many logical errors,
        max_seconds: or after this long, summed over the workers.
        gaps: Count the shots of blockcolor's decoders by gap, for errors against discards.
        target: Extrapolate to the distance and the qubits that reach this error per round.
        processes: The number of workers. The default is one for each core.
        out: A folder to resume from, and to write the command's files in. None keeps no files.

    Examples:
        >>> import blockcolor
        >>> circuit = blockcolor.codes.memory_circuit(noise="bitflip", distance=3, p=0.05)
        >>> found = blockcolor.compare([circuit], max_shots=100, processes=1)
        >>> found.stats[0].shots, found.figures[0].quantity
        (100, 'error_per_shot')
    """
    for name, count in (("max_shots", max_shots), ("max_errors", max_errors)):
        _check_count(name, count)
    if processes is not None:
        _check_count("processes", processes)
    if max_seconds is not None:
        check_above("max_seconds", max_seconds, 0)
    check_target(target)
    limits = Limits(int(max_shots), int(max_errors), max_seconds or math.inf)
    named = tasks_from(tasks, decoders_named(decoders), gaps=gaps)
    with contextlib.ExitStack() as stack:
        store = Store(
            Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        )
        measurements = [Sampled(each, store, limits) for each in named]
        found = finished(measurements, target=target, processes=processes and int(processes))
    if out is not None:
        found._save(store)
    return found


def check_target(target: float | None) -> None:
    if target is not None and not (isinstance(target, numbers.Real) and 0 < target < 1):
        raise ValueError(f"Expected the target to be a rate below 1, but got {target!r}.")


def finished(
    measurements: Sequence[Measurement],
    *,
    target: float | None = None,
    processes: int | None = None,
    dask: str | None = None,
) -> Comparison:
    """Finishes the measurements, here or on the scheduler at `dask`, and reports on them."""
    # A task that was named twice would otherwise be counted twice.
    measurements = list({each.strong_id: each for each in measurements}.values())
    if dask is None:
        run_locally(measurements, processes or usable_cores())
    else:
        run_on_cluster(measurements, dask)
    measured = {
        each: rate for each in measurements if not each.has_failed and (rate := each.rate())
    }
    if not measured:
        raise ValueError("Every decoder refused every circuit.")
    rates = _with_circuit_distances(measured) if target else list(measured.values())
    remarks = list(dict.fromkeys(remark for each in measurements for remark in each.remarks()))
    stats = [
        sinter.TaskStats(each.strong_id, rate.decoder, each.task.json_metadata, **vars(rate.counts))
        for each, rate in measured.items()
        if rate.counts
    ]
    results = Results(rates, scalings_of(rates), target, measurements[0].advice, remarks)
    return Comparison(stats, results)


def _check_count(name: str, value: object) -> None:
    if not (isinstance(value, numbers.Real) and float(value) >= 1 and float(value).is_integer()):
        raise ValueError(f"Expected {name} to be a whole number from 1 up, but got {value!r}.")


def _with_circuit_distances(measured: dict[Measurement, ShotRate]) -> list[ShotRate]:
    """Circuits that differ only in the strength of their noise share one search."""
    found: dict[str, int | None] = {}
    rates = []
    for each, rate in measured.items():
        key = repr(
            {k: v != 0 if isinstance(v, float) else v for k, v in rate.json_metadata.items()}
        )
        if rate.distance and key not in found:
            found[key] = None
            with contextlib.suppress(ValueError):  # Another package may decode what ours cannot.
                found[key] = circuit_distance_of(each.task.detector_error_model)
        rates.append(rate._replace(circuit_distance=found.get(key)))
    return rates
