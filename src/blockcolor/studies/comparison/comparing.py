"""A comparison from start to end: run the measurements, derive the figures, and write them."""

from collections.abc import Sequence

from blockcolor.files.tables import write_csv
from blockcolor.studies.comparison.figures import ReportedFigure, Results, figures_of, summary_of
from blockcolor.studies.comparison.plot import save_plot
from blockcolor.studies.comparison.scaling import scalings_of
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import Measurement
from blockcolor.studies.workers.cluster import run_on_cluster
from blockcolor.studies.workers.local import run_locally, usable_cores


def compare(
    measurements: Sequence[Measurement],
    store: Store,
    *,
    target: float | None = None,
    processes: int | None = None,
    dask: str | None = None,
) -> list[ReportedFigure]:
    """Finishes the measurements, here or on the scheduler at `dask`, and reports on them."""
    # A task that was named twice would otherwise be counted twice.
    measurements = list({each.strong_id: each for each in measurements}.values())
    try:
        if dask is None:
            run_locally(measurements, processes or usable_cores())
        else:
            run_on_cluster(measurements, dask)
    except KeyboardInterrupt:
        path = measurements[0].path
        raise KeyboardInterrupt(f"Interrupted. The same command resumes from {path}.") from None
    rates = [rate for each in measurements if not each.has_failed and (rate := each.rate())]
    if not rates:
        raise ValueError("Every decoder refused every circuit.")
    remarks = list(dict.fromkeys(remark for each in measurements for remark in each.remarks()))
    results = Results(rates, scalings_of(rates), target, measurements[0].advice, remarks)
    figures = figures_of(results)
    write_csv(store.summary_path, summary_of(figures))
    save_plot(results, store.plot_path)
    return figures
