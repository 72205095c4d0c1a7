"""What a reader has to say or ask about a file: a code with values, and where. `messages` makes the sentences."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, NamedTuple


class CellSpot(NamedTuple):
    """Rows count from 1, as a spreadsheet shows them; `column` is a letter and `header` is that column's title."""

    sheet: str = ""
    row: int | None = None
    column: str = ""
    header: str = ""


class Option(StrEnum):
    """A choice that is worded in `messages`. Any other choice is a text that could stand in the cell."""

    LOAD = auto()
    LEAVE_OUT = auto()
    SAME = auto()
    APART = auto()
    OF_SCHOOL = auto()
    OF_PUPIL = auto()
    A_VISIT = auto()
    A_WEEK = auto()
    USE_POSTCODE = auto()
    KEEP_POSITION = auto()
    ADD_TYPES = auto()
    MATCH_TYPES = auto()


class CellQuestion(NamedTuple):
    key: str
    choices: tuple[str, ...]
    answer: int | None  # from 1


class SheetFinding(NamedTuple):
    code: str
    spot: CellSpot
    values: dict[str, Any]
    question: CellQuestion | None = None


@dataclass
class Findings:
    """Errors stop an import, and so do open questions. Notes say what was assumed, joined or left out."""

    answers: Mapping[str, str] = field(default_factory=dict)
    errors: list[SheetFinding] = field(default_factory=list)
    notes: list[SheetFinding] = field(default_factory=list)
    _asked: set[tuple[str, CellSpot]] = field(default_factory=set)

    @property
    def given_answers(self) -> dict[str, str]:
        """With the likely ones, so that the same file is read in the same way next time."""
        return {note.question.key: str(note.question.answer) for note in self.notes if note.question}

    def error(self, code: str, spot: CellSpot, **values: Any) -> None:
        self.errors.append(SheetFinding(code, spot, values))

    def note(self, code: str, spot: CellSpot, **values: Any) -> None:
        self.notes.append(SheetFinding(code, spot, values))

    def ask(
        self, code: str, spot: CellSpot, about: object, choices: Sequence[str], likely: str | None, **values: Any
    ) -> str | None:
        """Her answer, else the likely one, else None. What it is `about` tells it from other questions of its code."""
        key = question_key(code, about)
        chosen = {str(number): choice for number, choice in enumerate(choices, 1)}.get(
            self.answers.get(key, ""), likely
        )
        question = CellQuestion(key, tuple(choices), None if chosen is None else choices.index(chosen) + 1)
        if (key, spot) not in self._asked:
            self._asked.add((key, spot))
            (self.errors if chosen is None else self.notes).append(SheetFinding(code, spot, values, question))
        return chosen


class UnreadableError(Exception):
    """A file or a cell cannot be read; whoever catches this knows which one. With `choices`, she is asked."""

    def __init__(self, code: str, /, choices: Sequence[str] = (), likely: str | None = None, **values: Any) -> None:
        super().__init__(code)
        self.code = code
        self.choices = tuple(dict.fromkeys(choices))
        self.likely = likely
        self.values = values


def question_key(code: str, about: object) -> str:
    """Answers are stored under it, so it holds no name."""
    return code if about is None else f"{code}-{hashlib.sha256(ascii(about).encode()).hexdigest()[:8]}"


def column_letter(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)
