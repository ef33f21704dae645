"""Draws panels: all of them in one picture, and each kind in vector files of its own."""

import itertools
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from blockcolor.files.output import replacing
from blockcolor.files.pictures import PLOT_SETTINGS
from blockcolor.files.tables import label_of, printable
from blockcolor.studies.comparison.panels import DECODER, Curve, Panel, shared_names

VECTOR_FORMATS = ("pdf", "svg")
PANEL_INCHES = (4.8, 3.9)
MAX_COLUMNS = 3
# Hundreds of panels or rows are squeezed into this height, or drawn with fewer dots.
MAX_INCHES, MAX_PIXELS, DOTS_PER_INCH = 60, 20_000, 120
# An axis with more values than this gets matplotlib's own ticks.
MAX_TICKS = 7
# The characters that fit across a panel.
TITLE_WIDTH, LEGEND_WIDTH = 60, 72
# More curves than this leave no room for a legend, which then goes below the panel.
MAX_CURVES_UNDER_LEGEND = 4
# Okabe and Ito's colours, which the colour-blind can tell apart, and Tol's to make up ten.
COLOURS = "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #000000 #882255 #999933 #888888".split()  # noqa: SIM905
MARKERS = "osD^PX*h>p"


@matplotlib.rc_context(PLOT_SETTINGS)
def save_plots(panels: list[Panel], overview: Path) -> list[Path]:
    """Each kind goes beside the `overview`, under its own name. Returns the files."""
    figure = figure_of(panels)
    with replacing(overview) as out:
        figure.savefig(
            out, format="png", dpi=min(DOTS_PER_INCH, MAX_PIXELS / figure.get_figheight())
        )
    kinds = itertools.groupby(panels, lambda each: each.kind)
    stems = {overview.with_name(kind): list(own) for kind, own in kinds}
    return [overview, *(path for stem, own in stems.items() for path in _save_vectors(own, stem))]


def _save_vectors(panels: list[Panel], stem: Path) -> list[Path]:
    figure, paths = figure_of(panels), [stem.with_suffix(f".{each}") for each in VECTOR_FORMATS]
    for suffix, path in zip(VECTOR_FORMATS, paths, strict=True):
        with replacing(path) as out:
            figure.savefig(out, format=suffix)
        figure.set_layout_engine("none")  # Laying it out again would take most of the time.
    return paths


