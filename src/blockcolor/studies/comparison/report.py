"""What a comparison returns: its counts, and its figures as rows, text, pictures and files."""

import base64
import html
import io
from pathlib import Path
from typing import TYPE_CHECKING

import sinter

from blockcolor.files.tables import write_csv
from blockcolor.studies.comparison.discards import GapRow, discard_curves_of
from blockcolor.studies.comparison.figures import Results, SummaryRow, figures_of, summary_of
from blockcolor.studies.comparison.panels import panels_of
from blockcolor.studies.comparison.plot import figure_of, save_plots
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.table import tables_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """What `compare` found. Print it, `draw` it, or let a notebook show it.

    Attributes:
        stats: The totals of each decoder on each task, as `sinter.collect` returns them.
        figures: The rows of summary.csv, as named tuples.
        gaps: The rows of gaps.csv, as named tuples. Empty unless gaps were counted.
    """

    def __init__(self, stats: list[sinter.TaskStats], results: Results) -> None:
        self._results, self._reported = results, figures_of(results)
        self.stats = stats
        self.figures: list[SummaryRow] = [row for each in self._reported for row in each.rows]
        self.gaps = [row for each in discard_curves_of(results.rates) for row in each.rows]

    def draw(self, plot: str | None = None) -> "Figure":
        """A new matplotlib figure of every plot, or of one, such as "threshold"."""
        panels = panels_of(self._results)
        kinds = list(dict.fromkeys(each.kind for each in panels))
        if plot is not None and plot not in kinds:
            raise ValueError(f"These results have the plots {', '.join(kinds)}, but not {plot!r}.")
        return figure_of([each for each in panels if plot in (None, each.kind)])

    def __repr__(self) -> str:
        return "\n\n".join(tables_of(self._reported))

    def _repr_html_(self) -> str:
        self.draw().savefig(picture := io.BytesIO(), format="png")
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        return f'<pre>{html.escape(repr(self))}</pre><img src="{source}">'

    def _save(self, store: Store) -> list[Path]:
        """Returns the files that it wrote."""
        tables = {store.summary_path: summary_of(self._reported)}
        if self.gaps:
            tables[store.gaps_path] = [GapRow._fields, *self.gaps]
        for path, rows in tables.items():
            write_csv(path, rows)
        return [*tables, *save_plots(panels_of(self._results), store.plot_path)]
