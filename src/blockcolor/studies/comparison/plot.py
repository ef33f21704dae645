"""A comparison's results as one picture, with the same intervals as summary.csv.

Each kind of circuit has a row of curves, against distance and against p. A further row shows errors
per round, and circuits that lie on no curve are listed by name in a last row.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from blockcolor.files.output import replacing
from blockcolor.files.tables import label_of
from blockcolor.studies.comparison.figures import Results
from blockcolor.studies.comparison.rates import ShotRate, families_of, is_name
from blockcolor.studies.comparison.scaling import Scaling
from blockcolor.studies.intervals import Interval

RATE_LABEL = "Logical errors per shot (95% interval)"
TIME_LABEL = "Time per shot (µs)"
DISTANCE_LABEL = "Distance"
P_LABEL = "Physical error rate p"
ROW_INCHES = 4.4
# A list of hundreds of circuits is squeezed into this height.
MAX_INCHES = 60
# An axis with more values than this gets matplotlib's own ticks.
MAX_TICKS = 8

_Styles = dict[str, dict[str, Any]]


class _Curve(NamedTuple):
    """`numbers` is the metadata that tells it from the decoder's other curves on the same axes."""

    axis: str
    numbers: tuple[tuple[str, float], ...]
    places: list[float]
    rates: list[ShotRate]


@matplotlib.rc_context({"text.usetex": False})  # TeX would interpret file names.
def save_plot(results: Results, path: Path) -> None:
    rows = list(_rows_of(results))
    heights = [inches for inches, _ in rows]
    figure = Figure(figsize=(15, sum(heights)), layout="constrained")
    places = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)[:, 0]
    for place, (_, draw) in zip(places, rows, strict=True):
        draw(place)
    for axes in figure.axes:
        axes.grid(which="both", alpha=0.2)
    with replacing(path) as out:
        figure.savefig(out, format="png", dpi=120)


def _rows_of(results: Results) -> Iterator[tuple[float, Callable[[SubFigure], None]]]:
    """The height of each row of the picture, and the function that draws it."""
    rates, target = results.rates, results.target
    styles = _styles_of([each.decoder for each in rates])
    curves = [each for each in (*_by_distance(rates), *_by_p(rates)) if len(each.rates) > 1]
    for title in dict.fromkeys(_title_of(each.rates[0]) for each in curves):
        own = [each for each in curves if _title_of(each.rates[0]) == title]
        yield ROW_INCHES, functools.partial(_draw_family, title, own, styles)
    # Rates per shot are in the other rows already, so their scaling is drawn only for a target.
    scalings = [
        each._replace(points=points)
        for each in results.scalings
        if (each.unit == "round" or target)
        and (points := [point for point in each.points if point.distance and not point.absence])
    ]
    if scalings:
        yield ROW_INCHES, functools.partial(_draw_scalings, scalings, target, styles)
    drawn = {id(rate) for each in curves for rate in each.rates}
    if others := [each for each in rates if id(each) not in drawn]:
        inches = min(1.5 + 0.15 * (len(styles) + 1) * len(_circuits_of(others)), MAX_INCHES)
        yield inches, functools.partial(_draw_list, others, styles)


def _title_of(rate: ShotRate) -> str:
    return label_of({k: v for k, v in rate.json_metadata.items() if is_name(k, v)})


