"""What `error_budget` returns: the slopes as data, as a table in words, and as pictures."""

import dataclasses
import math
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import stim

from blockcolor.files.chip import ChipMap
from blockcolor.files.pictures import axes_or_new
from blockcolor.files.tables import aligned, paragraph, printable
from blockcolor.studies.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PartName: TypeAlias = str | int
SLOPE_LABEL = "Slope: d ln(logical error rate) / d ln(noise)"
# The table and the bar chart show no more parts than this.
MAX_SHOWN = 15


class Part(NamedTuple):
    """Attributes:
    slope: d ln(logical error rate) / d ln(this part's probabilities), with the decoder held fixed.
        At a slope of 1.1, 10% less of this noise gives about 11% fewer failures.
    low: The lower end of its 95% interval.
    high: The upper end.
    share: Its slope over the sum of all the slopes.
    """

    slope: float
    low: float
    high: float
    share: float

    @property
    def halving_gain(self) -> float:
        """The share of failures that halving this noise would remove, if the slope held so far."""
        return 1 - math.pow(2, -self.slope)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ErrorBudget:
    """The result of `error_budget`. Print it for a table.

    Attributes:
        parts: By name, from the largest slope down. Slopes are NaN if no failure was found.
        by: "operation", "tag" or "qubit".
        rate: Logical errors per shot. `low` and `high` bound its 95% interval.
        reason: Why the budget is not `firm`. Empty if it is.
        failures: The number of independent failures that the slopes rest on.
    """

    parts: dict[PartName, Part]
    by: str
    rate: float
    low: float
    high: float
    reason: str
    failures: float
    _circuit: stim.Circuit

    @property
    def firm(self) -> bool:
        """If not, the slopes may be wrong by more than their intervals say."""
        return not self.reason

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """A bar chart of the largest slopes, with their intervals."""
        axes, names = axes_or_new(ax), list(self.parts)[:MAX_SHOWN]
        slopes, lows, _, _ = np.array([self.parts[name] for name in names]).reshape(-1, 4).T
        reaches = np.where(np.isfinite(lows), slopes - lows, np.nan)
        axes.barh(
            range(len(names)), slopes, xerr=reaches, capsize=3, color="#0072b2", fill=self.firm
        )
        axes.set_yticks(range(len(names)), list(map(self._label, names)), parse_math=False)
        axes.set(xlabel=f"{SLOPE_LABEL}, with 95% intervals", ylim=(len(names) - 0.4, -0.6))
        axes.set_title(self._title())
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    def draw_chip(self, ax: "Axes | None" = None) -> "Axes":
        """A map of the chip with each qubit coloured by its slope, for a budget by qubit."""
        from matplotlib.colors import Normalize

        if self.by != "qubit":
            raise ValueError(f'A map needs a budget by="qubit", but this one is by {self.by}.')
        slopes: dict[tuple[int, ...], float] = {(int(k),): v.slope for k, v in self.parts.items()}
        norm = Normalize(0, max([0.01, *filter(math.isfinite, slopes.values())]))
        axes, chip = axes_or_new(ax), ChipMap(self._circuit, map(int, self.parts))
        chip.shade(axes, slopes, SLOPE_LABEL, cmap="Wistia", norm=norm)
        axes.set_title(self._title())
        return axes

    def __repr__(self) -> str:
        lines = [f"{self._rate()}."]
        if not self.firm:
            warning = f"This budget is not firm, since {self.reason}. Give it more time."
            lines.append(paragraph(warning))
        if self.failures < 2:
            return "\n".join(lines)
        rows = [[self.by.capitalize(), "Slope [95% interval]", "Share", "Halving it would give"]]
        for name, part in list(self.parts.items())[:MAX_SHOWN]:
            gain = f"{abs(part.halving_gain):.0%} {'fewer' if part.slope > 0 else 'more'} failures"
            words = "no clear change" if part.low <= 0 <= part.high else f"about {gain}"
            interval = Interval(*part[:3]).text(".2f")
            rows.append([self._label(name), interval, f"{part.share:.0%}", words])
        more = [f"and {len(self.parts) - MAX_SHOWN} more"] * (len(self.parts) > MAX_SHOWN)
        note = (
            "A slope of 1 means that 10% less of that noise gives 10% fewer failures. The slopes "
            f"rest on {self.failures:,.0f} independent failures."
        )
        return "\n".join([*lines, "", *aligned(rows), *more, "", paragraph(note)])

    def _rate(self) -> str:
        if not (rate := Interval(self.rate, self.low, self.high)).firm:
            return f"Logical errors per shot: below {self.high:.1e} (upper limit only)"
        return f"Logical errors per shot: {rate.text('.2e')}"

    def _title(self) -> str:
        return f"Error budget by {self.by}{'' if self.firm else ' (not firm)'}\n{self._rate()}"

    def _label(self, name: PartName) -> str:
        return f"qubit {name}" if self.by == "qubit" else printable(str(name))
