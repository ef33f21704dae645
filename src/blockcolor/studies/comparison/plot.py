"""A comparison's results as a figure: logical error rate beside time per shot.

Circuits that differ only in numbers, p among them, are a family, drawn as curves against p in a
row of their own. All other circuits share a last row, in which they are listed by name.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import scipy.stats
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation

from blockcolor.arrays import Floats
from blockcolor.files.output import replacing
from blockcolor.studies.comparison import plot_parts as parts
from blockcolor.studies.comparison.estimates import is_name
from blockcolor.studies.comparison.scaling import Scaling
from blockcolor.studies.comparison.scaling_plot import draw_scalings, worth_drawing
from blockcolor.studies.comparison.tasks import label_of

# A list of hundreds of circuits is squeezed into this height.
MAX_INCHES = 60
TIME_LABEL = "Time per shot (µs)"


@matplotlib.rc_context(parts.WITHOUT_TEX)
def save_plot(
    results: list[sinter.TaskStats],
    path: Path,
    scalings: Sequence[Scaling] = (),
    target: float | None = None,
) -> None:
    decoders = list(dict.fromkeys(stats.decoder for stats in results))
    families, others = _families(results)
    scalings = worth_drawing(scalings, target)
    heights = [parts.ROW_INCHES] * (len(families) + bool(scalings))
    if others:
        heights.append(min(1.5 + 0.15 * (len(decoders) + 1) * len(_by_circuit(others)), MAX_INCHES))
    figure = Figure(figsize=(12, sum(heights)), layout="constrained")
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for row, (title, family) in zip(rows, families.items(), strict=False):
        row.suptitle(title, parse_math=False)
        _draw_curves(row, family, decoders)
    if scalings:
        draw_scalings(rows[len(families)], scalings, target)
    if others:
        _draw_list(rows[-1], others, decoders)
    with replacing(path) as out:
        figure.savefig(out, format="png", dpi=120)


def rates_with_bars(results: list[sinter.TaskStats]) -> tuple[Floats, Floats]:
    """Error rates, and how far their 95% Wilson intervals reach down and up: shape (2, any)."""
    tests = [scipy.stats.binomtest(each.errors, each.shots - each.discards) for each in results]
    rates = np.array([test.statistic for test in tests])
    intervals = np.array([test.proportion_ci(method="wilson") for test in tests])
    return rates, np.abs(intervals.T - rates)


def _families(
    results: list[sinter.TaskStats],
) -> tuple[dict[str, list[sinter.TaskStats]], list[sinter.TaskStats]]:
    families = defaultdict(list)
    others = []
    for stats in results:
        p = stats.json_metadata.get("p")
        if isinstance(p, int | float) and p > 0:
            names = {k: v for k, v in stats.json_metadata.items() if is_name(k, v)}
            families[label_of(names)].append(stats)
        else:
            others.append(stats)
    for title, family in list(families.items()):
        if len({stats.json_metadata["p"] for stats in family}) == 1:
            others += families.pop(title)
    return families, others


def _by_circuit(results: list[sinter.TaskStats]) -> list[str]:
    return list(dict.fromkeys(label_of(stats.json_metadata) for stats in results))


def _draw_curves(row: SubFigure, family: list[sinter.TaskStats], decoders: list[str]) -> None:
    def size_of(stats: sinter.TaskStats) -> tuple[tuple[str, float], ...]:
        items = stats.json_metadata.items()
        return tuple((k, v) for k, v in items if k != "p" and not is_name(k, v))

    rate_axes, time_axes = row.subplots(1, 2)
    sizes = sorted(set(map(size_of, family)))
    colours = parts.colours_of([label_of(dict(size)) for size in sizes])
    styles = parts.styles_of(decoders)
    for size, (decoder, style) in itertools.product(sizes, styles.items()):
        colour = colours[label_of(dict(size))]
        curve = [stats for stats in family if (size_of(stats), stats.decoder) == (size, decoder)]
        if curve:
            curve.sort(key=lambda stats: stats.json_metadata["p"])
            ps = np.array([stats.json_metadata["p"] for stats in curve])
            rates, bars = rates_with_bars(curve)
            seen = np.where(rates > 0, rates, np.nan)
            rate_axes.errorbar(ps, seen, bars, color=colour, capsize=2, **style)
            rate_axes.plot(ps[rates == 0], bars[1, rates == 0], "v", color=colour, fillstyle="none")
            time_axes.plot(ps, _microseconds(curve), color=colour, **style)

    for axes, label in ((rate_axes, parts.RATE_LABEL), (time_axes, TIME_LABEL)):
        axes.set(xscale="log", yscale="log", xlabel="Physical error rate p", ylabel=label)
        parts.set_ticks(axes, [stats.json_metadata["p"] for stats in family])
        axes.grid(which="both", alpha=0.2)
    _add_legend(time_axes, parts.keys_of(styles, colours), family)


def _draw_list(row: SubFigure, results: list[sinter.TaskStats], decoders: list[str]) -> None:
    rate_axes, time_axes = row.subplots(1, 2, sharey=True)
    circuits = _by_circuit(results)
    keys = []
    for index, (decoder, marker) in enumerate(zip(decoders, itertools.cycle(parts.MARKERS))):
        if own := [stats for stats in results if stats.decoder == decoder]:
            places = np.array([circuits.index(label_of(stats.json_metadata)) for stats in own])
            places = places + (index - (len(decoders) - 1) / 2) / (len(decoders) + 2)
            style: dict[str, Any] = {"color": f"C{index}", "linestyle": "none"}
            rates, bars = rates_with_bars(own)
            seen = np.where(rates > 0, rates, np.nan)
            rate_axes.errorbar(seen, places, xerr=bars, marker=marker, capsize=2, **style)
            rate_axes.plot(
                bars[1, rates == 0], places[rates == 0], marker="<", fillstyle="none", **style
            )
            keys += time_axes.plot(
                _microseconds(own), places, marker=marker, label=decoder, **style
            )
    # A dollar sign in a file's name would start mathematics.
    rate_axes.set_yticks(range(len(circuits)), circuits, parse_math=False)
    rate_axes.set_ylim(len(circuits) - 0.5, -0.5)
    for axes, label in ((rate_axes, parts.RATE_LABEL), (time_axes, TIME_LABEL)):
        axes.set(xscale="log", xlabel=label)
        axes.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1, 0.1)))
        axes.tick_params(axis="x", which="minor", labelsize=7, labelrotation=45)
        axes.grid(which="both", alpha=0.2)
    _add_legend(time_axes, keys, results)


def _add_legend(axes: Axes, keys: list[Line2D], results: list[sinter.TaskStats]) -> None:
    if any(stats.errors == 0 for stats in results):
        keys = [*keys, parts.hollow_key("v", "no errors: upper limit")]
    parts.add_legend(axes, keys)


def _microseconds(results: list[sinter.TaskStats]) -> list[float]:
    """Predictions that were recorded elsewhere have no time."""
    return [1e6 * stats.seconds / stats.shots or np.nan for stats in results]
