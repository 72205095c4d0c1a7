"""Who is meant: finds records by code or by name, and gives each row of a sheet its code."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import count
from typing import NamedTuple

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contents import Record
from planning.formats.sheets.records.namesakes import Changes, pair_up
from planning.formats.sheets.text import code_key, name_key

# Each suggestion reads the whole list, so their number must not grow with the file.
_MOST_SUGGESTIONS = 20
_FIRST_CODES = {"assistant": "T{:02}", "school": "S{:03}", "pupil": "P{:03}"}


class Directory:
    def __init__(self, kind: str, records: Iterable[Record]) -> None:
        self._kind = kind
        self._names: dict[str, str] = {}
        self._by_code: dict[str, list[str]] = defaultdict(list)
        self._by_name: dict[str, list[str]] = defaultdict(list)
        self._suggestions: dict[str, str] = {}
        for record in records:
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
            raise UnreadableError(f"unknown_{self._kind}", value=text, suggestion=self.suggestion(text))
        return found[0]

    def suggestion(self, text: str) -> str:
        if text not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            close = get_close_matches(text[:200], [*self._names, *self._names.values()], n=1, cutoff=0.74)
            self._suggestions[text] = close[0] if close else ""
        return self._suggestions.get(text, "")


class Claim(NamedTuple):
    """A row, and what to recognise it by if it has no code: the surest key first."""

    row: Row
    keys: Sequence[Hashable]


def assign_codes(
    kind: str,
    claims: Sequence[Claim],
    stored: Mapping[str, Record],
    stored_keys: Mapping[str, Sequence[Hashable]],
    changes: Changes,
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
    fresh = fresh_codes(kind, {code_key(code) for code in (*taken, *stored)})
    return [code or next(fresh) for code in codes]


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


def fresh_codes(kind: str, taken: set[str]) -> Iterator[str]:
    return (code for number in count(1) if code_key(code := _FIRST_CODES[kind].format(number)) not in taken)
