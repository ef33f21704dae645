"""Estimates as a figure: a row for each kind of circuit, with rates against distance and against p.

Circuits that lie on no curve share a last row, in which they are listed by name.
"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from blockcolor.files.output import replacing
from blockcolor.studies.comparison import plot_parts as parts
from blockcolor.studies.comparison.estimates import Estimate, families_of, is_name
from blockcolor.studies.comparison.per_round import Interval
from blockcolor.studies.comparison.scaling import Scaling
from blockcolor.studies.comparison.scaling_plot import draw_scalings, worth_drawing
from blockcolor.studies.comparison.tasks import label_of

DISTANCE_LABEL = "Distance"
P_LABEL = "Physical error rate p"

_Styles = dict[str, dict[str, Any]]


class _Line(NamedTuple):
    """`numbers` is the metadata that tells it from the decoder's other lines."""

    numbers: tuple[tuple[str, float], ...]
    places: list[float]
    points: list[Estimate]


@matplotlib.rc_context(parts.WITHOUT_TEX)
def save_rare_plot(
    results: list[Estimate],
    path: Path,
    scalings: Sequence[Scaling] = (),
    target: float | None = None,
) -> None:
    styles = parts.styles_of(list(dict.fromkeys(result.decoder for result in results)))
    families: dict[str, dict[str, list[_Line]]] = defaultdict(lambda: defaultdict(list))
    drawn: set[int] = set()
    for label, lines in ((DISTANCE_LABEL, _by_distance(results)), (P_LABEL, _by_p(results))):
        for line in lines:
            families[_title_of(line.points[0])][label].append(line)
            drawn.update(map(id, line.points))
    others = [result for result in results if id(result) not in drawn]
    scalings = worth_drawing(scalings, target)
    heights = [parts.ROW_INCHES] * (len(families) + bool(scalings))
    heights += [1.5 + 0.2 * len(others)] * bool(others)
    figure = Figure(figsize=(13, sum(heights)), layout="constrained")
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for row, (title, panels) in zip(rows, families.items(), strict=False):
        row.suptitle(title, parse_math=False)
        for axes, label in zip(row.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            axes.set(xscale="log" if label == P_LABEL else "linear", xlabel=label)
            _draw_lines(axes, panels[label], styles)
    if scalings:
        draw_scalings(rows[len(families)], scalings, target)
    if others:
        _draw_list(rows[-1].subplots(), others, styles)
    with replacing(path) as out:
        figure.savefig(out, format="png", dpi=120)


def _title_of(result: Estimate) -> str:
    return label_of({k: v for k, v in result.json_metadata.items() if is_name(k, v)})


def _numbers_of(metadata: dict[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple((key, value) for key, value in metadata.items() if not is_name(key, value))


def _by_distance(results: list[Estimate]) -> list[_Line]:
    return [
        _Line(_numbers_of(shared), [each.distance or 0 for each in members], members)
        for shared, members in families_of([each for each in results if each.distance])
        if len(members) > 1
    ]


def _by_p(results: list[Estimate]) -> list[_Line]:
    groups = defaultdict(list)
    for result in results:
        rest = dict(result.json_metadata)
        if isinstance(p := rest.pop("p", None), int | float) and p > 0:
            groups[_numbers_of(rest), _title_of(result), result.decoder].append(result)
    lines = []
    for (numbers, *_), points in groups.items():
        points.sort(key=lambda point: point.json_metadata["p"])
        lines.append(_Line(numbers, [point.json_metadata["p"] for point in points], points))
    return [line for line in lines if len(line.points) > 1]


def _draw_lines(axes: Axes, lines: list[_Line], styles: _Styles) -> None:
    numbers = sorted({line.numbers for line in lines})
    colours = parts.colours_of([label_of(dict(each)) for each in numbers])
    for line in lines:
        style = {**styles[line.points[0].decoder], "color": colours[label_of(dict(line.numbers))]}
        parts.draw_rates(axes, line.places, _rates(line.points), **style)
    axes.set(yscale="log", ylabel=parts.RATE_LABEL)
    parts.set_ticks(axes, [place for line in lines for place in line.places])
    points = [point for line in lines for point in line.points]
    _finish(axes, parts.keys_of(styles, colours), points, "v")


def _draw_list(axes: Axes, results: list[Estimate], styles: _Styles) -> None:
    circuits = list(dict.fromkeys(label_of(result.json_metadata) for result in results))
    keys = []
    for index, (decoder, style) in enumerate(styles.items()):
        if own := [result for result in results if result.decoder == decoder]:
            places = np.array([circuits.index(label_of(result.json_metadata)) for result in own])
            places = places + (index - (len(styles) - 1) / 2) / (len(styles) + 2)
            style = {**style, "color": f"C{index}", "linestyle": "none"}
            parts.draw_rates(axes, places, _rates(own), sideways=True, **style)
            keys.append(Line2D([], [], label=decoder, **style))
    axes.set_yticks(range(len(circuits)), circuits, parse_math=False)
    axes.set(xscale="log", xlabel=parts.RATE_LABEL, ylim=(len(circuits) - 0.5, -0.5))
    _finish(axes, keys, results, "<")


def _rates(points: list[Estimate]) -> list[Interval]:
    return [Interval(each.rate, each.low, each.high) for each in points]


def _finish(axes: Axes, keys: list[Line2D], points: list[Estimate], limit_marker: str) -> None:
    if not all(point.firm for point in points):
        keys.append(parts.hollow_key(limit_marker, parts.LIMIT_LABEL))
    axes.grid(alpha=0.2)
    parts.add_legend(axes, keys)
