"""What a planner has said about her own layout. Keys are folded text."""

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

    def __or__(self, newer: "Matches") -> "Matches":
        return Matches(self.sheets | newer.sheets, self.columns | newer.columns, self.values | newer.values)
