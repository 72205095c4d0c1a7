"""Finds the header of a sheet, what the sheet holds, and which column is which."""

import hashlib
import re
from collections import Counter
from itertools import product, zip_longest
from typing import NamedTuple

from planning.formats.grammar import DAY_NUMBERS, is_french, with_mardi
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.grids import find_grids
from planning.formats.sheets.text import WEEKDAYS, code_key, column_letter, is_blank, text_of
from planning.formats.text import fold
from planning.imports.columns import MODELS, SHEET_NAMES, WORDS, SheetKind, column_for, columns_of
from planning.imports.findings import Answers, Slot

WHO = ("name", "code", "last_name", "first_name")
# A sheet may have several columns of these.
REPEATED = ("not_during", "note", "home", "birth", "free_days", "contact_name", "contact_email", "contact_phone")
_ROWS_SEARCHED = 30
_COLUMNS_SEARCHED = 120
_LOCATION = frozenset({"postcode", "address", "lat", "lx"})
_SCHOOL_LOCATION = frozenset(f"{whose}_{key}" for whose in ("school", "place") for key in _LOCATION)
_CLOCK_TIME = re.compile(r"\d\d?[:uh](\d\d(:00)?)?")
WAITING = re.compile(r"wacht|waiting|attente|aanmeldingen|referrals", re.I)


class Heading(NamedTuple):
    """A column of her sheet."""

    number: int  # from 0
    title: str
    name: str  # under which her answers about it are remembered
    key: str | None  # of our column. None: not recognised; "": she left it out

    @property
    def letter(self) -> str:
        return column_letter(self.number)


class SheetTable(NamedTuple):
    sheet: RawSheet
    kind: SheetKind | None  # None: not one of ours, or left out
    header: int
    headings: tuple[Heading, ...]
    slot: Slot  # for her word on what it holds

    @property
    def by_key(self) -> dict[str, Heading]:
        """A repeated column is there as "note", "note#F" and so on."""
        found: dict[str, Heading] = {}
        for one in self.headings:
            if one.key:
                found[f"{one.key}#{one.letter}" if one.key in found else one.key] = one
        return found

    @property
    def is_flat(self) -> bool:
        """Whether it is a list of pupils that also says where their schools are or who teaches them."""
        return self.kind == SheetKind.PUPILS and not self.by_key.keys().isdisjoint({"assistant", *_SCHOOL_LOCATION})

    @property
    def is_waiting_list(self) -> bool:
        return self.kind == SheetKind.PUPILS and bool(WAITING.search(self.sheet.name))

    def texts(self, heading: Heading, most: int = 200) -> list[str]:
        """The first cells below a heading that hold something."""
        rows = self.sheet.rows[self.header + 1 : self.header + 1 + most]
        return [text for row in rows if heading.number < len(row) and (text := text_of(row[heading.number]))]


def find_table(sheet: RawSheet, answers: Answers) -> SheetTable:
    """A hidden sheet gets a kind only if the planner gave it one."""
    top = [[text_of(cell) for cell in row[:_COLUMNS_SEARCHED]] for row in sheet.rows[:_ROWS_SEARCHED]]
    counts = [sum(not is_blank(cell) for cell in row) for row in sheet.rows[:_ROWS_SEARCHED]]
    # The first row that is about as full as any is the header, if we know none of its titles.
    fullest = next(at for at, count in enumerate(counts) if count >= min(0.7 * max(counts), max(counts) - 0.5))
    slot = ("sheet", "", hashlib.sha256(" ".join([_bare_name(sheet), *map(fold, top[fullest])]).encode()).hexdigest())
    unknown = tuple(Heading(at, title, "", None) for at, title in enumerate(top[fullest]) if title)
    table, told = SheetTable(sheet, None, fullest, unknown, slot), answers.get(slot)
    if told == "" or (told is None and sheet.is_hidden):
        return table
    if told == SheetKind.GRID or (told is None and _is_timetable(sheet, top)):
        return table._replace(kind=SheetKind.GRID, headings=())
    matched = {name for what, _among, name in answers if what == "column"}
    known = [
        at
        for at, row in enumerate(top)
        if any(fold(cell)[:80] in matched or any(column_for(kind, cell) for kind in SheetKind) for cell in row if cell)
    ]
    tables = {kind: _as_kind(table, top, kind, answers, known) for kind in SheetKind}
    kind = SheetKind(told) if told else _recognise(sheet, tables)
    return tables[kind] if kind else table


