"""A comparison's figures as text: a row for each circuit, and a column for each decoder."""

from blockcolor.files.tables import aligned, label_of, paragraph
from blockcolor.studies.comparison.figures import ReportedFigure


def tables_of(figures: list[ReportedFigure]) -> list[str]:
    """A table for each title, or a paragraph if the title is only a remark."""
    tables = []
    for title in dict.fromkeys(each.title for each in figures):
        cells = [each for each in figures if each.title == title and each.decoder]
        tables.append(_table(title, cells) if cells else paragraph(title))
    return tables


def _table(title: str, cells: list[ReportedFigure]) -> str:
    decoders = list(dict.fromkeys(cell.decoder for cell in cells))
    notes = list(dict.fromkeys(cell.footnote for cell in cells if cell.footnote))
    shared = {
        key: value
        for key, value in cells[0].place.items()
        if all(cell.place.get(key) == value for cell in cells)
    }
    texts: dict[str, dict[str, str]] = {}
    for cell in cells:
        own = {key: value for key, value in cell.place.items() if key not in shared}
        mark = f" ({notes.index(cell.footnote) + 1})" if cell.footnote else ""
        texts.setdefault(label_of(own), {})[cell.decoder] = cell.text + mark
    rows = [[label, *(row.get(name, "-") for name in decoders)] for label, row in texts.items()]
    footnotes = [paragraph(f"({number}) {note}") for number, note in enumerate(notes, start=1)]
    return "\n".join([title, *aligned([[label_of(shared), *decoders], *rows]), *footnotes])
