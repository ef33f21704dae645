"""Figures for files and notebooks. matplotlib is slow to import, so it loads on first use."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from blockcolor.files.output import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing: TypeAlias = Callable[["Axes"], object]
INCHES = (7.5, 5.5)
DOTS_PER_INCH = 130
FORMATS = ("png", "pdf", "svg")
# TeX would interpret users' text, and journals refuse Type 3 fonts.
PLOT_SETTINGS: dict[Any, Any] = {"text.usetex": False, "pdf.fonttype": 42}


def axes_or_new(axes: "Axes | None") -> "Axes":
    if axes is not None:
        return axes
    import matplotlib.pyplot

    return matplotlib.pyplot.subplots(figsize=INCHES, layout="constrained")[1]


def picture_format(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower().lstrip(".")) not in FORMATS:
        raise ValueError(f"Expected a picture's name to end in .png, .pdf or .svg, but got {path}.")
    return suffix


def save_picture(draw: Drawing, path: str | os.PathLike[str], *beside: Drawing) -> None:
    picture = rendered(draw, picture_format(path), *beside)
    with replacing(path) as out:
        out.write(picture)


def rendered(draw: Drawing, suffix: str = "png", *beside: Drawing) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(PLOT_SETTINGS):
        drawings = (draw, *beside)
        figure = Figure(figsize=(INCHES[0] * len(drawings), INCHES[1]), layout="constrained")
        for place, each in enumerate(drawings, start=1):
            each(figure.add_subplot(1, len(drawings), place))
        figure.savefig(picture := io.BytesIO(), format=suffix, dpi=DOTS_PER_INCH)
    return picture.getvalue()
