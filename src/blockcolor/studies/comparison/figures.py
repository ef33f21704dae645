"""Every figure that a comparison reports.

Each kind of figure is one function in `KINDS`. What it yields goes into the printed tables and into
summary.csv, with no change to either of those.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from blockcolor.files.tables import label_of
from blockcolor.studies.comparison.discards import discard_curves_of
from blockcolor.studies.comparison.grouping import groupings_of
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.scaling import DISTANCE_STEP, Scaling
from blockcolor.studies.comparison.thresholds import NoiseSweep, sweeps_of
from blockcolor.studies.intervals import REACH, Interval

# The table of errors against discards has these cuts, up to the first that leaves no error.
PRINTED_GAPS = (0, 1, 2, 4, 6, 8, 12, 16, 24, 32)


class Results(NamedTuple):
    """What figures are derived from.

    Attributes:
        advice: How to improve on an upper limit.
        remarks: Paragraphs from the measurements themselves, such as what a fit left unexplained.
    """

    rates: list[ShotRate]
    scalings: list[Scaling]
    target: float | None = None
    advice: str = ""
    remarks: Sequence[str] = ()

    @property
    def per(self) -> str:
        return " or ".join(sorted({f"per {each.unit}" for each in self.scalings}))


class SummaryRow(NamedTuple):
    """A row of summary.csv, whose columns are these fields."""

    quantity: str
    decoder: str
    circuits: str
    distance: float | None
    value: float | None
    low: float | None
    high: float | None
    note: str


class ReportedFigure(NamedTuple):
    """One cell of a printed table, with its rows in summary.csv.

    Attributes:
        title: Figures with the same title share a table. One with no decoder is only a remark.
        place: The metadata that names its row in the table. The decoder names its column.
    """

    title: str
    decoder: str = ""
    place: dict[str, Any] = {}  # noqa: RUF012
    text: str = ""
    rows: Sequence[SummaryRow] = ()
    footnote: str = ""


def errors_per_shot(results: Results) -> Iterator[ReportedFigure]:
    for rate in results.rates:
        names = ("error_per_shot", rate.decoder, label_of(rate.json_metadata), rate.distance)
        rows, footnote = [SummaryRow(*names, *_rate_cells(rate.error, rate.reason))], ""
        if rate.counts is None:
            title, text = "Logical errors per shot [95% interval]", _rate_text(rate.error, ".1e")
        else:
            title = "Logical errors per shot (errors seen), and time per shot"
            errors, kept = rate.counts.errors, rate.counts.shots - rate.counts.discards
            text = f"{rate.error.value:.2e} ({errors})" if errors else f"none in {kept}"
            if discards := rate.counts.discards:
                discarded = Interval.counted(discards, rate.counts.shots)
                note = "; ".join(filter(None, [rows[0].note, "among the kept shots"]))
                rows = [
                    rows[0]._replace(note=note),
                    SummaryRow("discard_rate", *names[1:], *discarded, ""),
                ]
                text += f", {discarded.value:.1%} discarded"
                footnote = "Errors, per shot and per round, are among the shots that were kept."
        if rate.microseconds:
            text = f"{text:<16} {rate.microseconds:7.1f} us"
        if rate.reason and rate.error.firm:
            footnote = _sentence(rate.reason)
        elif rate.reason:
            footnote = f"Upper limit only: {rate.reason}. {results.advice}"
        yield ReportedFigure(title, rate.decoder, rate.json_metadata, text, rows, footnote)


def errors_per_round(results: Results) -> Iterator[ReportedFigure]:
    title = "Logical errors per round [95% interval]"
    for each in results.scalings:
        for point in each.points if each.unit == "round" else ():
            place = {**each.shared, **({"d": point.distance} if point.distance else {})}
            note = "; ".join(point.notes)
            if point.absence:
                note = f"there is no error per round, since {point.absence}"
                row, text = _row("error_per_round", each, point.distance, *[None] * 3, note), "none"
            else:
                row = _row("error_per_round", each, point.distance, *_rate_cells(point.error, note))
                text = _rate_text(point.error, ".2e")
            yield ReportedFigure(title, each.decoder, place, text, [row], _sentence(note))


def lambdas(results: Results) -> Iterator[ReportedFigure]:
    title = (
        f"Lambda [95% interval]: how many times fewer errors {results.per} at distance "
        f"d + {DISTANCE_STEP}"
    )
    for each in results.scalings:
        for start, end, factor in each.lambdas:
            row = _row("lambda", each, end, *factor, f"from distance {start:g}, per {each.unit}")
            place = {**each.shared, "d": f"{start:g} to {end:g}"}
            yield ReportedFigure(title, each.decoder, place, factor.text(".3g"), [row])


def footprints(results: Results) -> Iterator[ReportedFigure]:
    if not (target := results.target):
        return
    if not results.scalings:
        remark = "--target needs circuits of two distances or more, named as in d=5,r=5."
        yield ReportedFigure(remark)
    title = (
        f"The size that reaches {target:g} {results.per} [95% range], if Lambda stays as measured"
    )
    for each in results.scalings:
        if (found := each.footprint(target)) is None:
            text = "errors do not clearly fall" if each.line else "needs two firm distances"
            if each.line and not each.growth:
                text = "the circuit distance does not grow"
            yield ReportedFigure(title, each.decoder, each.shared, text)
            continue
        distance, qubits, is_extrapolated = found.distance, found.qubits, found.is_extrapolated
        note = f"for {target:g} per {each.unit}" + "; an extrapolation" * is_extrapolated
        slowness = _slowness(each) if is_extrapolated and each.growth < 1 else ""
        roughness = (
            "" if found.has_exact_qubits else "the qubits are estimated from only two distances"
        )
        caveat = "; ".join(filter(None, [slowness, roughness]))
        rows = [
            _row("target_distance", each, None, *distance, note + f"; {slowness}" * bool(slowness)),
            _row("target_qubits", each, None, *qubits, note + f"; {caveat}" * bool(caveat)),
        ]
        text = f"d={distance.text('.0f')}, {qubits.text('.0f')} qubits"
        text += ", an extrapolation" * is_extrapolated
        yield ReportedFigure(title, each.decoder, each.shared, text, rows, _sentence(caveat))


def _slowness(scaling: Scaling) -> str:
    distance, faults = list(scaling.circuit_distances.items())[-1]
    return (
        f"the circuit distance grows more slowly than d, and is at most {faults} at "
        f"d={distance:g}, so further distance is credited with only {scaling.growth:.0%} of its "
        "measured gain, and only the low end assumes that Lambda stays"
    )


def thresholds(results: Results) -> Iterator[ReportedFigure]:
    for sweep in sweeps_of(results.rates):
        title = f"Threshold in {sweep.key} [95% interval], where the errors per {sweep.unit} cross"
        names, start = (
            ("threshold", sweep.decoder, label_of(sweep.shared), None),
            f"in {sweep.key}, per {sweep.unit}",
        )
        if crossing := sweep.crossing():
            text, note = crossing.threshold.text("#.3g"), crossing.note
            row = SummaryRow(*names, *crossing.threshold, f"{start}; {note}")
        else:
            text, note = "no crossing in range", _no_crossing(sweep)
            row = SummaryRow(*names, None, None, None, f"{start}; {text}: {note}")
        yield ReportedFigure(title, sweep.decoder, sweep.shared, text, [row], _sentence(note))


def _no_crossing(sweep: NoiseSweep) -> str:
    trends = sweep.trends()
    falling, rising = ([p for p in trends if sign * trends[p] > REACH] for sign in (-1, 1))
    if falling and not rising:
        return (
            f"errors fall with distance up to {sweep.key}={falling[-1]:g}, and nowhere clearly rise"
        )
    if rising and not falling:
        return f"errors rise with distance from {sweep.key}={rising[0]:g}, and nowhere clearly fall"
    return "the firm rates do not show errors first falling with distance, and then rising"


def errors_against_discards(results: Results) -> Iterator[ReportedFigure]:
    title = "Discards, and errors per kept shot [95% interval], if shots need at least this gap"
    for rate, rows in discard_curves_of(results.rates):
        for gap in PRINTED_GAPS if len(rows) > 1 else PRINTED_GAPS[:1]:
            if (row := next((each for each in rows if each.gap >= gap), None)) is None:
                break
            text = f"{row.discard_rate:6.1%}  {_rate_text(row.error, '.1e')} ({row.errors})"
            yield ReportedFigure(title, rate.decoder, {**rate.json_metadata, "gap": gap}, text)
            if not row.errors:
                break


def upper_limits(results: Results) -> Iterator[ReportedFigure]:
    points = [point for each in results.scalings for point in each.points]
    if any(not (point.error.firm or point.absence) for point in points):
        remark = "Where a rate is known only as an upper limit, no Lambda or target rests on it."
        yield ReportedFigure(f"{remark} {results.advice}")


def remarks(results: Results) -> Iterator[ReportedFigure]:
    yield from map(ReportedFigure, [*results.remarks, *groupings_of(results.rates)])


KINDS = (
    errors_per_shot,
    remarks,
    errors_per_round,
    lambdas,
    thresholds,
    footprints,
    errors_against_discards,
    upper_limits,
)


def figures_of(results: Results) -> list[ReportedFigure]:
    return [figure for kind in KINDS for figure in kind(results)]


def summary_of(figures: list[ReportedFigure]) -> list[Sequence[object]]:
    return [SummaryRow._fields, *(row for figure in figures for row in figure.rows)]


def _row(quantity: str, scaling: Scaling, *cells: Any) -> SummaryRow:
    return SummaryRow(quantity, scaling.decoder, label_of(scaling.shared), *cells)


def _rate_cells(rate: Interval, reason: str = "") -> tuple[float | None, float | None, float, str]:
    if rate.firm:
        return (*rate, reason)
    return None, None, rate.high, "upper limit only" + f": {reason}" * bool(reason)


def _sentence(clause: str) -> str:
    """A clause that starts with a key of metadata, as in "r=3", keeps its small letter."""
    start = clause[:1] if clause[1:2] == "=" else clause[:1].upper()
    return f"{start}{clause[1:]}." if clause else ""


def _rate_text(rate: Interval, style: str) -> str:
    return rate.text(style) if rate.firm else f"below {rate.high:{style}}"
