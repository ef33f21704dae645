"""What a comparison's plots show. Each panel shows one thing, with summary.csv's intervals.

Each function in `PLOTS` yields the panels of one kind of plot, and `plot` draws any panel.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.files.tables import label_of
from blockcolor.studies.comparison.discards import discard_curves_of
from blockcolor.studies.comparison.figures import Results
from blockcolor.studies.comparison.rates import PATCH_KEY, ShotRate, families_of, is_name
from blockcolor.studies.comparison.scaling import BOTH_BASES, Scaling
from blockcolor.studies.comparison.thresholds import sweeps_of
from blockcolor.studies.intervals import Interval

# More curves than this are shared out among panels.
MAX_CURVES = 6
# The key of a curve's names that holds its decoder. No metadata can have it.
DECODER = "="


class Axis(NamedTuple):
    """If it has `rows`, then it lists those, and a place on it is an index."""

    label: str
    scale: str = "log"
    rows: Sequence[str] = ()


class Curve(NamedTuple):
    """Attributes:
    names: The decoder and the metadata. Those that a panel's curves share make its title.
    fit: Rows of places and fitted values, and then perhaps the two ends of a band.
    style: "joined", "points", or "band" for one too dense for markers.
    """

    names: dict[str, Any]
    places: Sequence[float]
    values: list[Interval]
    style: str = "joined"
    fit: Floats | None = None
    remark: str = ""


class Panel(NamedTuple):
    """Attributes:
    level: A value to mark across the panel, with its label.
    span: A range of places to mark, with its label.
    """

    kind: str
    along: Axis
    across: Axis
    curves: list[Curve]
    level: tuple[float, str] | None = None
    span: tuple[Interval, str] | None = None


DISTANCE, TIME = Axis("Distance", "linear"), Axis("Time per shot (µs)")
P = Axis("Physical error rate p")


def threshold_panels(results: Results) -> Iterator[Panel]:
    for sweep in sweeps_of(results.rates):
        if (crossing := sweep.crossing()) is None:
            continue
        curves = []
        for distance, group in itertools.groupby(crossing.points, lambda each: each.distance):
            _, noises, errors = zip(*group, strict=True)
            names = {DECODER: sweep.decoder, **sweep.shared, "d": f"{distance:g}"}
            curves.append(Curve(names, noises, list(errors)))
            if crossing.fit:
                places = np.linspace(noises[0], noises[-1])
                fit = np.array([places, sweep.fitted_errors(crossing.fit, distance, places)])
                curves[-1] = curves[-1]._replace(style="points", fit=fit)
        along = Axis(P.label if sweep.key == "p" else sweep.key, "linear")
        span = (
            crossing.threshold,
            f"threshold {crossing.threshold.text('#.3g')}".replace(" [", "\n["),
        )
        across = _errors_per(sweep.unit)._replace(scale="linear")
        yield Panel("threshold", along, across, curves, span=span)


def footprint_panels(results: Results) -> Iterator[Panel]:
    """Drawn for a target, or to compare codes. Bases that were combined are not shown apart."""
    scalings = [each for each in _by_distance(results) if len(each.points) > 1]
    sizes = {(point.distance, point.qubits) for each in scalings for point in each.points}
    if not results.target and len(sizes) == len(dict(sizes)):
        return
    combined = [each for each in scalings if each.basis == BOTH_BASES]
    level = (results.target, f"target {results.target:g}") if results.target else None
    curves = defaultdict(list)
    for each in scalings:
        if each.basis == BOTH_BASES or not any(each.is_like(both) for both in combined):
            curve = _scaling_curve(each, [point.qubits for point in each.points])
            if results.target and (found := each.footprint(results.target)):
                remark = f"{found.qubits.value:.0f} qubits"
                curve = curve._replace(fit=found.extrapolation, remark=remark)
            curves[each.unit].append(curve)
    along = Axis("Qubits (square-root scale)", "root")
    for unit, own in curves.items():
        for group in _shared_out(own, lambda key, value: (is_name(key, value), key != DECODER)):
            yield Panel("footprint", along, _errors_per(unit), group, level)


def discard_panels(results: Results) -> Iterator[Panel]:
    curves = []
    for rate, rows in discard_curves_of(results.rates):
        # Beyond the first row with no error, an upper limit only rises as the shots run out.
        shown = rows[: sum(each.errors > 0 for each in rows) + 1]
        places, errors = [100 * each.discard_rate for each in shown], [e.error for e in shown]
        curves.append(Curve(_names_of(rate), places, errors, "band" if rows[1:] else "points"))
    along = Axis("Discarded shots (%)", "linear")
    for group in _shared_out(curves):
        yield Panel("discards", along, _errors_per("kept shot"), group)


def rate_panels(results: Results) -> Iterator[Panel]:
    """Errors per shot against p, and a list of the rates that are on no curve of any plot."""
    sweeps = _against_p(results.rates)
    families = defaultdict(list)
    for rates in sweeps:
        families[frozenset(_family_names(rates[0]).items())].append(rates)
    lone = []
    for family in families.values():
        curves = [_curve_of(rates, "p", lambda each: each.error) for rates in family]
        if len(curves) == 1:
            lone += curves
        else:
            yield from (Panel("rates", P, _errors_per("shot"), e) for e in _shared_out(curves))
    yield from (Panel("rates", P, _errors_per("shot"), each) for each in _shared_out(lone))
    drawn = [rate for rates in sweeps for rate in rates]
    drawn += [each.rate for each in discard_curves_of(results.rates)]
    for each in _by_distance(results):
        for decay in (decay for point in each.points for decay in point.patches):
            drawn += decay.rates if len(each.points) > 1 or len(decay.rates) > 1 else []
    if others := _other_than(drawn, results.rates):
        yield _listed("rates", others, _errors_per("shot"), lambda each: each.error)


def distance_panels(results: Results) -> Iterator[Panel]:
    curves = defaultdict(list)
    for each in _by_distance(results):
        if len(each.points) > 1:
            remark = f"Λ = {each.lambdas[-1].factor.text('.3g')}" if each.lambdas else ""
            curve = _scaling_curve(each, [point.distance or 0 for point in each.points])
            curves[each.unit].append(curve._replace(remark=remark))
    for unit, own in curves.items():
        yield from (Panel("distance", DISTANCE, _errors_per(unit), e) for e in _shared_out(own))


def round_panels(results: Results) -> Iterator[Panel]:
    """The decays behind the errors per round."""
    curves = []
    for each in results.scalings:
        for point in each.points if each.basis != BOTH_BASES else ():
            for decay in (decay for decay in point.patches if len(decay.rates) > 1):
                rounds, patch = [e.rounds or 1 for e in decay.rates], decay.rates[0].json_metadata
                size = {"d": point.distance, PATCH_KEY: patch.get(PATCH_KEY)}
                names = {
                    DECODER: each.decoder,
                    **each.shared,
                    **{k: v for k, v in size.items() if v},
                }
                places = np.linspace(min(rounds), max(rounds))
                fit = np.array([places, decay.failures_after(places)]) if decay.line else None
                curves.append(Curve(names, rounds, [e.error for e in decay.rates], "points", fit))
    across = _errors_per("shot")._replace(scale="linear")
    for group in _shared_out(curves):
        yield Panel("rounds", Axis("Rounds", "linear"), across, group)


def time_panels(results: Results) -> Iterator[Panel]:
    """Against distance, or else against p, or else as a list."""

    def time_of(rate: ShotRate) -> Interval:
        return Interval(*[rate.microseconds or 0] * 3)

    left = [each for each in results.rates if each.microseconds]
    families = families_of([each for each in left if each.distance])
    by_distance = [each.members for each in families if len(each.members) > 1]
    left = _other_than(list(itertools.chain(*by_distance)), left)
    by_p = _against_p(left)
    for axis, key, groups in ((DISTANCE, None, by_distance), (P, "p", by_p)):
        curves = [_curve_of(rates, key, time_of) for rates in groups]
        yield from (Panel("time", axis, TIME, each) for each in _shared_out(curves))
    if left := _other_than(list(itertools.chain(*by_p)), left):
        yield _listed("time", left, TIME, time_of)


PLOTS = (
    threshold_panels,
    footprint_panels,
    discard_panels,
    rate_panels,
    distance_panels,
    round_panels,
    time_panels,
)


def panels_of(results: Results) -> list[Panel]:
    return [panel for plot in PLOTS for panel in plot(results)]


def shared_names(names: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {
        key: value for key, value in names[0].items() if all(e.get(key) == value for e in names)
    }


def _shared_out(
    curves: list[Curve],
    priority: Callable[[str, Any], Any] = lambda key, value: (
        key == PATCH_KEY,
        not is_name(key, value),
    ),
) -> Iterator[list[Curve]]:
    """Parts too many curves by their name of the lowest `priority`, while another differs."""
    if len(curves) <= MAX_CURVES:
        yield from filter(None, [curves])
        return
    shared = shared_names([each.names for each in curves])
    differing = {k: v for each in curves for k, v in each.names.items() if k not in shared}
    groups = defaultdict(list)
    for each in curves if len(differing) > 1 else ():
        groups[each.names.get(min(differing, key=lambda k: priority(k, differing[k])))].append(each)
    if 1 < len(groups) < len(curves):
        yield from (each for group in groups.values() for each in _shared_out(group, priority))
    else:
        count = -(-len(curves) // MAX_CURVES)
        yield from (curves[start::count] for start in range(count))


def _errors_per(unit: str) -> Axis:
    return Axis(f"Logical errors per {unit}")


def _names_of(rate: ShotRate) -> dict[str, Any]:
    return {DECODER: rate.decoder, **rate.json_metadata}


def _family_names(rate: ShotRate) -> dict[str, Any]:
    """Curves that differ only in whole numbers may cross, so they get a panel to themselves."""
    return {
        k: v
        for k, v in _names_of(rate).items()
        if k != "p" and (is_name(k, v) or isinstance(v, float))
    }


def _curve_of(
    rates: list[ShotRate], key: str | None, value_of: Callable[[ShotRate], Interval]
) -> Curve:
    """Against the metadata's `key`, or against distance."""
    places = [(each.number(key) if key else each.distance) or 0 for each in rates]
    return Curve(shared_names(list(map(_names_of, rates))), places, list(map(value_of, rates)))