def _is_timetable(sheet: RawSheet, top: list[list[str]]) -> bool:
    """A list may have weekdays and times too. Its header names a person, or has several other titles that we know."""
    for row, kind in product(top, MODELS):
        keys = {found[1] for cell in row if cell and (found := column_for(kind, cell))}
        has_days = len({*map(fold, row)} & DAY_NUMBERS.keys()) > 1
        if keys & {*WHO, "school"} if has_days else len(keys) > 2:
            return False
    return bool(find_grids(sheet.rows))


def _bare_name(sheet: RawSheet) -> str:
    return fold(re.sub(r"\d", "", sheet.name))


def _as_kind(
    table: SheetTable, top: list[list[str]], kind: SheetKind, answers: Answers, known: list[int]
) -> SheetTable:
    """The header is that one of the `known` rows, alone or with the row above, which has most titles of this kind."""
    if kind == SheetKind.DISTANCES:
        header = _distance_header(top)
        return table._replace(kind=kind, header=table.header if header is None else header, headings=())
    tried = [
        (at, _headings(kind, top[at], above, answers)) for at in known for above in [[], *top[max(at - 1, 0) : at]]
    ]
    counts = [len({one.key for one in headings if one.key}) for _, headings in tried]
    if max(counts, default=0) > 1:
        header, headings = tried[counts.index(max(counts))]
    else:
        header, headings = table.header, _headings(kind, top[table.header], [], answers)
    # "From" and "until" over times of day are about a visit, not about the weeks of a support.
    timed = {at for row in top[header + 1 :] for at, cell in enumerate(row) if _CLOCK_TIME.fullmatch(cell)}
    headings = tuple(
        one._replace(key=None) if one.key in ("starts_on", "ends_on") and one.number in timed else one
        for one in headings
    )
    return table._replace(kind=kind, header=header, headings=headings)