def _numbers_of(metadata: dict[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple((key, value) for key, value in metadata.items() if not is_name(key, value))


def _circuits_of(rates: list[ShotRate]) -> list[str]:
    return list(dict.fromkeys(label_of(each.json_metadata) for each in rates))


def _by_distance(rates: list[ShotRate]) -> Iterator[_Curve]:
    for shared, members in families_of([each for each in rates if each.distance]):
        places = [each.distance or 0 for each in members]
        yield _Curve(DISTANCE_LABEL, _numbers_of(shared), places, members)


def _by_p(rates: list[ShotRate]) -> Iterator[_Curve]:
    groups = defaultdict(list)
    for rate in rates:
        rest = dict(rate.json_metadata)
        if isinstance(p := rest.pop("p", None), int | float) and p > 0:
            groups[_numbers_of(rest), _title_of(rate), rate.decoder].append(rate)
    for (numbers, *_), members in groups.items():
        members.sort(key=lambda each: each.json_metadata["p"])
        yield _Curve(P_LABEL, numbers, [each.json_metadata["p"] for each in members], members)


def _draw_family(title: str, curves: list[_Curve], styles: _Styles, row: SubFigure) -> None:
    """A panel of rates for each axis. The last is followed by one of times, if there are any."""
    row.suptitle(title, parse_math=False)
    labels = list(dict.fromkeys(each.axis for each in curves))
    is_timed = any(rate.microseconds for each in curves for rate in each.rates)
    panels = list(row.subplots(1, len(labels) + is_timed, squeeze=False)[0])
    for index, label in enumerate(labels):
        own = [each for each in curves if each.axis == label]
        rate_axes, *time_axes = panels[index : None if label == labels[-1] else index + 1]
        colours = _colours_of([label_of(dict(n)) for n in sorted({each.numbers for each in own})])
        for _, numbers, places, rates in own:
            style = {**styles[rates[0].decoder], "color": colours[label_of(dict(numbers))]}
            _draw_rates(rate_axes, places, [each.error for each in rates], **style)
            for axes in time_axes:
                axes.plot(places, [each.microseconds or np.nan for each in rates], **style)
        ticks = sorted({place for each in own for place in each.places})
        for axes, ylabel in zip([rate_axes, *time_axes], (RATE_LABEL, TIME_LABEL), strict=False):
            scale = "log" if label == P_LABEL else "linear"
            axes.set(xscale=scale, yscale="log", xlabel=label, ylabel=ylabel)
            if len(ticks) <= MAX_TICKS:
                axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
                axes.xaxis.set_minor_formatter(NullFormatter())
        errors = [rate.error for each in own for rate in each.rates]
        _add_legend([rate_axes, *time_axes][-1], _keys_of(styles, colours), errors, "v")


def _draw_list(rates: list[ShotRate], styles: _Styles, row: SubFigure) -> None:
    is_timed, circuits, keys = any(each.microseconds for each in rates), _circuits_of(rates), []
    rate_axes, *time_axes = panels = row.subplots(1, 1 + is_timed, sharey=True, squeeze=False)[0]
    for index, (decoder, style) in enumerate(styles.items()):
        if own := [each for each in rates if each.decoder == decoder]:
            places = np.array([circuits.index(label_of(each.json_metadata)) for each in own])
            places = places + (index - (len(styles) - 1) / 2) / (len(styles) + 2)
            style = {**style, "color": f"C{index}", "linestyle": "none"}
            _draw_rates(rate_axes, places, [each.error for each in own], sideways=True, **style)
            for axes in time_axes:
                axes.plot([each.microseconds or np.nan for each in own], places, **style)
            keys.append(Line2D([], [], label=decoder, **style))
    # A dollar sign in a file's name would start mathematics.
    rate_axes.set_yticks(range(len(circuits)), circuits, parse_math=False)
    rate_axes.set_ylim(len(circuits) - 0.5, -0.5)
    for axes, label in zip(panels, (RATE_LABEL, TIME_LABEL), strict=False):
        axes.set(xscale="log", xlabel=label)
        axes.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1, 0.1)))
        axes.tick_params(axis="x", which="minor", labelsize=7, labelrotation=45)
    _add_legend(panels[-1], keys, [each.error for each in rates], "<")


def _draw_scalings(
    scalings: list[Scaling], target: float | None, styles: _Styles, row: SubFigure
) -> None:
    """Errors per round against distance, after the decays behind them if those were fitted."""
    shared = dict(set.intersection(*(set(each.shared.items()) for each in scalings)))
    is_fitted = any(d.line for each in scalings for point in each.points for d in point.patches)
    *decay_axes, axes = row.subplots(1, 1 + is_fitted, squeeze=False)[0]
    keys = []
    for index, scaling in enumerate(scalings):
        style = {**styles[scaling.decoder], "color": f"C{index}"}
        own = label_of({k: v for k, v in scaling.shared.items() if k not in shared})
        label = f"{scaling.decoder} {own}".strip()
        if lambdas := scaling.lambdas:
            label += f"\nΛ = {lambdas[-1].factor.text('.3g')}"
        keys.append(Line2D([], [], label=label, **style))
        places = [point.distance or 0 for point in scaling.points]
        _draw_rates(axes, places, [point.error for point in scaling.points], **style)
        if target:
            _draw_extrapolation(axes, scaling, target, style["color"])
    for each in decay_axes:
        _draw_decays(each, scalings, styles)
    if target:
        axes.axhline(target, color="k", linewidth=0.8)
        keys.append(Line2D([], [], color="k", linewidth=6, alpha=0.15, label="extrapolation"))
    unit = " or ".join(sorted({each.unit for each in scalings}))
    axes.set(yscale="log", xlabel="Distance", ylabel=f"Logical errors per {unit} (95% interval)")
    for each in (*decay_axes, axes):
        each.xaxis.set_major_locator(MaxNLocator(integer=True))
    _add_legend(axes, keys, [point.error for each in scalings for point in each.points], "v")


