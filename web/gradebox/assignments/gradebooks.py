"""Fills in Moodle's grading worksheet or Canvas's gradebook, as people save them."""

import csv
import html
import io
import itertools
import re
import statistics
import unicodedata
from collections.abc import Sequence

from gradebox import text
from gradebox.assignments import tables
from gradebox.assignments.views import Row
from gradebox.errors import GradeboxError

MAX_SIZE = 64 << 20
_CANVAS_COLUMN = re.compile(r"(.*?)\s*\((\d+)\)")
_PARTICIPANT = re.compile(r"[^\W\d][^\d@]*(\d+)")
_AMOUNT = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d\d?)?")
_THOUSANDS = re.compile(r"\s|[.,](?=\d{3}[.,])")
_GRADE = {"grade", "arvosana", "bewertung", "note", "calificación", "nota", "betyg", "cijfer"}
_MOST = re.compile(r"(?i)m[aá]xim|enimmäis|bestwertung")
_COMMENTS = re.compile(r"(?i)feedback|palaute|comment|komment|retroalim")


def _key(cell: str) -> str:
    return " ".join(cell.replace("_", " ").split()).casefold()


def _id(cell: str) -> str:
    """A spreadsheet may have made 1234.0, or '1234, of an id."""
    return re.sub(r"^'|[.,]0+$", "", cell.strip())


def _amount(cell: str) -> float | None:
    plain = _THOUSANDS.sub("", unicodedata.normalize("NFKC", cell))
    return float(plain.replace(",", ".")) if _AMOUNT.fullmatch(plain) else None


