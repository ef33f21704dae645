"""Draws corrections on their lattices. matplotlib is imported on first use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from blockcolor.arrays import Bits, Flags, Floats
from blockcolor.geometry.embedding import VIRTUAL, Embedding
from blockcolor.geometry.triangulation import Triangulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Red, green and blue from Okabe and Ito's palette for colour-blind readers.
VERTEX_COLOURS = np.array(["#d55e00", "#009e73", "#0072b2"])
SHADED, CHOSEN, EDGES = "#d0d0d0", "#ffc61a", "#a6a6a6"
# These lengths are in lattice spacings.
DARK_RADIUS, LIT_RADIUS, GAP = 0.09, 0.24, 2.0


class Layer(NamedTuple):
    """A correction on one lattice.

    Attributes:
        shaded: The faces that show how the decoder divided the lattice.
        shading: What they are, for the legend.
    """

    triangulation: Triangulation
    syndrome: Bits
    chosen: Bits
    shaded: Flags
    shading: str


def draw_layers(layers: Sequence[Layer], ax: "Axes | None") -> "Axes":
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    left = 0.0
    for layer in layers:
        left = _draw_layer(layer, left, ax) + GAP
    lit = Line2D([], [], ls="", marker="o", mec="black", mfc=VERTEX_COLOURS[0], label="syndrome")
    handles = [lit, Patch(color=CHOSEN, label="chosen faces")]
    handles += [Patch(color=SHADED, label=layer.shading) for layer in layers[:1]]
    ax.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0.0), ncols=3, frameon=False
    )
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def _draw_layer(layer: Layer, left: float, ax: "Axes") -> float:
    """Draws from x = `left` on, and returns where the drawing ends."""
    from matplotlib.collections import EllipseCollection, PolyCollection

    triangulation, embedding = layer.triangulation, layer.triangulation.embedding
    axes = _upright(embedding)
    outlines = embedding.outlines @ axes
    # Faces on a side would overlap at the patch's corners, so their virtual tips are pulled
    # inwards.
    is_virtual = (triangulation.corners == VIRTUAL)[:, :, np.newaxis]
    bases = np.average(outlines, axis=1, weights=np.broadcast_to(~is_virtual, outlines.shape))
    outlines = np.where(is_virtual, 0.6 * outlines + 0.4 * bases[:, np.newaxis], outlines)
    shift = np.array([left, 0.0]) - outlines.min(axis=(0, 1))
    fills = np.where(layer.chosen, CHOSEN, np.where(layer.shaded, SHADED, "white"))
    ax.add_collection(
        PolyCollection(list(outlines + shift), facecolors=fills, edgecolors=EDGES, linewidths=0.4)
    )
    diameters = 2 * np.where(layer.syndrome, LIT_RADIUS, DARK_RADIUS)
    vertices = EllipseCollection(
        diameters,
        diameters,
        0.0,
        units="xy",
        offsets=embedding.positions @ axes + shift,
        offset_transform=ax.transData,
        facecolors=VERTEX_COLOURS[triangulation.colours],
        edgecolors="black",
        linewidths=0.8 * layer.syndrome,
    )
    ax.add_collection(vertices)
    return float(outlines[:, :, 0].max() + shift[0])


def _upright(embedding: Embedding) -> Floats:
    """The axes, turned so that the lattice rests on its longest side."""
    angles = np.radians(np.arange(0, 360, 15))
    turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    heights = embedding.positions @ embedding.axes @ turns[:, 1]
    axes: Floats = (
        embedding.axes @ turns[:, :, (heights - heights.min(axis=0)).mean(axis=0).argmin()]
    )
    return axes
