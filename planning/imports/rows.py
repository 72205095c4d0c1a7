"""The rows of a table, read by column, and what an import has to say or ask about them.

A cell that cannot be read becomes a question, and reading goes on.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

from django.db.models import DateField
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.formats.grammar import UnreadableError, is_french, with_mardi
from planning.formats.sheets import values
from planning.formats.sheets.values import WEEKDAYS, Cell, is_blank, lines_of, text_of
from planning.formats.text import fold
from planning.imports.columns import REPEATED, WHO, Answers, AnswerSlot, Heading, SheetKind, SheetTable

_LONGEST_TEXT = 400
_MOST_RUNS = 10
_T = TypeVar("_T")
_U = TypeVar("_U")
# The correction that takes a whole row out.
LEAVE_OUT = "(leave out)"
_WITH_DAYS = ("day", "days", "blocked_days", "not_during", "earliest", "latest", "days_off", "days_on")
_WITH_LINES = (*_WITH_DAYS, "playtimes", "free_days", "school_hours", "note")
NEVER_STORED = {
    "home": gettext_lazy("A pupil’s address is never stored, so this column is left out."),
    "birth": gettext_lazy("A date of birth is never stored, so this column is left out."),
}
# A correction in a column whose key holds one of these may name someone.
_PERSONAL = re.compile("name|mail|phone|note|teacher|assistant|pupil|with|street|address|number|postcode|town|lat|lon")
_FORMULA_ERROR = re.compile(r"#[A-ZÉ][A-ZÉ/0._]+[!?]|#N/[AB]|#NV|#{3,}|Err:\d+")
_TOTAL = re.compile(r"(grand|sub|eind|sous)?(totals?|totaal|totalen|totaux)(general)?|sum|som|somme|aantal|gemiddelde")


class SheetSpot(NamedTuple):
    """Rows count from 1, as a spreadsheet shows them. `column` is a letter, and `header` that column's title."""

    sheet: str = ""
    row: int | None = None
    column: str = ""
    header: str = ""


@dataclass
class SheetFinding:
    """An error, a note or a question. The same one in several rows is one finding."""

    text: str
    spot: SheetSpot
    # Nothing is loaded while it is open.
    is_open: bool = False
    # A question has a slot, and choices from meaning to label. An answer that may be typed starts as `typed`.
    slot: AnswerSlot | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    typed: str | None = None
    answer: str | None = None
    is_answered: bool = False
    is_assumption: bool = False
    rows: set[int] = field(default_factory=set)

    @property
    def key(self) -> str:
        """The name of a question in a form and on the command line."""
        what, among, key = self.slot or ("", "", "")
        return key if what == "answer" else f"{among or what}-{digest(key)}"

    @property
    def where(self) -> str:
        runs = [[row for _at, row in run] for _gap, run in groupby(enumerate(sorted(self.rows)), lambda x: x[1] - x[0])]
        rows = ", ".join(f"{run[0]}–{run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs[:_MOST_RUNS])
        if more := sum(map(len, runs[_MOST_RUNS:])):
            rows = _("%(rows)s and %(count)s more") % {"rows": rows, "count": more}
        column = f"{self.spot.column} ({self.spot.header[:80]})".lstrip() if self.spot.header else self.spot.column
        parts = (
            self.spot.sheet,
            rows and (_("row %(rows)s") if rows.isdigit() else _("rows %(rows)s")) % {"rows": rows},
            column and _("column %(column)s") % {"column": column},
        )
        return ", ".join(filter(None, parts))

    def __str__(self) -> str:
        return f"{self.where}: {self.text}" if self.where else self.text


class Findings:
    def __init__(self, answers: Answers) -> None:
        self.answers = answers
        self._found: dict[Hashable, SheetFinding] = {}

    @property
    def all(self) -> list[SheetFinding]:
        return list(self._found.values())

    @property
    def open(self) -> list[SheetFinding]:
        return [one for one in self._found.values() if one.is_open]

    def add(self, finding: SheetFinding) -> None:
        """An open question takes the place of an answered one in its slot."""
        if len(finding.text) > _LONGEST_TEXT:
            finding.text = f"{finding.text[: _LONGEST_TEXT // 2]} … {finding.text[-_LONGEST_TEXT // 2 :]}"
        key = finding.slot or (finding.text, finding.spot._replace(row=None))
        if key not in self._found or finding.is_open > self._found[key].is_open:
            self._found[key] = finding
        if finding.spot.row and finding.spot.sheet == self._found[key].spot.sheet:
            self._found[key].rows.add(finding.spot.row)

    def error(self, text: str, spot: SheetSpot) -> None:
        self.add(SheetFinding(text, spot, is_open=True))

    def note(self, text: str, spot: SheetSpot, is_assumption: bool = False) -> None:
        self.add(SheetFinding(text, spot, is_assumption=is_assumption))

    def ask(
        self, slot: AnswerSlot, text: str, spot: SheetSpot, choices: Mapping[str, str], likely: str | None = None
    ) -> str:
        """The given answer, else the likely one, else "". Pass a likely one only where the file settles the matter."""
        is_given = self.answers.get(slot) in choices
        answer = self.answers[slot] if is_given else likely
        self.add(SheetFinding(text, spot, answer is None, slot, choices, answer=answer, is_answered=is_given))
        return answer or ""

    def ask_if_meant(self, about: Sequence[object], text: str, spot: SheetSpot, likely: bool) -> bool:
        choices = {"load": _("Yes, load it"), "leave": _("No, leave it out")}
        return self.ask(slot_of("meant", *about), text, spot, choices, "load" if likely else "leave") == "load"


def digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:8]