def _headings(kind: SheetKind, titles: list[str], above: list[str], answers: Answers) -> tuple[Heading, ...]:
    """A title `above` belongs to the columns up to the next, and stands alone where there is none below it."""
    seen: Counter[str] = Counter()
    ranked: list[tuple[int, Heading]] = []
    group = ""
    spell = with_mardi if is_french(titles) else str
    for index, (own, upper) in enumerate(zip_longest(titles, above, fillvalue="")):
        group = upper or group
        if not (title := own or upper):
            continue
        word = fold(title)
        seen[word] += 1
        name = word[:80] + (f"#{seen[word]}" if seen[word] > 1 else "")
        in_group = group and own and column_for(kind, f"{group} {spell(own)}")
        rank, key = in_group or column_for(kind, spell(title)) or (0, None)
        before = ranked[-1][1].key if ranked else None
        if before and before.endswith("street") and word in WORDS["number"].keys:
            key = before.replace("street", "house_number")
        if (chosen := answers.get(("column", kind, name))) == "" or chosen in columns_of(kind):
            rank, key = -1, chosen
        ranked.append((0 if key in REPEATED else rank, Heading(index, title, name, key)))
    best = {heading.key: rank for rank, heading in sorted(ranked, key=lambda item: -item[0])}
    # Without a column for the name, the code is what someone is called. In a plan it is the surer of the two.
    renamed: dict[str | None, str | None] = {}
    for who in ("assistant", "pupil"):
        if (other := f"{who}_code") in best and (who not in best or kind == SheetKind.PLAN):
            renamed |= {other: who, who: None}
    if not best.keys() & {"assistant", "assistant_code"}:
        renamed["assistant_last_name" if "assistant_last_name" in best else "assistant_first_name"] = "assistant"
    return tuple(
        one._replace(key=None if rank > best[one.key] else renamed.get(one.key, one.key)) if one.key else one
        for rank, one in ranked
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


def _recognise(sheet: RawSheet, tables: dict[SheetKind, SheetTable]) -> SheetKind | None:
    """Telling headers outweigh the sheet's name, and its name outweighs headers that several kinds share."""
    keys = {kind: set(table.by_key) for kind, table in tables.items()}
    words = set(map(fold, re.split(r"[\W\d_]+", sheet.name)))
    named = [kind for kind, names in SHEET_NAMES.items() if _bare_name(sheet) in names.keys]
    hinted = named or [
        kind for kind, names in reversed(SHEET_NAMES.items()) if words & set(names.keys) and len(keys[kind]) > 1
    ]
    pupils, schools = keys[SheetKind.PUPILS], keys[SheetKind.SCHOOLS]
    signs_of_pupils = pupils & {"need", "visits", "hours", "week_hours", "assistant"}
    if named == [SheetKind.SCHOOLS] and len(signs_of_pupils) < 2:
        return SheetKind.SCHOOLS
    if telling := _telling_kinds(keys):
        return next((kind for kind in hinted if kind in telling), telling[0])
    if hinted := [kind for kind in hinted if kind in ("plan", "distances", "pupils", "assistants", "schools")]:
        return hinted[0]
    if (
        len(signs_of_pupils) > 1 or "pupil" in keys[SheetKind.PLAN] or WAITING.search(sheet.name)
    ) and "school" in pupils:
        return SheetKind.PUPILS
    if "name" in schools and schools & _LOCATION:
        return SheetKind.SCHOOLS
    if keys[SheetKind.PLAN] >= {"assistant", "pupil"}:
        return SheetKind.PLAN
    whole_top = [[text_of(cell) for cell in row] for row in sheet.rows[:_ROWS_SEARCHED]]
    return None if _distance_header(whole_top) is None else SheetKind.DISTANCES


def _telling_kinds(keys: dict[SheetKind, set[str]]) -> list[SheetKind]:
    pupils, assistants, plan = keys[SheetKind.PUPILS], keys[SheetKind.ASSISTANTS], keys[SheetKind.PLAN]
    has_school = bool(pupils & {"school", "school_code"})
    is_flat = has_school and bool(pupils & _SCHOOL_LOCATION)
    has_terms = assistants & _LOCATION and assistants & {"levels", "needs", "diploma", "pairs", "max_week_hours"}
    tests = {
        SheetKind.CAMPUSES: keys[SheetKind.CAMPUSES] >= {"school_number", "campus_number"},
        SheetKind.SETTINGS: keys[SheetKind.SETTINGS] >= {"setting", "value"},
        SheetKind.CONTACTS: keys[SheetKind.CONTACTS] >= {"school", "role", "name"},
        SheetKind.CLASSES: len(keys[SheetKind.CLASSES]) == 3 and not pupils & {*WHO},
        SheetKind.MEETINGS: keys[SheetKind.MEETINGS] >= {"assistants", "day", "start"}
        and not ("pupil" in plan or pupils & {"level", "need", "visits", "hours", "class_name", *_SCHOOL_LOCATION}),
        SheetKind.PUPILS: has_school
        and pupils & {*WHO}
        and pupils & {"level", "need", "visits", "hours", "week_hours", "assistant"}
        and not plan >= {"assistant", "pupil", "order"},
        SheetKind.PLAN: plan >= {"assistant", "pupil"} and ("order" in plan or ("day" in plan and not is_flat)),
        SheetKind.ASSISTANTS: assistants & {*WHO}
        and (len(assistants & WEEKDAYS.keys()) > 2 or (has_terms and not has_school)),
    }
    return [kind for kind, holds in tests.items() if holds]
