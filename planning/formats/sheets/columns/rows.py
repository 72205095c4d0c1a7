"""The rows of a table, read by field. What cannot be read becomes a finding, and reading goes on."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from planning.formats.sheets.columns.fields import FIELDS, SheetKind
from planning.formats.sheets.columns.tables import SheetColumn, SheetTable
from planning.formats.sheets.columns.times import with_noon
from planning.formats.sheets.columns.values import is_nothing
from planning.formats.sheets.columns.words import WEEKDAYS, has_french_days, with_mardi
from planning.formats.sheets.findings import CellSpot, Findings, Option, UnreadableError, column_letter
from planning.formats.sheets.text import DITTO, Cell, Moment, is_blank, text_of
from planning.formats.text import fold

T = TypeVar("T")
U = TypeVar("U")

WHO = ("name", "code", "last_name", "first_name")

_KEEP_OR_NOT = (Option.LOAD, Option.LEAVE_OUT)
_DAY_FIELDS = ("day", "days", "blocked_days", "not_during", "earliest", "latest")
_FORMULA_ERROR = re.compile(r"#[A-ZÉ][A-ZÉ/0._]+[!?]|#N/[AB]|#NV|#{3,}|Err:\d+")
_TOTAL = re.compile(r"(grand|sub|eind|sous)?(totals?|totaal|totalen|totaux)(general)?|sum|som|somme|aantal|gemiddelde")


@dataclass(frozen=True)
class Row:
    kind: SheetKind
    sheet: str
    number: int
    cells: dict[str, Cell]
    columns: dict[str, SheetColumn]
    findings: Findings
    noon: int | None = None  # the start of lunch at its school, for "thu morning"

    def has(self, *fields: str) -> bool:
        """Whether the sheet has a column for any of these."""
        return any(field in self.columns for field in fields)

    def text(self, field: str) -> str:
        return text_of(self.cells.get(field, ""))

    def read(self, field: str, parse: Callable[[str], T], otherwise: U) -> T | U:
        """`otherwise` is for an empty cell, a missing column, and a cell that was reported."""
        text, declared = self.text(field), FIELDS[self.kind].get(field)
        is_moment = isinstance(self.cells.get(field), Moment)
        if is_moment and not (declared and declared.format.takes_moments):
            self.error("is_a_date", field, value=text)
            return otherwise
        asked = set()
        while text and not _FORMULA_ERROR.fullmatch(text):
            try:
                return parse(text)
            except UnreadableError as error:
                if not error.choices or text in asked:
                    self.error(*(("is_a_date", field) if is_moment else (error.code, field)), **error.values)
                    break
                asked.add(text)
                text = self.ask(error.code, field, (field, text), error.choices, error.likely, **error.values) or ""
                text = text if self.noon is None else with_noon(text, self.noon)
        return otherwise

    def update(self, field: str, parse: Callable[[str], T], stored: T, empty: T) -> T:
        """A column that is missing leaves the stored value alone; an empty cell clears it."""
        return self.read(field, parse, empty) if self.has(field) else stored

    def require(self, field: str, parse: Callable[[str], T], otherwise: U) -> T | U:
        if self.has(field) and not self.text(field):
            self.error("empty_cell", field)
        return self.read(field, parse, otherwise)

    def plain_values(self, empty: object) -> dict[str, Any]:
        """Of the columns that their format reads by itself. An empty cell or a dash gives the value in `empty`."""
        found = {}
        for key, field in FIELDS[self.kind].items():
            if field.format.read and self.has(key):
                is_empty = is_nothing(self.text(key)) and key != "priority" and "?" not in self.text(key)
                found[key] = getattr(empty, key) if is_empty else self.read(key, field.format.read, getattr(empty, key))
        return found

    def quiet(self) -> "Row":
        """For a look at it, before or without reporting what is wrong."""
        return replace(self, findings=Findings(self.findings.answers))

    def saying(self, **cells: Cell) -> "Row":
        return replace(self, cells=self.cells | cells)

    def part(self, kind: SheetKind, name: str, *prefixes: str) -> "Row":
        """The columns about the pupil's school or assistant, as if they were a row of that one's own sheet."""
        keys = {key.removeprefix(one): key for one in prefixes for key in self.columns if key.startswith(one)}
        keys |= {"name": name} if self.has(name) else {}
        cells, columns = ({new: old[key] for new, key in keys.items()} for old in (self.cells, self.columns))
        return replace(self, kind=kind, cells=cells, columns=columns)  # type: ignore[arg-type]

    def spot(self, *fields: str) -> CellSpot:
        """The cell of the first of these fields that the sheet has."""
        column = next((self.columns[field] for field in fields if field in self.columns), None)
        return (
            CellSpot(self.sheet, self.number, column.letter, column.title)
            if column
            else CellSpot(self.sheet, self.number)
        )

    def error(self, code: str, field: str, /, **details: Any) -> None:
        self.findings.error(code, self.spot(field), **details)

    def note(self, code: str, field: str, /, **details: Any) -> None:
        self.findings.note(code, self.spot(field), **details)

    def ask(
        self, code: str, field: str, about: object, choices: Sequence[str], likely: str | None, /, **details: Any
    ) -> str | None:
        return self.findings.ask(code, self.spot(field), about, choices, likely, **details)


def rows_of(table: SheetTable, findings: Findings) -> list[Row]:
    """Without empty rows, repeats of the header, and rows that are not about anyone."""
    assert table.kind
    label, columns, width = table.grid.label, table.fields, len(table.grid.rows[table.header])
    _report_columns(table, findings)
    body = table.grid.rows[table.header + 1 :]
    usual_count = max((sum(not is_blank(cell) for cell in cells) for cells in body[:30]), default=0)
    rows = []
    for number, cells in enumerate(body, table.header + 2):
        row = Row(table.kind, label, number, {}, columns, findings)
        row.cells.update({field: _cell(row, field, cells) for field in columns})
        texts = {field: text for field in columns if (text := row.text(field))}
        if all(text == columns[field].title for field, text in texts.items()) and len(texts) != 1:
            continue
        doubt = _doubt(table, row, cells, usual_count)
        if doubt and row.ask(doubt[0], "", table.signature, _KEEP_OR_NOT, doubt[1]) == Option.LEAVE_OUT:
            continue
        if stray := [
            index for index in range(max(width, table.columns[-1].number + 1), len(cells)) if not is_blank(cells[index])
        ]:
            findings.error("row_too_long", CellSpot(label, number, column_letter(stray[0])))
            continue
        for field, text in texts.items():
            if _FORMULA_ERROR.fullmatch(text) and field != "home":
                row.error("formula_error", field, value=text)
        rows.append(row)
    # An export with a clock has these two sheets even if they are empty.
    if not rows and table.kind not in (SheetKind.CLASSES, SheetKind.MEETINGS):
        findings.note("no_rows", CellSpot(label))
    days = [field for field in _DAY_FIELDS if field in columns]
    if has_french_days({*(columns[field].title for field in days), *(row.text(one) for row in rows for one in days)}):
        return [row.saying(**{field: with_mardi(row.text(field)) for field in days}) for row in rows]
    return rows


def require_columns(rows: Sequence[Row], needed: Iterable[Sequence[str]], header: int) -> bool:
    """Each of `needed` lists fields of which one will do."""
    missing = [fields[0] for fields in needed if rows and not rows[0].has(*fields)]
    for field in missing:
        title = FIELDS[rows[0].kind][field].title
        rows[0].findings.error("missing_column", CellSpot(rows[0].sheet, header + 1), field=str(title))
    return not missing


def _cell(row: Row, field: str, cells: Sequence[Cell]) -> Cell:
    at = row.columns[field].number
    if field in WEEKDAYS and at < len(cells) and cells[at] == DITTO:
        at = next(left for left in range(at, -1, -1) if cells[left] != DITTO)
        if not any(row.columns[day].number == at for day in WEEKDAYS if row.has(day)):
            return ""
        row.note("merged_days", "", value=text_of(cells[at]))
    return cells[at] if at < len(cells) else ""


def _doubt(table: SheetTable, row: Row, cells: Sequence[Cell], usual_count: int) -> tuple[str, Option] | None:
    """Why this row may not be meant, and what is likely."""
    texts = [text for cell in cells if (text := text_of(cell))]
    worded = [text.split() for text in texts if any(map(str.isalpha, text))]
    if len(worded) == 1 and any(_TOTAL.fullmatch(fold(word)) for word in (*worded[0], "".join(worded[0]))):
        return "total_rows", Option.LEAVE_OUT
    is_a_code = texts == [row.text("code")] and " " not in texts[0]
    if len(texts) == len(worded) == 1 and usual_count > 2 and not is_a_code and table.kind != SheetKind.SETTINGS:
        return "remark_rows", Option.LEAVE_OUT
    marks, at = table.grid.marks, row.number - 1
    if struck := {field for field, one in row.columns.items() if (at, one.number) in marks.struck and row.text(field)}:
        return ("struck_rows", Option.LEAVE_OUT) if struck & {*WHO, "pupil"} else ("struck_cells", Option.LOAD)
    # A filter that was left on hides rows that are meant.
    return ("hidden_rows", Option.LOAD) if at in marks.hidden else None


def _report_columns(table: SheetTable, findings: Findings) -> None:
    uses = Counter(column.field for column in table.columns)
    for column in table.columns:
        spot = CellSpot(table.grid.label, table.header + 1, column.letter, column.title)
        if column.field == "home":
            findings.note("home_left_out", spot._replace(row=None))
        elif table.kind and column.field and uses[column.field] > 1:
            findings.error("column_twice", spot, field=str(FIELDS[table.kind][column.field].title))