def slot_of(name: str, *about: object) -> AnswerSlot:
    """Where the answer to a question is kept. It holds no name, since it is printed and stored."""
    return "answer", "", f"{name}-{digest(*about)}" if about else name


class AmbiguousError(UnreadableError):
    """A text that may mean something else in each row, so that its correction holds for one row only."""


class AskedError(UnreadableError):
    """A text about which a question is open already."""


@dataclass(eq=False)
class Row:
    """One row of a sheet. `typed` has the cells as they stand in the file, and `cells` as they are corrected."""

    kind: SheetKind
    sheet: str
    number: int
    headings: dict[str, Heading]
    findings: Findings
    # Tells this row from the others, wherever it stands in the sheet.
    identity: str = ""
    is_continued: bool = False  # its name is merged with the row above
    is_waiting: bool = False
    typed: dict[str, str] = field(default_factory=dict)
    cells: dict[str, str] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    # The questions about this row alone, and the corrections that may name someone.
    own_slots: list[AnswerSlot] = field(default_factory=list)

    def put(self, key: str, text: str) -> None:
        """Sets a cell, and applies the correction that the planner gave for it, if any."""
        self.typed[key] = self.cells[key] = text
        answers = self.findings.answers
        own, shared = (self._slot(key, True), self._slot(key, False)) if answers else (None, None)
        if slot := own if own in answers else shared if shared in answers else None:
            self.cells[key] = meant = answers[slot]
            message = _("“%(value)s” is read as you corrected it.") % {"value": text}
            self.findings.add(SheetFinding(message, self.spot(key), False, slot, {}, meant, meant, is_answered=True))
            self.own_slots += [slot] if slot == own or _PERSONAL.search(key) else []

    def _slot(self, key: str, is_own: bool) -> AnswerSlot:
        what, among, name = slot_of("cell", self.headings[key].name, self.typed[key])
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
        """Parses a cell. `otherwise` is for an empty cell, a missing column, and a cell with an open question."""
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
        return otherwise if values.is_nothing(self.text(key)) else self.read(key, parse, otherwise)

    def ask(self, key: str, about: Sequence[Any], text: str, choices: dict[str, str], likely: str | None = None) -> str:
        """Asks once for a whole column. The answer is empty while the question is open."""
        slot = slot_of(about[0], self.headings[key].name, *about[1:])
        return self.findings.ask(slot, text, self.spot(key), choices, likely)

    def require(self, key: str, parse: Callable[[str], _T], otherwise: _U) -> _T | _U:
        if self.has(key) and not self.text(key):
            self.refuse(key, _("This cell is empty."), [LEAVE_OUT])
        return self.read(key, parse, otherwise)

    def refuse(
        self, key: str, message: str, choices: Sequence[str] = (), likely: str | None = None, *, is_own: bool = True
    ) -> None:
        """Asks for a cell to be corrected: in this row, or else in all rows where it is the same."""
        if not self.has(key):
            self.findings.error(message, self.spot())
        elif key not in self.refused:
            slot = self._slot(key, is_own or self._slot(key, True) in self.findings.answers)
            labels = {one: {LEAVE_OUT: _("Leave it out"), "": _("nothing")}.get(one, one) for one in choices}
            labels = labels or ({"": _("nothing")} if self.text(key) else {})
            finding = SheetFinding(message, self.spot(key), likely is None, slot, labels, self.text(key), likely)
            self.findings.add(finding)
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

    def spot(self, key: str = "") -> SheetSpot:
        heading = self.headings.get(key)
        return SheetSpot(self.sheet, self.number, *((heading.letter, heading.title) if heading else ()))

    def note(self, text: str, key: str = "", is_assumption: bool = False) -> None:
        self.findings.note(text, self.spot(key), is_assumption)

    def ask_if_same(
        self, about: Sequence[object], text: str, likely: bool | None = None, meanwhile: bool = False
    ) -> bool:
        self.own_slots.append(slot := slot_of("same", *about))
        choices = {"same": _("Yes, the same"), "apart": _("No, keep them apart")}
        chosen = None if likely is None else "same" if likely else "apart"
        answer = self.findings.ask(slot, text, self.spot(self.first(*WHO)), choices, chosen)
        return answer == "same" if answer else meanwhile


