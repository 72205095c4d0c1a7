"""The sheets that TAARP knows and their columns, and how a sheet of an upload is recognised as one of them.

Every field of a sheet's models is a column, read and written by its type, and titled by its name. titles.toml adds
shorter and other titles, and the columns that say something about several fields.
"""

import hashlib
import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import Model, TextChoices
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from xlsxwriter.utility import xl_col_to_name

from planning.formats.grammar import ACTIVITIES, DAY_NUMBERS, DAY_WORDS, is_french, with_mardi
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.grids import find_grids
from planning.formats.sheets.values import DAY_TITLES, WEEKDAYS, Word, code_key, is_blank, text_at, text_of
from planning.formats.text import fold
from planning.models import (
    Assistant,
    AssistantTerms,
    Contact,
    Enrolment,
    Meeting,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    SchoolClass,
)

WHO = ("name", "code", "last_name", "first_name")
# A sheet may have several columns of these.
REPEATED = ("not_during", "note", "home", "birth", "free_days", "contact_name", "contact_email", "contact_phone")
_Texts = list[list[str]]
_ROWS_SEARCHED = 30
_COLUMNS_SEARCHED = 120
_LOCATION = frozenset({"postcode", "address", "lat", "lx"})
_SCHOOL_LOCATION = frozenset(f"{whose}_{key}" for whose in ("school", "place") for key in _LOCATION)
_CLOCK_TIME = re.compile(r"\d\d?[:uh](\d\d(:00)?)?")
WAITING = re.compile(r"wacht|waiting|attente|aanmeldingen|referrals", re.I)


# What, among and key, as in the Match model. The planner's answer is stored under it.
AnswerSlot = tuple[str, str, str]
Answers = Mapping[AnswerSlot, str]


class SheetKind(TextChoices):
    PUPILS = "pupils", _("Pupils")
    ASSISTANTS = "assistants", _("Assistants")
    SCHOOLS = "schools", _("Schools")
    CLASSES = "classes", _("Classes")
    MEETINGS = "meetings", _("Meetings")
    CONTACTS = "contacts", _("Contacts")
    PLAN = "plan", _("Hand-made plan")
    GRID = "grid", _("Timetable")
    DISTANCES = "distances", _("Distances")
    SETTINGS = "settings", _("Settings")
    CAMPUSES = "campuses", _("Campus list")


# The models that one row of a sheet fills. The last has one row for each of the sheet's.
MODELS: dict[SheetKind, tuple[type[Model], ...]] = {
    SheetKind.ASSISTANTS: (Assistant, AssistantTerms),
    SheetKind.SCHOOLS: (School,),
    SheetKind.PUPILS: (Pupil, Enrolment, PupilTerms),
    SheetKind.CLASSES: (SchoolClass,),
    SheetKind.MEETINGS: (Meeting,),
}
# These follow from other columns, or from the row itself.
_NO_COLUMN = {
    *("scenario", "assistant", "pupil", "enrolment", "position_source", "precision", "is_position_stale"),
    *("split", "every_other_week", "qualifications", "is_for_all", "Meeting.team", "AssistantTerms.hours"),
    *("Scenario.name", "Scenario.starts_on", "Scenario.inherited_plan"),
}
PLACE_KEYS = ("street", "postcode", "town", "lat", "lon", "house_number", "address", "country")
READ_ME = Word("Read me|Lees mij|Lisez-moi")
_TITLES = tomllib.loads(Path(__file__).with_name("titles.toml").read_text(encoding="utf-8"))
WORDS = {name: Word(text) for name, text in _TITLES["words"].items()} | {
    name: Word(f"{'|'.join(title.written)}|{','.join([*title.keys, *others.split()])}")
    for name, title, others in zip(WEEKDAYS, DAY_TITLES, DAY_WORDS, strict=True)
}


class SheetColumn(NamedTuple):
    key: str
    title: Word
    use: str = "filled"  # or "always" or "read", as in titles.toml
    field: Any = None

    @property
    def label(self) -> str:
        """The title for use outside a sheet, where "hours" alone would be unclear."""
        return str(self.field.verbose_name if self.field is PupilTerms._meta.get_field("hours") else self.title)


def _word(text: str, owner: str = "") -> Word:
    """Reads a value of titles.toml. On its owner's sheet, a title may name the owner."""
    first, *rest = text.split("|")
    base, others = (WORDS[first[1:]], rest) if first.startswith("@") else (Word("|".join([first, *rest[:2]])), rest[2:])
    word = Word("|".join(base.written))
    word.keys = [*base.keys, *(_joined(_spellings(owner), base.keys) if owner else ())]
    word.keys += (title for item in "".join(others).split(",") if item for title in _spellings(item.strip()))
    return word


