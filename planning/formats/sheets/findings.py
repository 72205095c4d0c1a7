"""What a reader has to say about a file: a code with values, and where. `messages` makes the sentences."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Spot(NamedTuple):
    """Rows count from 1, as a spreadsheet shows them; `column` is a letter and `header` is that column's title."""

    sheet: str = ""
    row: int | None = None
    column: str = ""
    header: str = ""


class Finding(NamedTuple):
    code: str
    spot: Spot
    values: dict[str, Any]


@dataclass
class Findings:
    """Errors stop an import. Notes say what was assumed or left out."""

    errors: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def error(self, code: str, spot: Spot, **values: Any) -> None:
        self.errors.append(Finding(code, spot, values))

    def note(self, code: str, spot: Spot, **values: Any) -> None:
        self.notes.append(Finding(code, spot, values))


class UnreadableError(Exception):
    """A file or a cell cannot be read; whoever catches this knows which one."""

    def __init__(self, code: str, /, **values: Any) -> None:
        super().__init__(code)
        self.code = code
        self.values = values


def column_letter(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)
