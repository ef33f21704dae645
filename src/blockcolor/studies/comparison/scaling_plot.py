"""A row of a comparison's figure: errors per round against distance, and the decays behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from blockcolor.studies.comparison import plot_parts as parts
from blockcolor.studies.comparison.per_round import Interval
from blockcolor.studies.comparison.scaling import Scaling
from blockcolor.studies.comparison.tasks import label_of


def worth_drawing(scalings: Sequence[Scaling], target: float | None) -> list[Scaling]:
    """Rates per shot are in the other rows already, so they are drawn here only for a target."""
    return [
        each for each in scalings if (each.unit == "round" or target) and each.points[0].distance
    ]


def draw_scalings(row: SubFigure, scalings: list[Scaling], target: float | None) -> None:
    styles = parts.styles_of(list(dict.fromkeys(each.decoder for each in scalings)))
    shared = dict(set.intersection(*(set(each.shared.items()) for each in scalings)))
    is_fitted = any(d.line for each in scalings for point in each.points for d in point.patches)
    *decay_axes, axes = row.subplots(1, 1 + is_fitted, squeeze=False)[0]
    keys = []
    for index, scaling in enumerate(scalings):
        style = {**styles[scaling.decoder], "color": f"C{index}"}
        own = label_of({k: v for k, v in scaling.shared.items() if k not in shared})
        label = f"{scaling.decoder} {own}".strip()
        if lambdas := scaling.lambdas:
            label += "\nΛ = {:.3g} [{:.3g}, {:.3g}]".format(*lambdas[-1].factor)
        keys.append(Line2D([], [], label=label, **style))
        places = [point.distance or 0 for point in scaling.points]
        parts.draw_rates(axes, places, [point.error for point in scaling.points], **style)
        if target:
            _draw_extrapolation(axes, scaling, target, style["color"])
    for each in decay_axes:
        _draw_decays(each, scalings, styles)
    if target:
        axes.axhline(target, color="k", linewidth=0.8)
        keys.append(Line2D([], [], color="k", linewidth=6, alpha=0.15, label="extrapolation"))
    if any(not point.error.firm for each in scalings for point in each.points):
        keys.append(parts.hollow_key("v", parts.LIMIT_LABEL))
    unit = " or ".join(sorted({each.unit for each in scalings}))
    axes.set(yscale="log", xlabel="Distance", ylabel=f"Logical errors per {unit} (95% interval)")
    for each in (*decay_axes, axes):
        each.xaxis.set_major_locator(MaxNLocator(integer=True))
        each.grid(alpha=0.2)
    parts.add_legend(axes, keys)


def _draw_extrapolation(axes: Axes, scaling: Scaling, target: float, colour: str) -> None:
    line, goal = scaling.line, scaling.goal(target)
    if line and goal and goal.is_extrapolated:
        places = np.linspace(scaling.firm_points[-1].distance or 0, goal.distance.value)
        axes.fill_between(places, *np.exp(line.band(places)[1:]), color=colour, alpha=0.15)


def _draw_decays(axes: Axes, scalings: list[Scaling], styles: dict[str, dict[str, Any]]) -> None:
    distances = sorted({point.distance or 0 for each in scalings for point in each.points})
    colours = parts.colours_of([f"d={each:g}" for each in distances])
    for scaling, point in ((each, point) for each in scalings for point in each.points):
        style = {**styles[scaling.decoder], "color": colours[f"d={point.distance:g}"]}
        for decay in point.patches:
            rounds = [each.rounds or 1 for each in decay.estimates]
            rates = [Interval(each.rate, each.low, each.high) for each in decay.estimates]
            parts.draw_rates(axes, rounds, rates, **{**style, "linestyle": "none"})
            if decay.line:
                places = np.linspace(min(rounds), max(rounds))
                axes.plot(places, decay.failures_after(places), **{**style, "marker": "none"})
    axes.set(xlabel="Rounds", ylabel=parts.RATE_LABEL)
    axes.legend(handles=parts.keys_of({}, colours), frameon=False)