def _spellings(item: str) -> list[str]:
    if "*" in item:
        return _joined(*map(_spellings, item.split("*")))
    if item in ("@place", "@activities"):
        return [title for key in PLACE_KEYS for title in WORDS[key].keys] if item == "@place" else ACTIVITIES.split()
    return WORDS[item[1:]].keys if item.startswith("@") else [fold(item)]


def _joined(owners: Sequence[str], things: Sequence[str]) -> list[str]:
    """Titles such as "school address", "adres school" and "adresse de l'école"."""
    forms = ("{0}{1}", "{0}s{1}", *(f"{{1}}{link}{{0}}" for link in ("", "vande", "van", "ofthe", "del", "de")))
    return [form.format(owner, thing) for owner in owners for thing in things for form in forms]


def _with_fields(name: str, models: Sequence[type[Model]]) -> dict[str, SheetColumn]:
    section = _TITLES.get(name, {})
    titled = ((key, text, use) for use in ("always", "filled", "read") for key, text in section.get(use, {}).items())
    columns = {key: SheetColumn(key, _word(text, section.get("owner", "")), use) for key, text, use in titled}
    for field in (one for model in models for one in (*model._meta.concrete_fields, *model._meta.many_to_many)):
        labels = {field.name, f"{field.model.__name__}.{field.name}"}
        if (field.editable or field.name == "is_office") and not (field.primary_key or labels & _NO_COLUMN):
            own = Word("|".join(translation.override(code)(str)(field.verbose_name) for code in ("en", "nl", "fr")))
            columns[field.name] = columns.get(field.name, SheetColumn(field.name, own))._replace(field=field)
            columns[field.name].title.keys += own.keys
    return columns


@cache
def columns_of(kind: SheetKind) -> dict[str, SheetColumn]:
    return _with_fields(kind, [Contact] if kind == SheetKind.CONTACTS else MODELS.get(kind, ()))


@cache
def scenario_settings() -> dict[str, SheetColumn]:
    """The scenario's own fields, which are rows of the Settings sheet."""
    return _with_fields("scenario", [Scenario])


@cache
def _by_title(kind: SheetKind) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for column in columns_of(kind).values():
        for rank, title in enumerate(column.title.keys):
            found.setdefault(title, (rank, column.key))
    return found


def _column_for(kind: SheetKind, title: str) -> tuple[int, str] | None:
    """The title's rank among those of its column, and that column. What follows a bracket or a slash may be dropped."""
    known = _by_title(kind)
    return known.get(fold(title)) or known.get(fold(re.sub(r"[(\[].*| / .*", "", title)))


SHEET_NAMES = {SheetKind(name): _word(section["names"]) for name, section in _TITLES.items() if "names" in section}


class Heading(NamedTuple):
    """A column of an uploaded sheet."""

    number: int  # from 0, or -1 for a column that the sheet lacks and the planner fills in
    title: str
    name: str  # under which answers about it are remembered
    key: str | None  # of our column. None: not recognised; "": left out

    @property
    def letter(self) -> str:
        return xl_col_to_name(self.number) if self.number >= 0 else ""


class SheetTable(NamedTuple):
    sheet: RawSheet
    kind: SheetKind | None  # None: not one of ours, or left out
    header: int
    headings: tuple[Heading, ...]
    slot: AnswerSlot  # for the planner's word on what it holds

    @property
    def columns(self) -> dict[str, SheetColumn]:
        return columns_of(self.kind) if self.kind else {}

    @property
    def by_key(self) -> dict[str, Heading]:
        """The recognised headings. A repeated column has the keys "note", "note#F" and so on."""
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
        return [text for row in rows if (text := text_at(row, heading.number))]

    def with_keys(self, keys: Mapping[Heading, str | None]) -> "SheetTable":
        return self._replace(headings=tuple(one._replace(key=keys.get(one, one.key)) for one in self.headings))


