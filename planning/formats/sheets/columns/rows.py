"""The rows of a table, read by field. What cannot be read becomes a finding, and reading goes on."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.headers import has_french_days, with_mardi
from planning.formats.sheets.columns.tables import Column, Table
from planning.formats.sheets.findings import Findings, Spot, UnreadableError, column_letter
from planning.formats.sheets.text import Cell, Moment, fold, is_blank, text_of

T = TypeVar("T")

_DAY_FIELDS = ("day", "days", "blocked_days")
_FORMULA_ERROR = re.compile(r"#[A-Z][A-Z/0.]+[!?]|#N/[AB]|Err:\d+")
_TOTAL = re.compile(r"(grand|sub|eind)?(totals?|totaal|totalen|totaux)(general)?|sum|somme")


@dataclass(frozen=True)
class Row:
    sheet: str
    number: int
    cells: Sequence[Cell]
    columns: dict[str, Column]
    findings: Findings
    has_french_days: bool = False

    def has(self, *fields: str) -> bool:
        """Whether the sheet has a column for any of these."""
        return any(field in self.columns for field in fields)

    def text(self, field: str) -> str:
        return text_of(self._cell(field)) if field in self.columns else ""

    def read(self, field: str, parse: Callable[[str], T], otherwise: T) -> T:
        """`otherwise` stands in for an empty cell, a missing column, and a cell that was reported."""
        if not (text := self.text(field)):
            return otherwise
        if isinstance(self._cell(field), Moment):
            self.error("is_a_date", field, value=text)
        elif _FORMULA_ERROR.fullmatch(text):
            self.error("formula_error", field, value=text)
        else:
            try:
                return parse(text)
            except UnreadableError as error:
                self.error(error.code, field, **error.values)
        return otherwise

    def update(self, field: str, parse: Callable[[str], T], stored: T, empty: T) -> T:
        """A column that is missing leaves the stored value alone; an empty cell clears it."""
        return self.read(field, parse, empty) if self.has(field) else stored

    def require(self, field: str, parse: Callable[[str], T], otherwise: T) -> T:
        if self.has(field) and not self.text(field):
            self.error("empty_cell", field)
        return self.read(field, parse, otherwise)

    def parse_days(self, text: str) -> tuple[int, ...]:
        return values.days(with_mardi(text) if self.has_french_days else text)

    def quiet(self) -> "Row":
        """For a look at it, before or without reporting what is wrong."""
        return replace(self, findings=Findings())

    def part(self, prefix: str, **fields: str) -> "Row":
        """The columns about the pupil's school or assistant, as if they were a row of that one's own sheet."""
        columns = {name.removeprefix(prefix): self.columns[name] for name in self.columns if name.startswith(prefix)}
        renamed = {new: self.columns[old] for new, old in fields.items() if old in self.columns}
        return replace(self, columns=columns | renamed)

    def spot(self, *fields: str) -> Spot:
        """The cell of the first of these fields that the sheet has."""
        column = next((self.columns[field] for field in fields if field in self.columns), None)
        return Spot(self.sheet, self.number, column.letter, column.title) if column else Spot(self.sheet, self.number)

    def error(self, code: str, field: str, /, **details: Any) -> None:
        self.findings.error(code, self.spot(field), **details)

    def note(self, code: str, field: str, /, **details: Any) -> None:
        self.findings.note(code, self.spot(field), **details)

    def _cell(self, field: str) -> Cell:
        column = self.columns.get(field)
        return self.cells[column.number] if column and column.number < len(self.cells) else ""


def rows_of(table: Table, findings: Findings) -> list[Row]:
    """Without empty rows, repeats of the header, and totals."""
    label, columns = table.grid.label, table.fields
    header = table.grid.rows[table.header]
    _report_columns(table, findings)
    rows = []
    for number, cells in enumerate(table.grid.rows[table.header + 1 :], table.header + 2):
        row = Row(label, number, cells, columns, findings)
        filled = [text for field in columns if (text := row.text(field))]
        if not filled or all(row.text(field) == column.title for field, column in columns.items()):
            continue
        if _is_total(cells):
            findings.note("total_row", row.spot())
        elif stray := [index for index in range(len(header), len(cells)) if not is_blank(cells[index])]:
            findings.error("row_too_long", Spot(label, number, column_letter(stray[0])))
        else:
            rows.append(row)
    if not rows:
        findings.note("no_rows", Spot(label))
    titles = [columns[field].title for field in _DAY_FIELDS if field in columns]
    if has_french_days({*titles, *(row.text(field) for row in rows for field in _DAY_FIELDS)}):
        return [replace(row, has_french_days=True) for row in rows]
    return rows


def require_columns(rows: Sequence[Row], needed: Iterable[Sequence[str]], header: int) -> bool:
    """Each of `needed` lists fields of which one will do."""
    missing = [fields[0] for fields in needed if rows and not rows[0].has(*fields)]
    for field in missing:
        rows[0].findings.error("missing_column", Spot(rows[0].sheet, header + 1), field=field)
    return not missing


def _is_total(cells: Sequence[Cell]) -> bool:
    words = [text for cell in cells if any(map(str.isalpha, text := text_of(cell)))]
    return len(words) == 1 and bool(_TOTAL.fullmatch(fold(words[0])))


def _report_columns(table: Table, findings: Findings) -> None:
    uses = Counter(column.field for column in table.columns)
    for column in table.columns:
        if column.field and uses[column.field] > 1:
            spot = Spot(table.grid.label, table.header + 1, column.letter, column.title)
            findings.error("column_twice", spot, field=column.field)
