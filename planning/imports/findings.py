"""What an import has to say or ask about a file, and what the planner has answered."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from django.utils.translation import gettext as _

# What, among and key, as in the Match model, to the meaning.
Slot = tuple[str, str, str]
Answers = Mapping[Slot, str]

_LONGEST_TEXT = 400
_MOST_RUNS = 10


class Spot(NamedTuple):
    """Rows count from 1, as a spreadsheet shows them. `column` is a letter, and `header` that column's title."""

    sheet: str = ""
    row: int | None = None
    column: str = ""
    header: str = ""


@dataclass
class Finding:
    """An error, a note or a question. The same one in several rows is one finding."""

    text: str
    spot: Spot
    # Nothing is loaded while it is open.
    is_open: bool = False
    is_assumption: bool = False
    # A question has a slot, and choices from meaning to label. If she may type the answer, she starts from `typed`.
    slot: Slot | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    typed: str | None = None
    answer: str | None = None
    is_hers: bool = False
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
        column = f"{self.spot.column} ({self.spot.header[:80]})" if self.spot.header else self.spot.column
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
        self._found: dict[Hashable, Finding] = {}

    @property
    def all(self) -> list[Finding]:
        return list(self._found.values())

    @property
    def open(self) -> list[Finding]:
        return [one for one in self._found.values() if one.is_open]

    def add(self, finding: Finding) -> None:
        """An open question takes the place of an answered one in its slot."""
        if len(finding.text) > _LONGEST_TEXT:
            finding.text = f"{finding.text[: _LONGEST_TEXT // 2]} … {finding.text[-_LONGEST_TEXT // 2 :]}"
        key = finding.slot or (finding.text, finding.spot._replace(row=None))
        if key not in self._found or finding.is_open > self._found[key].is_open:
            self._found[key] = finding
        if finding.spot.row and finding.spot.sheet == self._found[key].spot.sheet:
            self._found[key].rows.add(finding.spot.row)

    def error(self, text: str, spot: Spot) -> None:
        self.add(Finding(text, spot, is_open=True))

    def note(self, text: str, spot: Spot, is_assumption: bool = False) -> None:
        self.add(Finding(text, spot, is_assumption=is_assumption))

    def ask(
        self, slot: Slot, text: str, spot: Spot, choices: Mapping[str, str], likely: str | None = None
    ) -> str | None:
        """Her answer, else the likely one, else None. Give a likely one only where the file settles the matter."""
        is_hers = self.answers.get(slot) in choices
        answer = self.answers[slot] if is_hers else likely
        self.add(Finding(text, spot, answer is None, slot=slot, choices=choices, answer=answer, is_hers=is_hers))
        return answer

    def ask_if_same(self, about: Sequence[object], text: str, spot: Spot, likely: bool | None = None) -> bool:
        choices = {"same": _("Yes, the same"), "apart": _("No, keep them apart")}
        chosen = None if likely is None else "same" if likely else "apart"
        return self.ask(slot_of("same", *about), text, spot, choices, chosen) == "same"

    def ask_if_meant(self, about: Sequence[object], text: str, spot: Spot, likely: bool) -> bool:
        choices = {"load": _("Yes, load it"), "leave": _("No, leave it out")}
        return self.ask(slot_of("meant", *about), text, spot, choices, "load" if likely else "leave") == "load"


def digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:8]


def slot_of(name: str, *about: object) -> Slot:
    """Where the answer to a question is kept. It holds no name, since it is printed and stored."""
    return "answer", "", f"{name}-{digest(*about)}" if about else name
