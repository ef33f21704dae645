"""summary.csv: every figure that a comparison reports, one to a row."""

from collections.abc import Iterator
from pathlib import Path

from blockcolor.files.tables import write_csv
from blockcolor.studies.comparison.estimates import Estimate
from blockcolor.studies.comparison.per_round import Interval
from blockcolor.studies.comparison.scaling import Scaling
from blockcolor.studies.comparison.tasks import label_of

COLUMNS = ("quantity", "decoder", "circuits", "distance", "value", "low", "high", "note")
_Row = tuple[object, ...]


def write_summary(
    path: Path, results: list[Estimate], scalings: list[Scaling], target: float | None
) -> None:
    rows: list[_Row] = [COLUMNS]
    for each in results:
        rate = _cells(Interval(each.rate, each.low, each.high), each.reason)
        names = (each.decoder, label_of(each.json_metadata), each.distance)
        rows.append(("error_per_shot", *names, *rate))
    for scaling in scalings:
        for quantity, *rest in _rows_of(scaling, target):
            rows.append((quantity, scaling.decoder, label_of(scaling.shared), *rest))
    write_csv(path, rows)


def _rows_of(scaling: Scaling, target: float | None) -> Iterator[_Row]:
    for point in scaling.points if scaling.unit == "round" else ():
        yield "error_per_round", point.distance, *_cells(point.error, "")
    for start, end, factor in scaling.lambdas:
        yield "lambda", end, *factor, f"from distance {start:g}, per {scaling.unit}"
    if target and (goal := scaling.goal(target)):
        note = f"for {target:g} per {scaling.unit}" + "; an extrapolation" * goal.is_extrapolated
        yield "target_distance", None, *goal.distance, note
        yield "target_qubits", None, *goal.qubits, note


def _cells(interval: Interval, reason: str) -> _Row:
    if interval.firm:
        return (*interval, reason)
    return None, None, interval.high, "upper limit only" + f": {reason}" * bool(reason)
