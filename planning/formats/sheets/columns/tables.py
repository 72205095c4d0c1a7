"""Finds the header of a sheet, what the sheet holds, and which column is which."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from planning.formats.sheets.columns.fields import FIELDS, NUMBER_TITLES, SHEET_NAMES, TITLES, SheetKind, field_of
from planning.formats.sheets.columns.matches import LEAVE_OUT, Matches
from planning.formats.sheets.columns.words import WEEKDAYS, has_french_days, with_mardi
from planning.formats.sheets.files.grids import CellGrid
from planning.formats.sheets.findings import column_letter
from planning.formats.sheets.text import Cell, code_key, is_blank, text_of
from planning.formats.text import fold

_ROWS_SEARCHED = 30
_COLUMNS_SEARCHED = 120
_LOCATION = frozenset({"postcode", "address", "lat", "lx"})
_SCHOOL_LOCATION = frozenset(f"{whose}_{field}" for whose in ("school", "place") for field in _LOCATION)
_CLOCK_TIME = re.compile(r"\d\d?[:uh](\d\d(:00)?)?")
_WHO = frozenset({"code", "name", "last_name", "first_name"})


class SheetColumn(NamedTuple):
    number: int  # from 0
    title: str
    key: str  # under which a match is remembered
    field: str | None  # None: not recognised; LEAVE_OUT: she said so

    @property
    def letter(self) -> str:
        return column_letter(self.number)


@dataclass(frozen=True)
class SheetTable:
    grid: CellGrid
    kind: SheetKind | None  # None: not one of ours, or left out
    header: int
    columns: tuple[SheetColumn, ...]
    signature: str

    @property
    def fields(self) -> dict[str, SheetColumn]:
        return {column.field: column for column in self.columns if column.field}

    @property
    def is_flat(self) -> bool:
        """A list of pupils that also says where their schools are or who teaches them."""
        return self.kind == SheetKind.PUPILS and not self.fields.keys().isdisjoint({"assistant", *_SCHOOL_LOCATION})


def find_table(grid: CellGrid, matches: Matches, is_wanted: bool = True) -> SheetTable:
    """A sheet that is not wanted gets a kind only if the planner gave it one."""
    top = [[text_of(cell) for cell in row[:_COLUMNS_SEARCHED]] for row in grid.rows[:_ROWS_SEARCHED]]
    fullest = _fullest_row(grid.rows[:_ROWS_SEARCHED])
    signature = hashlib.sha256(" ".join([_bare_name(grid), *map(fold, top[fullest])]).encode()).hexdigest()
    titles = TITLES | {key for _, key in matches.columns} if matches.columns else TITLES
    headers = [
        at
        for at, row in enumerate(top)
        if any(fold(re.sub(r"[(\[].*", "", cell)) in titles or fold(cell)[:80] in titles for cell in row)
    ]
    tables = {kind: _as_kind(grid, top, kind, matches, [fullest, *headers], signature) for kind in SheetKind}
    if signature in matches.sheets:
        kind = SheetKind(matches.sheets[signature]) if matches.sheets[signature] else None
    else:
        kind = _recognise(grid, tables) if is_wanted else None
    if kind:
        return tables[kind]
    columns = tuple(SheetColumn(index, title, "", None) for index, title in enumerate(top[fullest]) if title)
    return SheetTable(grid, None, fullest, columns, signature)


def _fullest_row(rows: Sequence[Sequence[Cell]]) -> int:
    """The first row that is about as full as any: the header, if we know none of its titles."""
    counts = [sum(not is_blank(cell) for cell in row) for row in rows]
    return next(index for index, count in enumerate(counts) if count >= min(0.7 * max(counts), max(counts) - 0.5))


def _bare_name(grid: CellGrid) -> str:
    return fold(re.sub(r"\d", "", grid.name))


def _as_kind(
    grid: CellGrid, top: list[list[str]], kind: SheetKind, matches: Matches, headers: list[int], signature: str
) -> SheetTable:
    """`headers` are the rows that may be the header. The first is taken where no row has two titles that we know."""
    if kind == SheetKind.DISTANCES:
        header = _distance_header(top)
        return SheetTable(grid, kind, headers[0] if header is None else header, (), signature)
    candidates = [
        (at, _columns(kind, top[at], above, matches)) for at in headers[1:] for above in [[], *top[max(at - 1, 0) : at]]
    ]
    known = [len({column.field for column in columns if column.field}) for _, columns in candidates]
    header, columns = (
        candidates[known.index(max(known))]
        if max(known, default=0) > 1
        else (headers[0], _columns(kind, top[headers[0]], [], matches))
    )
    # "From" and "until" over times of day are about a visit, not about the weeks of a support.
    timed = {at for row in top[header + 1 :] for at, cell in enumerate(row) if _CLOCK_TIME.fullmatch(cell)}
    columns = tuple(
        one._replace(field=None) if one.field in ("starts_on", "ends_on") and one.number in timed else one
        for one in columns
    )
    return SheetTable(grid, kind, header, columns, signature)


def _columns(kind: SheetKind, titles: list[str], above: list[str], matches: Matches) -> tuple[SheetColumn, ...]:
    """A title `above` belongs to the columns up to the next, and stands alone where there is none below it."""
    seen: Counter[str] = Counter()
    ranked: list[tuple[int, SheetColumn]] = []
    group = ""
    spell = with_mardi if has_french_days(titles) else str
    for index, (own, upper) in enumerate(zip_longest(titles, above, fillvalue="")):
        group = upper or group
        if not (title := own or upper):
            continue
        word = fold(title)
        seen[word] += 1
        key = word[:80] + (f"#{seen[word]}" if seen[word] > 1 else "")
        in_group = group and own and field_of(kind, f"{group} {spell(own)}")
        rank, field = in_group or field_of(kind, spell(title)) or (0, None)
        before = ranked[-1][1].field if ranked else None
        if before and before.endswith("street") and word in NUMBER_TITLES:
            field = before.replace("street", "house_number")
        if (chosen := matches.columns.get((kind, key))) == LEAVE_OUT or chosen in FIELDS[kind]:
            rank, field = -1, chosen
        ranked.append((0 if field == "home" else rank, SheetColumn(index, title, key, field)))
    best = {column.field: rank for rank, column in sorted(ranked, key=lambda item: -item[0])}
    # Without a column for the name, the code is what someone is called. In a plan it is the surer of the two.
    renamed: dict[str | None, str | None] = {}
    for who in ("assistant", "pupil"):
        if (other := f"{who}_code") in best and (who not in best or kind == SheetKind.PLAN):
            renamed |= {other: who, who: None}
    if not best.keys() & {"assistant", "assistant_code"}:
        renamed["assistant_last_name" if "assistant_last_name" in best else "assistant_first_name"] = "assistant"
    return tuple(
        column._replace(field=None if rank > best[column.field] else renamed.get(column.field, column.field))
        if column.field
        else column
        for rank, column in ranked
    )


def _distance_header(top: list[list[str]]) -> int | None:
    """The row whose labels come back down the first column."""
    for index, row in enumerate(top):
        below = [cell for later in top[index + 1 :] if (cell := next(filter(None, later), ""))]
        across = {code_key(cell) for cell in row if cell}
        shared = across & set(map(code_key, below))
        if len(shared) >= max(2, 0.6 * min(len(below), len(across) - 1)) and len(across) >= 0.6 * len(below):
            return index
    return None


def _recognise(grid: CellGrid, tables: dict[SheetKind, SheetTable]) -> SheetKind | None:
    """Telling headers outweigh the sheet's name, and its name outweighs headers that several kinds share."""
    fields = {kind: set(table.fields) for kind, table in tables.items()}
    words = set(map(fold, re.split(r"[\W\d_]+", grid.name)))
    named = [kind for kind, names in SHEET_NAMES.items() if _bare_name(grid) in names.keys]
    hinted = named or [kind for kind, names in SHEET_NAMES.items() if words & set(names.keys) and len(fields[kind]) > 1]
    signs_of_pupils = fields[SheetKind.PUPILS] & {"need", "visits", "hours", "week_hours", "assistant"}
    if named == [SheetKind.SCHOOLS] and len(signs_of_pupils) < 2:
        return SheetKind.SCHOOLS
    if telling := _telling_kinds(fields):
        return next((kind for kind in hinted if kind in telling), telling[0])
    if hinted := [kind for kind in hinted if kind not in (SheetKind.SETTINGS, SheetKind.CLASSES, SheetKind.MEETINGS)]:
        return hinted[0]
    if (len(signs_of_pupils) > 1 or "pupil" in fields[SheetKind.PLAN]) and "school" in fields[SheetKind.PUPILS]:
        return SheetKind.PUPILS
    schools = fields[SheetKind.SCHOOLS]
    if "name" in schools and schools & _LOCATION:
        return SheetKind.SCHOOLS
    if fields[SheetKind.PLAN] >= {"assistant", "pupil"}:
        return SheetKind.PLAN
    whole_top = [[text_of(cell) for cell in row] for row in grid.rows[:_ROWS_SEARCHED]]
    return None if _distance_header(whole_top) is None else SheetKind.DISTANCES