def lone_cell(sheet: str, row: int, column: int, text: str, about: str, findings: Findings, whose: str = "") -> Row:
    """A cell outside a table, as a row with only a "name", so that it can be corrected like any other.

    A correction holds for equal cells that are `about` the same thing, or else only for those of `whose`.
    """
    headings, identity = {"name": Heading(column, "", about, "name")}, digest(whose or (row, column))[:6]
    cell = Row(SheetKind.GRID, sheet, row + 1, headings, findings, identity)
    cell.put("name", text)
    return cell


def rows_of(table: SheetTable, findings: Findings) -> list[Row]:
    """The rows below the header, except empty ones, repeats of the header, and those that are not about anyone."""
    assert table.kind
    sheet, headings, body = table.sheet, table.by_key, table.sheet.rows[table.header + 1 :]
    dated = {key for key, one in table.columns.items() if isinstance(one.field, DateField)}
    usual_count = max((sum(not is_blank(cell) for cell in cells) for cells in body[:30]), default=0)
    rows, seen = [], Counter[str]()
    for number, line in enumerate(body, table.header + 2):
        cells = _within_header(table, line, SheetSpot(sheet.label, number), findings)
        raw = {key: _cell(cells, one, headings) for key, one in headings.items()}
        typed = {key: (lines_of if headings[key].key in _WITH_LINES else text_of)(cell) for key, cell in raw.items()}
        filled = {key: text for key, text in typed.items() if text}
        if all(text == headings[key].title for key, text in filled.items()) and len(filled) != 1:
            continue
        who = digest([typed.get(key) for key in (*WHO, "pupil", "school", "need", "day")])
        seen[who] += 1
        row = Row(table.kind, sheet.label, number, headings, findings, digest(who, seen[who])[:6], typed=typed)
        names = (key for key in WHO if key != "name" or not row.has("first_name", "code"))
        row.is_continued = any(isinstance(raw.get(key), values.Merged) for key in names)
        row.is_waiting = table.is_waiting_list
        if not _is_meant(table, row, cells, usual_count):
            continue
        for key, text in typed.items():
            row.put(key, text)
        if LEAVE_OUT in row.cells.values():
            continue
        for key, text in filled.items():
            is_a_date = isinstance(raw[key], values.Moment) and "-" in text and text == row.text(key)
            if _FORMULA_ERROR.fullmatch(row.text(key)):
                row.refuse(key, _("This cell holds a formula without a result (%(value)s).") % {"value": text})
            elif is_a_date and headings[key].key not in (*dated, *REPEATED, "value"):
                message = _("The spreadsheet has turned this cell into a date or a time (%(value)s).")
                row.refuse(key, message % {"value": text}, is_own=False)
        rows.append(row)
    # An export with a clock has these sheets even if they are empty.
    if not rows and table.kind not in (SheetKind.CLASSES, SheetKind.MEETINGS, SheetKind.CONTACTS):
        findings.note(_("This sheet has no rows."), SheetSpot(sheet.label))
    days = [key for key, one in headings.items() if one.key in _WITH_DAYS]
    if is_french({*(headings[key].title for key in days), *(row.text(key) for row in rows for key in days)}):
        for row in rows:
            row.cells |= {key: with_mardi(row.text(key)) for key in days}
    return rows


