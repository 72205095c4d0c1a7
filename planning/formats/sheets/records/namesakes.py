"""Which row means which stored record, where rows have no code and share a name."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from itertools import permutations

from planning.formats.sheets.records.contents import Record

# How much a row, by its index, would change the stored record of a code.
Changes = Callable[[int, str], int]

# Every pairing is tried. A larger group is matched in the order of the sheet.
_LARGEST_GROUP = 6
# Taking someone in from another scenario weighs more than any change of terms.
_WEIGHTS = {"takes_part": 100}


def pair_up(rows: Sequence[int], codes: Sequence[str], changes: Changes) -> dict[int, str]:
    """As many pairs as can be made, so that the least changes."""
    size = max(len(rows), len(codes))
    if not 1 < size <= _LARGEST_GROUP:
        return dict(zip(rows, codes, strict=False))
    costs = {(row, code): changes(row, code) for row in rows for code in codes}
    count = min(len(rows), len(codes))
    if len(rows) > count:
        pairings = (dict(zip(chosen, codes, strict=True)) for chosen in permutations(rows, count))
    else:
        pairings = (dict(zip(rows, chosen, strict=True)) for chosen in permutations(codes, count))
    return min(pairings, key=lambda pairs: sum(costs[pair] for pair in pairs.items()))


def count_changes(before: Record, after: Record) -> int:
    names = (field.name for field in fields(before))
    return sum(_WEIGHTS.get(name, 1) for name in names if getattr(before, name) != getattr(after, name))