def _draw_extrapolation(axes: Axes, scaling: Scaling, target: float, colour: str) -> None:
    line, found = scaling.line, scaling.footprint(target)
    if line and found and found.is_extrapolated:
        places = np.linspace(scaling.firm_points[-1].distance or 0, found.distance.value)
        axes.fill_between(places, *np.exp(line.band(places)[1:]), color=colour, alpha=0.15)


def _draw_decays(axes: Axes, scalings: list[Scaling], styles: _Styles) -> None:
    distances = sorted({point.distance or 0 for each in scalings for point in each.points})
    colours = _colours_of([f"d={each:g}" for each in distances])
    for scaling, point in ((each, point) for each in scalings for point in each.points):
        style = {**styles[scaling.decoder], "color": colours[f"d={point.distance:g}"]}
        for decay in point.patches:
            rounds, errors = [e.rounds or 1 for e in decay.rates], [e.error for e in decay.rates]
            _draw_rates(axes, rounds, errors, **{**style, "linestyle": "none"})
            if decay.line:
                places = np.linspace(min(rounds), max(rounds))
                axes.plot(places, decay.failures_after(places), **{**style, "marker": "none"})
    axes.set(xlabel="Rounds", ylabel=RATE_LABEL)
    axes.legend(handles=_keys_of({}, colours), frameon=False)


def _draw_rates(
    axes: Axes, places: ArrayLike, rates: list[Interval], *, sideways: bool = False, **style: Any
) -> None:
    """A rate that is not firm shows only as a hollow arrow at its upper limit, and on no line."""
    values, lows, highs = np.array(rates).T
    is_firm, along = np.array([each.firm for each in rates]), np.asarray(places)
    seen, limits = np.where(is_firm, values, np.nan), np.where(is_firm, np.nan, highs)
    bars = np.abs([lows, highs] - seen)
    hollow = {"color": style["color"], "fillstyle": "none"}
    if sideways:
        axes.errorbar(seen, along, xerr=bars, capsize=2, **style)
        axes.plot(limits, along, "<", **hollow)
    else:
        axes.errorbar(along, seen, bars, capsize=2, **style)
        axes.plot(along, limits, "v", **hollow)


def _styles_of(decoders: list[str]) -> _Styles:
    looks = zip(itertools.cycle("osD^PX*"), itertools.cycle(("-", "--", ":", "-.")))
    return {
        decoder: {"marker": marker, "linestyle": line, "markersize": 4.5}
        for decoder, (marker, line) in zip(dict.fromkeys(decoders), looks, strict=False)
    }


def _colours_of(labels: list[str]) -> dict[str, Any]:
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(labels)))
    return dict(zip(labels, colours, strict=True))


def _keys_of(styles: _Styles, colours: dict[str, Any]) -> list[Line2D]:
    keys = [Line2D([], [], color="black", label=name, **each) for name, each in styles.items()]
    return keys + [Line2D([], [], color=c, linewidth=5, label=n) for n, c in colours.items() if n]


def _add_legend(axes: Axes, keys: list[Line2D], rates: list[Interval], limit_marker: str) -> None:
    if not all(each.firm for each in rates):
        hollow: dict[str, Any] = {"marker": limit_marker, "fillstyle": "none", "linestyle": "none"}
        keys = [*keys, Line2D([], [], color="k", label="upper limit only", **hollow)]
    # The labels go in afterwards, since matplotlib reads "$" as mathematics and "_" as "hide".
    legend = axes.legend(
        keys, ["-"] * len(keys), loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False
    )
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set(text=key.get_label(), parse_math=False)