def _scaling_curve(scaling: Scaling, places: Sequence[float]) -> Curve:
    names = {DECODER: scaling.decoder, **scaling.shared}
    return Curve(names, places, [each.error for each in scaling.points])


def _by_distance(results: Results) -> list[Scaling]:
    return [
        each._replace(
            points=[point for point in each.points if point.distance and not point.absence]
        )
        for each in results.scalings
    ]


def _against_p(rates: list[ShotRate]) -> list[list[ShotRate]]:
    groups = defaultdict(list)
    for rate in rates:
        if rate.number("p"):
            groups[frozenset({**_names_of(rate), "p": None}.items())].append(rate)
    sweeps = (each for each in groups.values() if len(each) > 1)
    return [sorted(each, key=lambda rate: rate.json_metadata["p"]) for each in sweeps]


def _other_than(drawn: list[ShotRate], rates: list[ShotRate]) -> list[ShotRate]:
    names = {frozenset(_names_of(each).items()) for each in drawn}
    return [each for each in rates if frozenset(_names_of(each).items()) not in names]


def _listed(
    kind: str, rates: list[ShotRate], across: Axis, value_of: Callable[[ShotRate], Interval]
) -> Panel:
    """A row for each circuit, with a point for each decoder."""
    shared = shared_names([each.json_metadata for each in rates])
    labels = [
        label_of({k: v for k, v in each.json_metadata.items() if k not in shared}) for each in rates
    ]
    rows, decoders = list(dict.fromkeys(labels)), list(dict.fromkeys(e.decoder for e in rates))
    curves = []
    for index, decoder in enumerate(decoders):
        own = [place for place, each in enumerate(rates) if each.decoder == decoder]
        offset = (index - (len(decoders) - 1) / 2) / (len(decoders) + 2)
        places = [rows.index(labels[each]) + offset for each in own]
        values = [value_of(rates[each]) for each in own]
        curves.append(Curve({DECODER: decoder, **shared}, places, values, "points"))
    return Panel(kind, Axis("", "linear", rows), across, curves)
