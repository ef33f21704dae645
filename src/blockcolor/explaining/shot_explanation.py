"""What `Decoder.explain` returns: one shot, as data, as text and as a picture."""

import base64
import dataclasses
import html
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import scipy.special

from blockcolor.arrays import Bits
from blockcolor.explaining.causes import Cause
from blockcolor.explaining.scene import FaultGroup, Scene
from blockcolor.files.pictures import axes_or_new, rendered
from blockcolor.files.tables import aligned, paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The text lists no more faults than this in one table. The attributes have them all.
MAX_LISTED = 20


class Fault(NamedTuple):
    """One error of the model.

    Attributes:
        error: Its index, as `decode_to_errors` gives it.
        probability: That of any error with this effect.
        causes: The places in the circuit that cause it, likeliest first. Empty with no circuit.
    """

    error: int
    detectors: tuple[int, ...]
    observables: tuple[int, ...]
    probability: float
    causes: tuple[Cause, ...] = ()

    @property
    def effect(self) -> str:
        return " ".join([*(f"D{k}" for k in self.detectors), *(f"L{k}" for k in self.observables)])


class LogicalString(NamedTuple):
    """Faults that together flip `observables` and no detector.

    Attributes:
        dropped: Those of them that the decoder believes in.
        added: Those that the other explanation has in their place.
        weight: ln(how many times likelier the dropped faults are than the added ones).
    """

    observables: tuple[int, ...]
    dropped: list[Fault]
    added: list[Fault]
    weight: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """One shot. Print it, `draw` it, or let a notebook show it.

    Attributes:
        detectors: Those that fired.
        prediction: What the `faults` flip, which is what `decode` returns.
        gap: As in `decode_batch_with_gaps`, but negative if that favours another prediction.
        faults: Those that the decoder believes in.
        rival: The change that leads to the likeliest other prediction. None if there is no other.
        flips: The true flips, if they were given.
        mistake: The likeliest change that leads to the true flips. None if the decoder was right,
            or if no errors of the model can lead there.
    """

    detectors: tuple[int, ...]
    prediction: Bits
    gap: float
    faults: list[Fault]
    rival: LogicalString | None
    flips: Bits | None
    mistake: LogicalString | None
    _scene: Scene

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Shows all rounds from above, with the mistake, or else the rival, picked out."""
        axes, string = axes_or_new(ax), self.mistake or self.rival
        dropped, added = (string.dropped, string.added) if string else ([], [])
        self._scene.draw_events(axes, self.detectors)
        others = [each for each in self.faults if each not in dropped]
        whose = "likeliest true faults" if self.mistake else "the rival's faults"
        groups = [
            FaultGroup(others, "believed faults, off the logical string", "0.75", 0),
            FaultGroup(dropped, "believed faults, on the logical string", "#0072b2", 1),
            FaultGroup(added, f"{whose} in their place", "#d55e00", -1),
        ]
        self._scene.draw_faults(axes, groups)
        axes.set_title(f"The decoder predicts {_flipped(self.prediction)}. {self._outcome()}")
        if axes.get_legend_handles_labels()[0]:
            place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2}
            axes.legend(frameon=False, markerscale=0.5, fontsize=9, **place)
        return axes

    def __repr__(self) -> str:
        risk = scipy.special.expit(-self.gap)
        opening = (
            f"{_counted(len(self.detectors), 'detector')} fired. The decoder predicts "
            f"{_flipped(self.prediction)}, with a gap of {self.gap:.2f}, so its chance of being "
            f"wrong is about {risk:.2g}. {self._outcome()}"
        )
        believed = f"It believes in {_counted(len(self.faults), 'fault')}"
        parts = [
            paragraph(opening),
            believed + (f":\n{_table(self.faults)}" if self.faults else "."),
        ]
        if self.rival is None:
            parts.append("No errors of the model lead to another prediction.")
        elif self.rival is not self.mistake:
            parts.append(_described(self.rival, "The best rival explanation"))
        if self.mistake:
            role = ", which is also the best rival," * (self.rival is self.mistake)
            parts.append(_described(self.mistake, f"The best explanation of the true flips{role}"))
        elif self._is_wrong:
            parts.append("No errors of the model cause both these events and the true flips.")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        picture = base64.b64encode(rendered(self.draw)).decode()
        return f'<pre>{html.escape(repr(self))}</pre><img src="data:image/png;base64,{picture}">'

    @property
    def _is_wrong(self) -> bool:
        return self.flips is not None and bool((self.flips != self.prediction).any())

    def _outcome(self) -> str:
        if self.flips is None:
            return ""
        return f"In truth there was {_flipped(self.flips)}." if self._is_wrong else "It is right."


def _described(string: LogicalString, subject: str) -> str:
    names = " and ".join(f"L{each}" for each in string.observables)
    odds = math.exp(min(abs(string.weight), 700))
    text = (
        f"{subject} differs along a logical string of {len(string.dropped) + len(string.added)} "
        f"faults, which flips {names}. Its faults are {odds:.2g} times "
        f"{'less' if string.weight > 0 else 'more'} likely."
    )
    tables = (
        ("Faults that only the decoder's explanation has:", string.dropped),
        ("Faults that only the other has:", string.added),
    )
    return "\n".join([paragraph(text), *(f"{a}\n{_table(b)}" for a, b in tables if b)])


def _table(faults: Sequence[Fault]) -> str:
    has_causes = any(each.causes for each in faults)
    rows = [
        [
            "Likeliest cause: its share, and other causes" if has_causes else "Error",
            "Probability",
            "Flips",
        ]
    ]
    for fault in faults[:MAX_LISTED]:
        name = str(fault.error)
        if fault.causes:
            name = fault.causes[0].description
            if (count := len(fault.causes)) > 1:
                name += f": {fault.causes[0].share:.0%}, and {count - 1} more"
        rows.append([name, f"{fault.probability:.1e}", fault.effect])
    more = [f"and {len(faults) - MAX_LISTED} more"] * (len(faults) > MAX_LISTED)
    return "\n".join(f"  {line}" for line in [*aligned(rows), *more])


def _flipped(flips: Bits) -> str:
    names = " and ".join(f"L{each}" for each in flips.nonzero()[0])
    return f"a flip of {names}" if names else "no flip"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
