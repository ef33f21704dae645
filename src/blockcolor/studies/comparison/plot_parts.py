"""What the plots of counts and of estimates share: styles, ticks and legends."""

import itertools
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter
from numpy.typing import ArrayLike

from blockcolor.studies.comparison.per_round import Interval

RATE_LABEL = "Logical errors per shot (95% interval)"
LIMIT_LABEL = "upper limit only"
ROW_INCHES = 4.4
# More values than this get matplotlib's own ticks.
MAX_TICKS = 8
MARKERS = "osD^PX*"
# TeX would interpret file names.
WITHOUT_TEX: dict[Any, Any] = {"text.usetex": False}

_LINES = ("-", "--", ":", "-.")


def styles_of(decoders: list[str]) -> dict[str, dict[str, Any]]:
    return {
        decoder: {"marker": marker, "linestyle": line, "markersize": 4.5}
        for decoder, marker, line in zip(
            decoders, itertools.cycle(MARKERS), itertools.cycle(_LINES)
        )
    }


def colours_of(labels: list[str]) -> dict[str, Any]:
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(labels)))
    return dict(zip(labels, colours, strict=True))


def keys_of(styles: dict[str, dict[str, Any]], colours: dict[str, Any]) -> list[Line2D]:
    return [Line2D([], [], color="black", label=name, **each) for name, each in styles.items()] + [
        Line2D([], [], color=each, linewidth=5, label=name)
        for name, each in colours.items()
        if name
    ]


def draw_rates(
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


def set_ticks(axes: Axes, values: list[float]) -> None:
    if len(ticks := sorted(set(values))) <= MAX_TICKS:
        axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
        axes.xaxis.set_minor_formatter(NullFormatter())


def hollow_key(marker: str, label: str) -> Line2D:
    return Line2D([], [], color="k", marker=marker, fillstyle="none", linestyle="none", label=label)


def add_legend(axes: Axes, keys: list[Line2D]) -> None:
    # The labels go in afterwards, since matplotlib reads "$" as mathematics and "_" as "hide".
    legend = axes.legend(
        keys, ["-"] * len(keys), loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False
    )
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set(text=key.get_label(), parse_math=False)
