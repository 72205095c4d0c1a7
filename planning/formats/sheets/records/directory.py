"""Who is meant: finds records by code or by name, and gives each row of a sheet its code."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from itertools import count, product
from typing import NamedTuple

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contents import Record
from planning.formats.sheets.text import code_key, name_key
from planning.formats.text import fold

# Each suggestion reads the whole list, so their number must not grow with the file.
_MOST_SUGGESTIONS = 20
_FIRST_CODES = {"assistant": "T{:02}", "school": "S{:03}", "pupil": "P{:03}", "row": "new {}"}
# A larger crowd of namesakes is matched in the order of the sheet.
_MOST_PAIRS = 100

# How much a row, by its index, would change the stored record of a code.
Cost = Callable[[int, str], int]


class Directory:
    def __init__(self, kind: str, records: Iterable[Record]) -> None:
        self._kind = kind
        self._names: dict[str, str] = {}
        self._by_code: dict[str, list[str]] = defaultdict(list)
        self._by_name: dict[str, list[str]] = defaultdict(list)
        self._suggestions: dict[str, list[str]] = {}
        for record in {record.code: record for record in records}.values():
            self._names[record.code] = record.name
            self._by_code[code_key(record.code)].append(record.code)
            self._by_name[name_key(record.name)].append(record.code)

    def with_code(self, text: str) -> list[str]:
        return [text] if text in self._names else self._by_code.get(code_key(text), [])

    def candidates(self, text: str) -> list[str]:
        return self.with_code(text) or self._by_name.get(name_key(text), [])

    def knows(self, text: str) -> bool:
        return bool(self.candidates(text))

    def find(self, text: str) -> str:
        found = self.candidates(text)
        if len(found) > 1:
            raise UnreadableError("ambiguous", value=text, codes=", ".join(found[:5]))
        if not found:
            choices = self._lookalikes(text)
            raise UnreadableError(f"unknown_{self._kind}", choices, value=text)
        return found[0]

    def _lookalikes(self, text: str) -> list[str]:
        if text not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            twins = [name for name in self._names.values() if are_twins(text, name)]
            self._suggestions[text] = twins[:5] or get_close_matches(text[:200], self._names.values(), n=1, cutoff=0.74)
        return self._suggestions.get(text, [])


def are_twins(first: str, second: str) -> bool:
    """Whether they differ only by initials, abbreviations or a slip of the hand, in whatever order of words."""
    ours, theirs = ({fold(word) for word in re.findall(r"\d+|[^\W\d]+", text[:200])} for text in (first, second))
    ours, theirs = ours - theirs, theirs - ours
    if any(map(str.isdigit, ours | theirs)) or len(ours) != len(theirs) or len(ours) > 2:
        return fold(first) == fold(second)
    return all(any(_is_near(word, other) for other in theirs) for word in ours)


def _is_near(word: str, other: str) -> bool:
    short, long = sorted((word, other), key=len)
    if long.startswith(short) or (short, long[0], long[-1]) == ("st", "s", "t"):
        return True
    slips = [{text, *(text[:cut] + text[cut + 1 :] for cut in range(len(text)))} for text in (short, long)]
    return len(short) > 3 and not slips[0].isdisjoint(slips[1])


class RowKeys(NamedTuple):
    """A row, and what to recognise it by if it has no code: the surest key first."""

    row: Row
    keys: Sequence[Hashable]


def assign_codes(
    kind: str,
    claims: Sequence[RowKeys],
    stored: Mapping[str, Record],
    stored_keys: Mapping[str, Sequence[Hashable]],
    changes: Cost,
) -> list[str]:
    """A row's own code, else that of a stored record that it resembles, else a new one."""
    codes = _given_codes([claim.row for claim in claims], Directory(kind, stored.values()))
    taken = set(codes)
    for level in range(len(claims[0].keys) if claims else 0):
        free: dict[Hashable, list[str]] = defaultdict(list)
        for code, keys in stored_keys.items():
            if code not in taken:
                free[keys[level]].append(code)
        waiting: dict[Hashable, list[int]] = defaultdict(list)
        for index, claim in enumerate(claims):
            if not codes[index]:
                waiting[claim.keys[level]].append(index)
        for key, indexes in waiting.items():
            for index, code in pair_up(indexes, free[key], changes).items():
                codes[index] = code
                taken.add(code)
    fresh = _fresh_codes(kind, {code_key(code) for code in (*taken, *stored)})
    return [code or next(fresh) for code in codes]


def pair_up(rows: Sequence[int], codes: Sequence[str], changes: Cost) -> dict[int, str]:
    """As many pairs as can be made, those that change least first."""
    if not 1 < len(rows) * len(codes) <= _MOST_PAIRS:
        return dict(zip(rows, codes, strict=False))
    pairs: dict[int, str] = {}
    for row, code in sorted(product(rows, codes), key=lambda pair: changes(*pair)):
        if row not in pairs and code not in pairs.values():
            pairs[row] = code
    return pairs


def count_changes(before: Record, after: Record) -> int:
    """Taking someone in from another scenario weighs more than any change of terms."""
    changed = [one.name for one in fields(before) if getattr(before, one.name) != getattr(after, one.name)]
    return len(changed) + 100 * ("takes_part" in changed)


def _given_codes(rows: Sequence[Row], stored: Directory) -> list[str]:
    codes = []
    first_rows: dict[Hashable, Row] = {}
    for row in rows:
        code = row.read("code", values.short(40), "")
        known = stored.with_code(code) if code else []
        if code and (first := first_rows.setdefault(tuple(known) or code_key(code), row)) is not row:
            row.error("code_twice", "code", value=code, first=first.number)
        codes.append(known[0] if len(known) == 1 else code)
    return codes


def _fresh_codes(kind: str, taken: set[str]) -> Iterator[str]:
    return (code for number in count(1) if code_key(code := _FIRST_CODES[kind].format(number)) not in taken)
