"""Findings as sentences in the reader's language."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.numbers import number
from planning.formats.sheets import limits
from planning.formats.sheets.columns.fields import FIELDS, SheetKind
from planning.formats.sheets.findings import CellQuestion, CellSpot, Option, SheetFinding
from planning.formats.sheets.messages.sentences import ASSUMPTIONS, ERRORS, NOTES, OPTIONS, QUESTIONS

_LONGEST_QUOTE = 120
_MOST_RUNS = 10
_OTHERS = NOTES | QUESTIONS | ASSUMPTIONS


class Message(NamedTuple):
    sheet: str
    rows: str
    column: str
    text: str
    fix: str
    is_assumption: bool = False
    question: CellQuestion | None = None  # with its choices in words

    @property
    def where(self) -> str:
        rows = gettext("row %(rows)s") if self.rows.isdigit() else gettext("rows %(rows)s")
        parts = (
            self.sheet,
            self.rows and rows % {"rows": self.rows},
            self.column and gettext("column %(column)s") % {"column": self.column},
        )
        return ", ".join(filter(None, parts))

    def __str__(self) -> str:
        return " ".join(filter(None, (self.where and f"{self.where}:", self.text, self.fix)))


def describe(findings: Iterable[SheetFinding]) -> list[Message]:
    """The same finding in several rows of a column is one message."""
    groups: dict[Hashable, list[SheetFinding]] = defaultdict(list)
    for finding in findings:
        groups[finding.code, finding.spot._replace(row=None), finding.question, *finding.values.items()].append(finding)
    ceilings = stated_limits()
    return [_message(group, ceilings) for group in groups.values()]


def field_label(kind: SheetKind, key: str) -> str:
    return gettext("hours a visit") if (kind, key) == (SheetKind.PUPILS, "hours") else str(FIELDS[kind][key].title)


def stated_limits() -> dict[str, str]:
    return {name.lower(): number(value) for name, value in vars(limits).items() if name.startswith("MAX_")}


def _message(group: Sequence[SheetFinding], ceilings: dict[str, str]) -> Message:
    code, spot, values, question = group[0]
    shown = ceilings | {name: _shortened(value) if isinstance(value, str) else value for name, value in values.items()}
    text, fix = ERRORS[code] if code in ERRORS else (_OTHERS[code], "")
    if question:
        labels = (OPTIONS[one] if isinstance(one, Option) else one or gettext("nothing") for one in question.choices)
        question = question._replace(choices=tuple(map(str, labels)))
        fix = gettext("Choose which one is meant, or correct the file.") if fix else ""
    if values.get("suggestion"):
        fix = gettext("Did you mean “%(suggestion)s”?") + f" {fix}"
    rows = _runs(sorted({finding.spot.row for finding in group if finding.spot.row}))
    return Message(spot.sheet, rows, _column(spot), text % shown, str(fix) % shown, code in ASSUMPTIONS, question)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"


def _column(spot: CellSpot) -> str:
    return f"{spot.column} ({_shortened(spot.header)})" if spot.header else spot.column


def _runs(rows: Sequence[int]) -> str:
    """Three or more rows on end are written as a range."""
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][-1] == row - 1:
            runs[-1].append(row)
        else:
            runs.append([row])
    written = [f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    shown, more = ", ".join(written[:_MOST_RUNS]), sum(map(len, runs[_MOST_RUNS:]))
    return gettext("%(rows)s and %(count)s more") % {"rows": shown, "count": more} if more else shown
