"""The rows of a table, read by column. A cell that cannot be read becomes a question, and reading goes on."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, TypeVar

from django.db.models import DateField
from django.utils.translation import gettext as _

from planning.formats.grammar import UnreadableError, is_french, with_mardi
from planning.formats.sheets.text import (
    DITTO,
    WEEKDAYS,
    Cell,
    Merged,
    Moment,
    column_letter,
    is_blank,
    lines_of,
    text_of,
)
from planning.formats.sheets.values import is_nothing
from planning.formats.text import fold
from planning.imports.columns import SheetKind, columns_of
from planning.imports.findings import Finding, Findings, Slot, Spot, digest, slot_of
from planning.imports.tables import REPEATED, WHO, Heading, SheetTable

_T = TypeVar("_T")
_U = TypeVar("_U")

# The correction that takes a whole row out.
LEAVE_OUT = "(leave out)"
_WITH_DAYS = ("day", "days", "blocked_days", "not_during", "earliest", "latest", "days_off", "days_on")
_WITH_LINES = (*_WITH_DAYS, "playtimes", "free_days", "school_hours", "note")
_NEVER_READ = ("home", "birth")
# A correction in a column whose key holds one of these may name someone.
_PERSONAL = re.compile("name|mail|phone|note|teacher|assistant|pupil|with|street|address|number|postcode|town|lat|lon")
_FORMULA_ERROR = re.compile(r"#[A-ZÉ][A-ZÉ/0._]+[!?]|#N/[AB]|#NV|#{3,}|Err:\d+")
_TOTAL = re.compile(r"(grand|sub|eind|sous)?(totals?|totaal|totalen|totaux)(general)?|sum|som|somme|aantal|gemiddelde")


class AmbiguousError(UnreadableError):
    """A text that may mean something else in each row, so that its correction holds for one row only."""


class AskedError(UnreadableError):
    """A text about which a question is open already."""


@lru_cache(maxsize=16384)
def _cell_slot(column: str, text: str) -> Slot:
    return slot_of("cell", column, text)


@dataclass(eq=False)
class Row:
    """`typed` has the cells as they stand in the file, and `cells` as she has corrected them."""

    kind: SheetKind
    sheet: str
    number: int
    headings: dict[str, Heading]
    typed: dict[str, str]
    findings: Findings
    # Tells it from the other rows, wherever it stands.
    identity: str = ""
    is_continued: bool = False  # its name is merged with the row above
    is_waiting: bool = False
    cells: dict[str, str] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    # Of the questions about this row alone, and of the corrections that may name someone.
    own_slots: list[Slot] = field(default_factory=list)

    def corrected(self) -> "Row":
        answers = self.findings.answers
        for key, text in self.typed.items():
            slot = next((slot for slot in (self._slot(key, True), self._slot(key, False)) if slot in answers), None)
            self.cells[key] = answers[slot] if slot else text
            if slot:
                message = _("“%(value)s” is read as you corrected it.") % {"value": text}
                self.findings.add(
                    Finding(message, self.spot(key), slot=slot, typed=answers[slot], answer=answers[slot], is_hers=True)
                )
                is_personal = slot == self._slot(key, True) or bool(_PERSONAL.search(key))
                self.own_slots += [slot] * is_personal
        return self

    def _slot(self, key: str, is_own: bool) -> Slot:
        what, among, name = _cell_slot(self.headings[key].name, self.typed[key])
        return what, among, f"{name}-{self.identity}" if is_own else name

    def has(self, *keys: str) -> bool:
        """Whether the sheet has any of these columns."""
        return any(key in self.headings for key in keys)

    def like(self, key: str) -> list[str]:
        """The keys of a column that the sheet may have several of."""
        return [one for one in self.headings if one == key or (key in REPEATED and one.startswith(f"{key}#"))]

    def text(self, key: str) -> str:
        return self.cells.get(key, "")

    def read(self, key: str, parse: Callable[[str], _T], otherwise: _U) -> _T | _U:
        """`otherwise` is for an empty cell, a missing column, and a cell about which she is asked."""
        if not self.text(key) or key in self.refused:
            return otherwise
        try:
            return parse(self.text(key))
        except AskedError:
            self.refused.add(key)
        except UnreadableError as error:
            self.refuse(key, error.message, error.choices, error.likely, is_own=isinstance(error, AmbiguousError))
            if error.likely is not None:
                self.cells[key] = error.likely
                return self.read(key, parse, otherwise)
        return otherwise

    def optional(self, key: str, parse: Callable[[str], _T], otherwise: _U) -> _T | _U:
        """Like `read`, and a dash or a word such as "none" counts as an empty cell."""
        return otherwise if is_nothing(self.text(key)) else self.read(key, parse, otherwise)

    def ask(self, key: str, about: Sequence[Any], text: str, choices: dict[str, str], likely: str | None = None) -> str:
        """A question about a column. The answer is empty while it is open."""
        slot = slot_of(about[0], self.headings[key].name, *about[1:])
        return self.findings.ask(slot, text, self.spot(key), choices, likely) or ""

    def require(self, key: str, parse: Callable[[str], _T], otherwise: _U) -> _T | _U:
        if self.has(key) and not self.text(key):
            self.refuse(key, _("This cell is empty."), [LEAVE_OUT])
        return self.read(key, parse, otherwise)

    def refuse(
        self, key: str, message: str, choices: Sequence[str] = (), likely: str | None = None, *, is_own: bool = True
    ) -> None:
        """Asks her to correct a cell: in this row, or else in all rows where it is the same."""
        if not self.has(key):
            self.findings.error(message, self.spot())
        elif key not in self.refused:
            slot = self._slot(key, is_own or self._slot(key, True) in self.findings.answers)
            labels = {one: {LEAVE_OUT: _("Leave it out"), "": _("nothing")}.get(one, one) for one in choices}
            labels = labels or ({"": _("nothing")} if self.text(key) else {})
            self.findings.add(
                Finding(message, self.spot(key), likely is None, False, slot, labels, self.text(key), likely)
            )
        self.refused |= {key} if likely is None else set()

    def first(self, *keys: str) -> str:
        """The first of these columns that holds something, else the first that the sheet has."""
        return next((key for test in (self.text, self.has) for key in keys if test(key)), "")

    def part(self, kind: SheetKind, name: str, *prefixes: str) -> "Row":
        """The columns about the pupil's school or assistant, as if they were a row of that one's own sheet."""
        keys = {key.removeprefix(one): key for one in prefixes for key in self.headings if key.startswith(one)}
        keys |= {"name": name} if self.has(name) else {}
        names = tuple(self._slot(old, False)[2] for old in keys.values() if self.own_slots)
        return replace(
            self,
            kind=kind,
            headings={new: self.headings[old] for new, old in keys.items()},
            typed={new: self.typed[old] for new, old in keys.items()},
            cells={new: self.cells[old] for new, old in keys.items()},
            refused={new for new, old in keys.items() if old in self.refused},
            own_slots=[slot for slot in self.own_slots if slot[2].startswith(names)],
        )

    def spot(self, key: str = "") -> Spot:
        heading = self.headings.get(key)
        return Spot(self.sheet, self.number, *((heading.letter, heading.title) if heading else ()))

    def note(self, text: str, key: str = "", is_assumption: bool = False) -> None:
        self.findings.note(text, self.spot(key), is_assumption)

    def ask_if_same(self, about: Sequence[object], text: str, likely: bool | None = None) -> bool:
        self.own_slots.append(slot_of("same", *about))
        return self.findings.ask_if_same(about, text, self.spot(self.first(*WHO)), likely)


def lone_cell(sheet: str, row: int, column: int, text: str, about: str, findings: Findings, whose: str = "") -> Row:
    """A cell outside a table, as a row with only a "name", so that she can correct it like any other.

    A correction holds for equal cells that are `about` the same thing, or else only for those of `whose`.
    """
    headings, identity = {"name": Heading(column, "", about, "name")}, digest(whose or (row, column))[:6]
    return Row(SheetKind.GRID, sheet, row + 1, headings, {"name": text}, findings, identity).corrected()


def rows_of(table: SheetTable, findings: Findings) -> list[Row]:
    """Without empty rows, repeats of the header, and rows that are not about anyone."""
    assert table.kind
    _report_headings(table, findings)
    sheet, headings = table.sheet, table.by_key
    width = max([len(sheet.rows[table.header]), *(one.number + 1 for one in table.headings)])
    dated = {key for key, one in columns_of(table.kind).items() if isinstance(one.field, DateField)}
    body = sheet.rows[table.header + 1 :]
    usual_count = max((sum(not is_blank(cell) for cell in cells) for cells in body[:30]), default=0)
    rows, seen = [], Counter[str]()
    for number, cells in enumerate(body, table.header + 2):
        raw = {key: _cell(cells, one, headings) for key, one in headings.items()}
        typed = {key: (lines_of if headings[key].key in _WITH_LINES else text_of)(cell) for key, cell in raw.items()}
        filled = {key: text for key, text in typed.items() if text}
        if all(text == headings[key].title for key, text in filled.items()) and len(filled) != 1:
            continue
        who = digest([typed.get(key) for key in (*WHO, "pupil", "school", "need", "day")])
        seen[who] += 1
        row = Row(table.kind, sheet.label, number, headings, typed, findings, digest(who, seen[who])[:6])
        row.is_continued = any(
            isinstance(raw.get(key), Merged) for key in WHO if key != "name" or not row.has("first_name", "code")
        )
        row.is_waiting = table.is_waiting_list
        if not _is_meant(table, row, cells, usual_count) or LEAVE_OUT in row.corrected().cells.values():
            continue
        if stray := [at for at in range(width, len(cells)) if not is_blank(cells[at])]:
            hint = _("A separator or a decimal comma may have split a cell: put that cell in quotation marks.")
            spot = Spot(sheet.label, number, column_letter(stray[0]))
            findings.error(" ".join([_("This row has more cells than the header."), hint]), spot)
            continue
        for key, text in filled.items():
            is_a_date = isinstance(raw[key], Moment) and "-" in text and text == row.text(key)
            if _FORMULA_ERROR.fullmatch(row.text(key)):
                row.refuse(key, _("This cell holds a formula without a result (%(value)s).") % {"value": text})
            elif is_a_date and headings[key].key not in (*dated, *REPEATED, "value"):
                message = _("The spreadsheet has turned this cell into a date or a time (%(value)s).")
                row.refuse(key, message % {"value": text}, is_own=False)
        rows.append(row)
    # An export with a clock has these sheets even if they are empty.
    if not rows and table.kind not in (SheetKind.CLASSES, SheetKind.MEETINGS, SheetKind.CONTACTS):
        findings.note(_("This sheet has no rows."), Spot(sheet.label))
    days = [key for key, one in headings.items() if one.key in _WITH_DAYS]
    if is_french({*(headings[key].title for key in days), *(row.text(key) for row in rows for key in days)}):
        for row in rows:
            row.cells |= {key: with_mardi(row.text(key)) for key in days}
    return rows


def _cell(cells: Sequence[Cell], heading: Heading, headings: dict[str, Heading]) -> Cell:
    """Text that is merged over several weekdays counts for each."""
    at = len(cells) if heading.key in _NEVER_READ else heading.number
    if heading.key in WEEKDAYS and at < len(cells) and cells[at] == DITTO:
        at = next(left for left in range(at, -1, -1) if cells[left] != DITTO)
        if not any(one.number == at and one.key in WEEKDAYS for one in headings.values()):
            return ""
    return cells[at] if at < len(cells) else ""


def _is_meant(table: SheetTable, row: Row, cells: Sequence[Cell], usual_count: int) -> bool:
    def ask(what: str, question: str, likely: bool) -> bool:
        return row.findings.ask_if_meant((what, table.kind, fold(table.sheet.name)), question, row.spot(), likely)

    texts = [text for cell in cells if (text := text_of(cell))]
    worded = [text.split() for text in texts if any(map(str.isalpha, text)) and not _FORMULA_ERROR.fullmatch(text)]
    is_named_total = len(worded) == 1 and any(_TOTAL.fullmatch(fold(word)) for word in (*worded[0], "".join(worded[0])))
    is_nobody = not worded and row.has(*WHO) and not any(map(row.typed.get, WHO)) and usual_count > 2
    if is_named_total or is_nobody:
        return ask("total", _("This looks like a total. Is it meant as a row of the list?"), False)
    is_a_code = texts == [row.typed.get("code")] and " " not in texts[0]
    if len(texts) == len(worded) == 1 and usual_count > 2 and not is_a_code and table.kind != SheetKind.SETTINGS:
        return ask("remark", _("This looks like a heading or a remark. Is it meant as a row of the list?"), False)
    at, sheet = row.number - 1, table.sheet
    if struck := {key for key, one in row.headings.items() if (at, one.number) in sheet.struck and row.typed[key]}:
        if struck & {*WHO, "pupil"}:
            return ask("struck", _("This is struck through. Is it still meant?"), False)
        question = _("A cell is struck through here, and would be read like any other. Is the row still meant?")
        return ask("cell", question, True)
    # A filter that was left on hides rows that are meant.
    return at not in sheet.hidden_rows or ask("hidden", _("This is hidden or filtered out. Is it still meant?"), True)


def _report_headings(table: SheetTable, findings: Findings) -> None:
    uses = Counter(one.key for one in table.headings)
    for one in table.headings:
        spot = Spot(table.sheet.label, None, one.letter, one.title)
        if one.key == "home":
            findings.note(_("A pupil’s address is never stored, so this column is left out."), spot)
        elif one.key == "birth":
            findings.note(_("A date of birth is never stored, so this column is left out."), spot)
        elif table.kind and one.key and uses[one.key] > 1 and one.key not in REPEATED:
            message = _("More than one column stands for “%(field)s”.") % {
                "field": columns_of(table.kind)[one.key].title
            }
            findings.error(message + " " + _("Rename one, or match it to something else."), spot)
    if table.kind != SheetKind.CAMPUSES and (unknown := [one.title for one in table.headings if one.key is None]):
        message = _("These columns are not recognised, and are left out: %(value)s.") % {"value": ", ".join(unknown)}
        findings.note(message, Spot(table.sheet.label))