@matplotlib.rc_context(PLOT_SETTINGS)
def figure_of(panels: list[Panel]) -> Figure:
    """A grid of curves, and below it any lists, which need the whole width."""
    lists = [each for each in panels if each.along.rows]
    plain = [each for each in panels if not each.along.rows]
    columns = 2 if len(plain) == 4 else min(max(len(plain), 2 * bool(lists)), MAX_COLUMNS)
    rows = -(-len(plain) // columns)
    heights = [PANEL_INCHES[1]] * rows
    heights += [
        min(1.5 + 0.12 * (len(e.curves) + 1) * len(e.along.rows), MAX_INCHES) for e in lists
    ]
    figure = Figure(figsize=(PANEL_INCHES[0] * columns, sum(heights)), layout="constrained")
    parts = [sum(heights[:rows])] * bool(rows) + heights[rows:]
    places = figure.subfigures(len(parts), squeeze=False, height_ratios=parts)[:, 0]
    firsts: dict[tuple[str, str], Axes] = {}
    for index, panel in enumerate(plain, start=1):
        scale = panel.kind, panel.across.label  # Panels that are read together share one.
        axes = places[0].add_subplot(rows, columns, index, sharey=firsts.get(scale))
        firsts.setdefault(scale, axes)
        _draw(axes, panel, _looks_of(panel, panels))
    for panel, axes in zip(plain, places[0].axes, strict=False):
        if panel.level:  # A wide band should not squeeze the measured points.
            axes.set_ylim(bottom=max(axes.get_ylim()[0], panel.level[0] / 30))
        if panel.across.scale == "log":
            _label_log_axis(axes.yaxis)
    for place, panel in zip(places[bool(rows) :], lists, strict=True):
        _draw(place.add_subplot(), panel, _looks_of(panel, panels))
    return figure


def _labels_of(panel: Panel) -> list[str]:
    shared = shared_names([each.names for each in panel.curves])
    return [_text_of({k: v for k, v in e.names.items() if k not in shared}) for e in panel.curves]


def _text_of(names: dict[str, Any]) -> str:
    """The decoder, and then the metadata."""
    rest = [label_of({key: value}) for key, value in names.items() if key != DECODER]
    return ", ".join([printable(names[DECODER]), *rest] if DECODER in names else rest)


def _looks_of(panel: Panel, panels: list[Panel]) -> list[int]:
    """A label looks the same in every panel of its kind, if there are looks enough."""
    kin = (each for each in panels if each.kind == panel.kind)
    labels = list(dict.fromkeys(label for each in kin for label in _labels_of(each)))
    if len(labels) > len(COLOURS):
        return [each % len(COLOURS) for each in range(len(panel.curves))]
    return list(map(labels.index, _labels_of(panel)))


def _draw(axes: Axes, panel: Panel, looks: list[int]) -> None:
    is_list, keys = bool(panel.along.rows), list[tuple[Artist, str]]()
    for curve, label, look in zip(panel.curves, _labels_of(panel), looks, strict=True):
        style: dict[str, Any] = {"color": COLOURS[look], "marker": MARKERS[look], "markersize": 4}
        if curve.style == "band":
            style["marker"] = "none"
        _draw_curve(axes, curve, style, sideways=is_list)
        if text := ": ".join(filter(None, [label, curve.remark])):
            style["linestyle"] = "none" if curve.style == "points" and curve.fit is None else "-"
            keys.append((Line2D([], [], **style), text))
    if any(each.fit is not None and len(each.fit) > 2 for each in panel.curves):
        keys.append((Line2D([], [], color="0.4", linestyle="--"), "extrapolation"))
    if not all(value.firm for each in panel.curves for value in each.values):
        marker = Line2D(
            [], [], color="0.4", marker="v<"[is_list], fillstyle="none", linestyle="none"
        )
        keys.append((marker, "upper limit only"))
    if panel.level:
        keys.append((axes.axhline(panel.level[0], color="0.2", linestyle=":"), panel.level[1]))
    if panel.span:
        (value, low, high), label = panel.span
        axes.axvspan(low, high, color="0.88", zorder=0)
        axes.axvline(value, color="0.3", linewidth=0.8)
        keys.append((Patch(color="0.8"), label))
    (_list_axes if is_list else _curve_axes)(axes, panel)
    title = _text_of(shared_names([each.names for each in panel.curves]))
    # A dollar sign in a user's name would start mathematics.
    axes.set_title(
        textwrap.fill(title, TITLE_WIDTH, break_on_hyphens=False), size=9, parse_math=False
    )
    axes.grid(alpha=0.25)
    if keys:
        place: dict[str, Any] = {}
        if is_list:
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        elif len(panel.curves) > MAX_CURVES_UNDER_LEGEND:
            columns = max(LEGEND_WIDTH // (max(len(label) for _, label in keys) + 6), 1)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": columns}
            place |= {"frameon": False, "columnspacing": 1}
        # The labels go in afterwards, since matplotlib takes a leading "_" for "hide".
        legend = axes.legend([key for key, _ in keys], ["-"] * len(keys), fontsize=8, **place)
        for each, (_, label) in zip(legend.get_texts(), keys, strict=True):
            each.set(text=label, parse_math=False)


def _draw_curve(axes: Axes, curve: Curve, style: dict[str, Any], *, sideways: bool) -> None:
    """A rate that is not firm shows only as a hollow arrow at its upper limit, and on no line."""
    values, lows, highs = np.array(curve.values).T
    is_firm, along = np.array([each.firm for each in curve.values]), np.asarray(curve.places)
    seen, limits = np.where(is_firm, values, np.nan), np.where(is_firm, np.nan, highs)
    bars, colour = np.abs([lows, highs] - seen), style["color"]
    hollow: dict[str, Any] = {"color": colour, "fillstyle": "none"}
    if sideways:
        axes.errorbar(seen, along, xerr=bars, capsize=2, linestyle="none", **style)
        axes.plot(limits, along, "<", **hollow)
    elif curve.style == "band":
        axes.plot(along, seen, color=colour, marker=".", markersize=3)
        axes.fill_between(along, lows, highs, where=is_firm, color=colour, alpha=0.2, linewidth=0)
        # Of a run of rows with the same errors, only the first has a limit worth showing.
        is_first = np.append(True, np.diff(lows) < -0.01 * lows[1:])
        axes.plot(along[is_first], limits[is_first], "v", **hollow)
    else:
        line = "-" if curve.style == "joined" else "none"
        axes.errorbar(along, seen, bars, capsize=2, linestyle=line, linewidth=1.2, **style)
        axes.plot(along, limits, "v", **hollow)
    if curve.fit is not None:
        places, fitted, *band = curve.fit
        axes.plot(places, fitted, "--" if band else "-", color=colour, linewidth=1.2)
        if band:
            axes.fill_between(places, band[0], band[1], color=colour, alpha=0.15, linewidth=0)


def _curve_axes(axes: Axes, panel: Panel) -> None:
    axes.set_xlabel(printable(panel.along.label), parse_math=False)
    axes.set(ylabel=panel.across.label, yscale=panel.across.scale)
    ticks = sorted({place for each in panel.curves for place in each.places})
    if panel.along.scale == "root":
        axes.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
        axes.set_xlim(0, None)
        locator = MaxNLocator(MAX_TICKS, integer=True, steps=[1, 2, 5, 10])
        roots = locator.tick_values(0, axes.get_xlim()[1] ** 0.5)
        axes.set_xticks([each**2 for each in roots if each**2 <= axes.get_xlim()[1]])
    else:
        axes.set_xscale(panel.along.scale)
        if len(ticks) <= MAX_TICKS and panel.kind not in ("discards", "threshold"):
            axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
            axes.xaxis.set_minor_formatter(NullFormatter())
        elif panel.along.scale == "log":
            _label_log_axis(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _list_axes(axes: Axes, panel: Panel) -> None:
    rows = panel.along.rows
    axes.set_yticks(range(len(rows)), rows, parse_math=False, size=8)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xscale="log", xlabel=panel.across.label)
    _label_log_axis(axes.xaxis)


def _label_log_axis(axis: Any) -> None:
    """An axis of less than two decades has too few powers of ten to be read by."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if high > 6 * low else MaxNLocator(5, steps=[1, 2, 5, 10])
        )
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