def find_table(sheet: RawSheet, answers: Answers) -> SheetTable:
    """Finds what a sheet holds, and its header. A hidden sheet gets a kind only if the planner gave it one."""
    top = [[text_of(cell) for cell in row[:_COLUMNS_SEARCHED]] for row in sheet.rows[:_ROWS_SEARCHED]]
    counts = [sum(not is_blank(cell) for cell in row) for row in sheet.rows[:_ROWS_SEARCHED]]
    # The first row that is about as full as any is the header, if we know none of its titles.
    fullest = next(at for at, count in enumerate(counts) if count >= min(0.7 * max(counts), max(counts) - 0.5))
    slot = ("sheet", "", hashlib.sha256(" ".join([sheet.bare_name, *map(fold, top[fullest])]).encode()).hexdigest())
    unknown = tuple(Heading(at, title, "", None) for at, title in enumerate(top[fullest]) if title)
    table, told = SheetTable(sheet, None, fullest, unknown, slot), answers.get(slot)
    if told == "" or (told is None and sheet.is_hidden):
        return table
    if told == SheetKind.GRID or (told is None and _is_timetable(sheet, top)):
        return table._replace(kind=SheetKind.GRID, headings=())
    matched = {name for what, _among, name in answers if what == "column"}
    titles = {cell for row in top for cell in row if cell}
    ours = {one for one in titles if fold(one)[:80] in matched or any(_column_for(kind, one) for kind in SheetKind)}
    known = [at for at, row in enumerate(top) if ours.intersection(row)]
    tables = {kind: _as_kind(table, top, kind, answers, known) for kind in SheetKind}
    kind = SheetKind(told) if told else _recognise(sheet, tables)
    return tables[kind] if kind else table


def _is_timetable(sheet: RawSheet, top: _Texts) -> bool:
    """Whether a sheet has a grid and is no list. A list's header names a person, or has several known titles."""
    for row, kind in product(top, MODELS):
        keys = {found[1] for cell in row if cell and (found := _column_for(kind, cell))}
        has_days = len({*map(fold, row)} & DAY_NUMBERS.keys()) > 1
        others = [cell for cell in row if cell and fold(cell) not in DAY_NUMBERS]
        # The timetables of a whole team may be one table: the assistant, the time and the days.
        if has_days and len(others) == 2 and WORDS["ta"].is_in(others[0]):
            break
        if keys & {*WHO, "school"} if has_days else len(keys) > 2:
            return False
    return bool(find_grids(sheet.rows))


def _as_kind(table: SheetTable, top: _Texts, kind: SheetKind, answers: Answers, known: list[int]) -> SheetTable:
    """The header is the one of the `known` rows, alone or with the row above, that has most titles of this kind."""
    if kind == SheetKind.DISTANCES:
        header = _distance_header(top)
        return table._replace(kind=kind, header=table.header if header is None else header, headings=())
    pairs = ((at, above) for at in known for above in [[], *top[max(at - 1, 0) : at]])
    tried = [(at, _headings(kind, top[at], above, answers)) for at, above in pairs]
    counts = [len({one.key for one in headings if one.key}) for _, headings in tried]
    if max(counts, default=0) > 1:
        header, headings = tried[counts.index(max(counts))]
    else:
        header, headings = table.header, _headings(kind, top[table.header], [], answers)
    # "From" and "until" over times of day are about a visit, not about the weeks of a support.
    timed = {at for row in top[header + 1 :] for at, cell in enumerate(row) if _CLOCK_TIME.fullmatch(cell)}
    misread = {one: None for one in headings if one.key in ("starts_on", "ends_on") and one.number in timed}
    return table._replace(kind=kind, header=header, headings=headings).with_keys(misread)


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
        in_group = group and own and _column_for(kind, f"{group} {spell(own)}")
        rank, key = in_group or _column_for(kind, spell(title)) or (0, None)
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


def _distance_header(top: _Texts) -> int | None:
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
    named = [kind for kind, names in SHEET_NAMES.items() if sheet.bare_name in names.keys]
    mentioned = [kind for kind, names in reversed(SHEET_NAMES.items()) if words & {*names.keys} and len(keys[kind]) > 1]
    hinted, pupils, schools = named or mentioned, keys[SheetKind.PUPILS], keys[SheetKind.SCHOOLS]
    has_supports = len(pupils & {"need", "visits", "hours", "week_hours", "assistant"}) > 1
    if named == [SheetKind.SCHOOLS] and not has_supports:
        return SheetKind.SCHOOLS
    if telling := _telling_kinds(keys):
        return next((kind for kind in hinted if kind in telling), telling[0])
    if hinted := [kind for kind in hinted if kind in ("plan", "distances", "pupils", "assistants", "schools")]:
        return hinted[0]
    if "school" in pupils and (has_supports or "pupil" in keys[SheetKind.PLAN] or WAITING.search(sheet.name)):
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
        and (len(assistants & {*WEEKDAYS}) > 2 or (has_terms and not has_school)),
    }
    return [kind for kind, holds in tests.items() if holds]