class Gradebook:
    def __init__(self, data: bytes, assignment: str, column: str | None = None) -> None:
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise GradeboxError("the gradebook is a spreadsheet's own file; save it as CSV")
        if len(data) > MAX_SIZE:
            raise GradeboxError(f"the gradebook is larger than {MAX_SIZE >> 20}M")
        self._header, self._lines = _table(text.decoded(data))
        self._keys = [_key(cell) for cell in self._header]
        self.kind = "Canvas" if _is_canvas(self._header) else "Moodle"
        self._comments = self._most = None
        if self.kind == "Canvas":
            self._ids, self._grade = self._keys.index("id"), self._canvas_column(assignment, column)
        else:
            self._ids = _participants(self._lines) or 0
            self._grade = self._moodle_column(column)
            named = [n for n, key in enumerate(self._keys) if _MOST.search(key)]
            self._most = next(iter(named or range(self._grade + 1, len(self._keys))), None)
            found = [n for n, cell in enumerate(self._header) if _COMMENTS.search(cell)]
            self._comments = found[-1] if found else None

    def _canvas_column(self, assignment: str, column: str | None) -> int:
        titles = {
            n: m
            for n, cell in enumerate(self._header)
            if (m := _CANVAS_COLUMN.fullmatch(cell.strip()))
        }

        def letters(title: str) -> str:
            return re.sub(r"[\W_]", "", title).casefold()

        wanted = letters(column or assignment)
        exact = [n for n, m in titles.items() if wanted in map(letters, (m[0], m[1], m[2]))]
        loose = [n for n, m in titles.items() if wanted in letters(m[1])]
        for found in (exact, loose, [] if column else list(titles)):
            if len(found) == 1:
                return found[0]
        known = "; ".join(m[0] for m in titles.values()) or "none"
        raise GradeboxError(f"name the gradebook's column with --column; it has: {known}")

    def _moodle_column(self, column: str | None) -> int:
        """In any language, the grade stands before the one number that all rows share."""
        named = [
            n for n, key in enumerate(self._keys) if key in ({_key(column)} if column else _GRADE)
        ]
        constant = [
            n - 1
            for n in range(self._ids + 2, len(self._keys))
            if len(seen := {_amount(line[n]) for line in self._lines}) == 1 and all(seen)
        ]
        if found := named or ([] if column else constant[-1:]):
            return found[0]
        raise GradeboxError(f"name the column with --column; there are: {', '.join(self._header)}")

    def filled(self, rows: Sequence[Row]) -> tuple[bytes, list[str]]:
        """Return the new file, and notes for the teacher. A row without a score stays as it is."""
        most = self._maximum()
        notes = [] if most else ["the gradebook gives no maximum, so the scores are not scaled"]
        by_id: dict[str, list[list[str]]] = {}
        by_name: dict[str, list[list[str]]] = {}
        for line in self._lines:
            found = _PARTICIPANT.fullmatch(line[self._ids].strip())
            by_id.setdefault(
                found[1] if found and self.kind == "Moodle" else _id(line[self._ids]), []
            ).append(line)
            for column, key in enumerate(self._keys):
                if key in ("group", "full name", "student", "sis user id", "sis login id"):
                    by_name.setdefault(f"{key == 'group'} {_key(line[column])}", []).append(line)
        for row in rows:
            namesakes = by_name.get(f"False {_key(row.name)}", [])
            lines = (
                by_name.get(f"True {_key(row.name)}")
                or by_id.get(row.id)
                or (namesakes if len(namesakes) == 1 and not row.id.isdecimal() else [])
            )
            if not lines:
                notes.append(f"{row.name} ({row.id}) is not in the gradebook")
            for line in lines if row.score is not None else ():
                self._enter(line, row, most)
        return tables.written([self._header, *self._lines]), notes

    def _maximum(self) -> float | None:
        """Moodle has it on each row. Canvas has a row for it, in any language, above the rest."""
        if self.kind == "Canvas":
            named = [line for line in self._lines if "points possible" in map(_key, line)]
            above = itertools.takewhile(lambda line: not line[self._ids].strip(), self._lines)
            cells = [line[self._grade] for line in named or above]
        else:
            cells = [] if self._most is None else [line[self._most] for line in self._lines]
        amounts = [amount for amount in map(_amount, cells) if amount]
        return statistics.mode(amounts) if amounts else None

    def _enter(self, line: list[str], row: Row, most: float | None) -> None:
        score = max(0, row.score or 0)
        if most and row.max_score:
            score = (
                min(most, score * most / row.max_score)
                if self.kind == "Moodle"
                else score * most / row.max_score
            )
        shown = tables.number(round(score, 2))
        has_comma = self._most is not None and re.search(r",\d+\s*$", line[self._most])
        line[self._grade] = shown.replace(".", ",") if has_comma else shown
        if self._comments is not None:  # Moodle takes this for HTML.
            line[self._comments] = (
                f"<pre>{html.escape(text.cut(row.feedback, 20_000), quote=False)}</pre>"
            )


def _is_canvas(line: Sequence[str]) -> bool:
    keys = list(map(_key, line))
    return "id" in keys and bool({"student", "lastname"} & set(keys))


def _participants(lines: Sequence[Sequence[str]]) -> int | None:
    """Find the column in which each row has a word and a number, such as Participant 17."""
    for column in range(len(lines[0]) if lines else 0):
        found = [_PARTICIPANT.fullmatch(line[column].strip()) for line in lines]
        if 2 * sum(map(bool, found)) > len(lines):
            return column
    return None


def _table(content: str) -> tuple[list[str], list[list[str]]]:
    """Find the delimiter and the header, whatever stands above that."""
    content = re.sub(r"^\"?sep=.\"?\r?\n", "", content)
    csv.field_size_limit(MAX_SIZE)
    for delimiter in ",;\t|":
        try:
            reader = csv.reader(
                io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=False
            )
            lines = [line for line in reader if any(cell.strip() for cell in line)]
        except csv.Error:
            continue
        for start, header in enumerate(lines[:20]):
            while header and not header[-1].strip():
                header.pop()
            if sum(bool(cell.strip()) for cell in header) < 3:
                continue
            rest = [(line + [""] * len(header))[: len(header)] for line in lines[start + 1 :]]
            if _is_canvas(header) or _participants(rest) is not None:
                return [cell.strip() for cell in header], rest
    raise GradeboxError("this is neither Moodle's grading worksheet nor Canvas's gradebook, as CSV")
