"""What a planner has said about her own layout. Keys are folded text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

LEAVE_OUT = ""


@dataclass(frozen=True)
class Matches:
    # A sheet's signature to its kind.
    sheets: dict[str, str] = field(default_factory=dict)
    # (kind of sheet, column key) to a field.
    columns: dict[tuple[str, str], str] = field(default_factory=dict)
    # ("level", "need" or "diploma", her word) to a name in that list. A name that the list lacks is added to it.
    values: dict[tuple[str, str], str] = field(default_factory=dict)
    # A question's key to the number of her choice.
    answers: dict[str, str] = field(default_factory=dict)

    def __or__(self, newer: "Matches") -> "Matches":
        return Matches.from_rows([*self.to_rows(), *newer.to_rows()])

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[str]]) -> "Matches":
        matches = cls()
        for what, among, key, meaning in rows:
            if what in ("sheet", "answer"):
                (matches.sheets if what == "sheet" else matches.answers)[key] = meaning
            else:
                (matches.columns if what == "column" else matches.values)[among, key] = meaning
        return matches

    def to_rows(self) -> list[tuple[str, str, str, str]]:
        return [
            *(("sheet", "", key, meaning) for key, meaning in self.sheets.items()),
            *(("answer", "", key, meaning) for key, meaning in self.answers.items()),
            *(("column", among, key, meaning) for (among, key), meaning in self.columns.items()),
            *(("value", among, key, meaning) for (among, key), meaning in self.values.items()),
        ]
