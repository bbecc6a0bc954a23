"""A class's scores as a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

from gradebox import text
from gradebox.assignments.views import Row


def number(value: float | None) -> str:
    return "" if value is None else f"{value:.6f}".rstrip("0").rstrip(".")


def as_csv(rows: Sequence[Row]) -> bytes:
    names = list(dict.fromkeys(test.name for row in rows for test in row.tests))
    lines = [["id", "name", "score", "max_score", *map(text.as_cell, names)]]
    for row in rows:
        scores = {test.name: test.score for test in row.tests}
        figures = (row.score, row.max_score, *map(scores.get, names))
        lines.append([text.as_cell(row.id), text.as_cell(row.name), *map(number, figures)])
    return written(lines)


def written(lines: Iterable[Sequence[str]], delimiter: str = ",") -> bytes:
    """The byte-order mark tells Excel that the file is UTF-8."""
    output = io.StringIO()
    csv.writer(output, delimiter=delimiter).writerows(lines)
    return output.getvalue().encode("utf-8-sig")