def _telling_kinds(fields: dict[SheetKind, set[str]]) -> list[SheetKind]:
    pupils, assistants, plan = fields[SheetKind.PUPILS], fields[SheetKind.ASSISTANTS], fields[SheetKind.PLAN]
    has_school = bool(pupils & {"school", "school_code"})
    is_flat = has_school and bool(pupils & _SCHOOL_LOCATION)
    has_week = len(assistants & WEEKDAYS.keys()) > 2
    has_home_and_skills = assistants & _LOCATION and assistants & {"levels", "needs", "diploma", "pairs"}
    tests = {
        SheetKind.CAMPUSES: fields[SheetKind.CAMPUSES] >= {"school_number", "campus_number"},
        SheetKind.SETTINGS: fields[SheetKind.SETTINGS] >= {"setting", "value"},
        SheetKind.CLASSES: len(fields[SheetKind.CLASSES]) == 3 and not pupils & _WHO,
        SheetKind.MEETINGS: fields[SheetKind.MEETINGS] >= {"assistants", "day", "start"}
        and not ("pupil" in plan or pupils & {"level", "need", "visits", "hours", "class_name", *_SCHOOL_LOCATION}),
        SheetKind.PUPILS: has_school
        and pupils & _WHO
        and pupils & {"level", "need", "visits", "hours", "week_hours", "assistant"}
        and not plan >= {"assistant", "pupil", "order"},
        SheetKind.PLAN: plan >= {"assistant", "pupil"} and ("order" in plan or ("day" in plan and not is_flat)),
        SheetKind.ASSISTANTS: assistants & _WHO and (has_week or (has_home_and_skills and not has_school)),
    }
    return [kind for kind, holds in tests.items() if holds]
