"""A comparison's results as text: a row for each circuit, and a column for each decoder."""

from typing import Any, NamedTuple

import sinter

from blockcolor.files.tables import aligned, paragraph
from blockcolor.studies.comparison.estimates import Estimate
from blockcolor.studies.comparison.per_round import Interval
from blockcolor.studies.comparison.scaling import DISTANCE_STEP, Scaling
from blockcolor.studies.comparison.tasks import label_of


class _Cell(NamedTuple):
    decoder: str
    metadata: dict[str, Any]
    text: str


def table_of(results: list[sinter.TaskStats]) -> str:
    cells = [_Cell(each.decoder, each.json_metadata, _counted(each)) for each in results]
    return _table("Logical errors per shot (errors seen), and time per shot", cells)


def table_of_estimates(results: list[Estimate]) -> str:
    """Reasons for doubt are footnotes."""
    notes = list(dict.fromkeys(_note(each) for each in results if each.reason))
    cells = []
    for each in results:
        mark = f" ({notes.index(_note(each)) + 1})" if each.reason else ""
        text = _rate(Interval(each.rate, each.low, each.high), digits=1)
        cells.append(_Cell(each.decoder, each.json_metadata, text + mark))
    footnotes = [paragraph(f"({number}) {note}") for number, note in enumerate(notes, start=1)]
    return "\n".join([_table("Logical errors per shot [95% interval]", cells), *footnotes])


def tables_of_scalings(scalings: list[Scaling], target: float | None, advice: str) -> list[str]:
    """`advice` says how to get an estimate in place of an upper limit."""
    rates, lambdas, goals = list[_Cell](), list[_Cell](), list[_Cell]()
    for each in scalings:
        for point in each.points if each.unit == "round" else ():
            place = {**each.shared, **({"d": point.distance} if point.distance else {})}
            rates.append(_Cell(each.decoder, place, _rate(point.error, digits=2)))
        for start, end, factor in each.lambdas:
            place = {**each.shared, "d": f"{start:g} to {end:g}"}
            lambdas.append(_Cell(each.decoder, place, "{:.3g} [{:.3g}, {:.3g}]".format(*factor)))
        if target:
            goals.append(_Cell(each.decoder, each.shared, _goal(each, target)))
    per = " or ".join(sorted({f"per {each.unit}" for each in scalings}))
    titles = (
        "Logical errors per round [95% interval]",
        f"Lambda [95% interval]: how many times fewer errors {per} at distance d + {DISTANCE_STEP}",
        f"The size that reaches {target or 0:g} {per} [95% range], if Lambda stays as measured",
    )
    tables = [
        _table(*each) for each in zip(titles, (rates, lambdas, goals), strict=True) if each[1]
    ]
    if any(not point.error.firm for each in scalings for point in each.points):
        limits = "Where a rate is known only as an upper limit, no Lambda or target rests on it."
        tables.append(paragraph(f"{limits} {advice}"))
    if target and not goals:
        tables.append("--target needs circuits of two distances or more, named as in d=5,r=5.")
    return tables


def _table(title: str, cells: list[_Cell]) -> str:
    decoders = list(dict.fromkeys(cell.decoder for cell in cells))
    shared = {
        key: value
        for key, value in cells[0].metadata.items()
        if all(cell.metadata.get(key) == value for cell in cells)
    }
    texts: dict[str, dict[str, str]] = {}
    for decoder, metadata, text in cells:
        own = {key: value for key, value in metadata.items() if key not in shared}
        texts.setdefault(label_of(own), {})[decoder] = text
    rows = [[label, *(row.get(name, "-") for name in decoders)] for label, row in texts.items()]
    return "\n".join([title, *aligned([[label_of(shared), *decoders], *rows])])


def _counted(stats: sinter.TaskStats) -> str:
    kept = stats.shots - stats.discards
    rate = f"{stats.errors / kept:.2e} ({stats.errors})" if stats.errors else f"none in {kept}"
    return f"{rate:<16} {1e6 * stats.seconds / stats.shots:7.1f} us" if stats.seconds else rate


def _rate(rate: Interval, *, digits: int) -> str:
    value, low, high = (f"{each:.{digits}e}" for each in rate)
    return f"{value} [{low}, {high}]" if rate.firm else f"below {high}"


def _note(result: Estimate) -> str:
    if result.firm:
        return f"{result.reason[0].upper()}{result.reason[1:]}."
    return f"Upper limit only: {result.reason}. Raise --max_seconds to get an estimate."


def _goal(scaling: Scaling, target: float) -> str:
    if (goal := scaling.goal(target)) is None:
        return "errors do not clearly fall" if scaling.line else "needs two firm distances"
    distance, qubits = ("{:.0f} [{:.0f}, {:.0f}]".format(*each) for each in goal[:2])
    return f"d={distance}, {qubits} qubits" + ", an extrapolation" * goal.is_extrapolated