def _within_header(table: SheetTable, cells: Sequence[Cell], spot: SheetSpot, findings: Findings) -> Sequence[Cell]:
    """Asks which cells of an overlong row belong together, until it fits. It has no cells while that is open."""
    width = max([len(table.sheet.rows[table.header]), *(one.number + 1 for one in table.headings[-1:])])
    while not all(map(is_blank, cells[width:])):
        texts = list(map(text_of, cells))
        joined = {one: ", ".join(texts[one.number : one.number + 2]) for one in table.headings}
        joined = {one: re.sub(r"^([\d-]+), (\d+)$", r"\1,\2", text) for one, text in joined.items()}
        choices = {str(one.number): f"{one.title}: {text}" for one, text in joined.items()}
        choices |= {"cut": _("Leave out the cells past the header"), LEAVE_OUT: _("Leave the row out")}
        question = _("This row has more cells than the header.") + " " + _("Which cell was split in two?")
        answer = findings.ask(slot_of("split", texts), question, spot, choices)
        if not answer.isdigit():
            return cells[:width] if answer == "cut" else ()
        heading = next(one for one in joined if one.number == int(answer))
        cells = [*cells[: heading.number], joined[heading], *cells[heading.number + 2 :]]
    return cells


def _cell(cells: Sequence[Cell], heading: Heading, headings: dict[str, Heading]) -> Cell:
    """Text that is merged over several weekdays counts for each."""
    at = len(cells) if heading.key in NEVER_STORED else heading.number
    if heading.key in WEEKDAYS and at < len(cells) and cells[at] == values.DITTO:
        at = next(left for left in range(at, -1, -1) if cells[left] != values.DITTO)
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
    is_lone_text = len(texts) == 1 and (worded or not fold(texts[0]))
    if is_lone_text and usual_count > 2 and not is_a_code and table.kind != SheetKind.SETTINGS:
        return ask("remark", _("This looks like a heading or a remark. Is it meant as a row of the list?"), False)
    at, sheet = row.number - 1, table.sheet
    if struck := {key for key, one in row.headings.items() if (at, one.number) in sheet.struck and row.typed[key]}:
        if struck & {*WHO, "pupil"}:
            return ask("struck", _("This is struck through. Is it still meant?"), False)
        question = _("A cell is struck through here, and would be read like any other. Is the row still meant?")
        return ask("cell", question, True)
    # A filter that was left on hides rows that are meant.
    return at not in sheet.hidden_rows or ask("hidden", _("This is hidden or filtered out. Is it still meant?"), True)
