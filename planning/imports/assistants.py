"""Assistants and their terms, from their own sheet or from the name beside each pupil, and what is assumed of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats import grammar
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import limits, values
from planning.formats.sheets.grids import is_day_off
from planning.formats.sheets.names import are_twins, fits, words_of
from planning.formats.sheets.text import code_key, name_key
from planning.formats.sheets.words import ALL, WEEKDAYS
from planning.formats.text import fold
from planning.geo.postcodes import all_postcodes, find_postcode, postcode_position
from planning.imports.addresses import WHERE, has_place, take_place, written_address
from planning.imports.columns import SheetKind
from planning.imports.fields import name_in, said_in, take_name
from planning.imports.findings import Spot, digest
from planning.imports.hand_plans import PlanVisit, with_days
from planning.imports.lists import FULL_TIME_HOURS, UNSPECIFIED
from planning.imports.merging import Merge, RowClaim, differences
from planning.imports.rows import Row
from planning.imports.store import Entry
from planning.models import (
    Assistant,
    AssistantTerms,
    Diploma,
    Enrolment,
    Level,
    Need,
    PositionSource,
    Precision,
    PupilTerms,
    School,
)
from planning.models.week import DAYS, MAX_DAY_HOURS

SKILL_KEYS = ("levels", "needs", "pairs", "diploma")
# The most that a day can take of hours that are given by the week.
_DAY_CEILINGS = (8, 8, 4, 8, 8)


def read_assistants(rows: Sequence[Row], merge: Merge) -> list[Entry]:
    saids = [said_in(row, AssistantTerms, merge) | said_in(row, Assistant, merge, skip=("name",)) for row in rows]

    def claim(row: Row, said: dict[str, Any]) -> RowClaim:
        address = {key: value for key, value in written_address(row)._asdict().items() if value}
        compared = {key: value for key, value in said.items() if value} | address
        return RowClaim(
            row,
            name_in(row),
            lambda one: True,
            lambda one: differences(compared, one, merge.store[AssistantTerms].get(one.key, {})),
        )

    claims = list(map(claim, rows, saids))
    assistants = merge.identify(Assistant, claims)
    for assistant, one, said in zip(assistants, claims, saids, strict=True):
        row, terms = one.row, taking_part(assistant, merge)
        take_name(assistant, one, merge)
        if has_place(row) or not merge.may_assume:
            take_place(assistant, row, merge)
        for entry in (assistant, terms):
            merge.take_each(entry, row, {name: value for name, value in said.items() if name in entry})
        given = {
            "home": has_place(row)
            and (not assistant.before or bool(assistant.changed & {"street", "postcode", "lat"})),
            "hours": _take_hours(terms, row, merge) and "hours" in terms.changed,
            "pairs": _take_skills(terms, row, merge) and bool(terms.changed & {"qualifications", "diploma"}),
        }
        merge.assumed[assistant.key] -= {what for what, is_given in given.items() if is_given}
        marks = assumption_marks(assistant | terms, given) if row.text("assumed") else {}
        merge.assumed[assistant.key] |= {what for what, mark in marks.items() if mark in row.text("assumed")}
        merge.check(terms, row)
        if any(start and end and end <= start for start, end in zip(terms["earliest"], terms["latest"], strict=True)):
            row.refuse(row.first("latest", "earliest"), _("Choose an end that is after the start."))
    merge.forget_directories()
    return assistants


def taking_part(assistant: Entry, merge: Merge) -> Entry:
    """Her terms. Whatever is not known of a newcomer counts as assumed, until a column gives it."""
    if assistant.key not in merge.store[AssistantTerms]:
        merge.assumed[assistant.key] = {"hours", "pairs"} | (set() if assistant.before else {"home"})
    terms = merge.store.add(AssistantTerms, assistant=assistant.key)
    terms.spot = terms.spot or assistant.spot
    return terms


def assumption_marks(values: dict[str, Any], assumed: Iterable[str]) -> dict[str, str]:
    """What an export writes of each assumption. It holds for as long as the row has the same value."""
    held = {
        "home": [values[name] for name in ("street", "postcode", "town")],
        "hours": [*map(float, values["hours"])],
        "pairs": values["qualifications"],
    }
    return {what: f"{what} #{digest(held[what])[:4]}" for what in sorted(assumed)}


def _take_hours(terms: Entry, row: Row, merge: Merge) -> bool:
    """Whether the row gives her hours, by day or by week."""

    def hours(text: str) -> float:
        return 0 if is_day_off(text) else values.hours(text, merge.institute.period_minutes)

    def days(key: str) -> list[int]:
        return (
            []
            if values.is_nothing(row.text(key))
            else row.read(key, partial(grammar.days, may_negate=key == "days_off"), [])
        )

    off = {*days("days_off"), *(set(range(DAYS)).difference(days("days_on") or range(DAYS)))}
    by_day = {day: row.read(key, hours, 0) for day, key in enumerate(WEEKDAYS) if row.has(key)}
    has_week = bool(row.text("max_week_hours")) and terms["max_week_hours"] is not None
    if has_week and not any(map(row.text, WEEKDAYS)):
        by_day = {}
    if row.has("days_off", "days_on") or by_day:
        merge.days_off[terms.key] = off
    is_known = "hours" not in merge.assumed[terms.key]
    if not (by_day or has_week or (is_known and row.has("days_off", "days_on"))):
        return False
    week = [
        by_day.get(day, stored if by_day or is_known else _DAY_CEILINGS[day])
        for day, stored in enumerate(terms["hours"])
    ]
    if row.has("days_off", "days_on") and not by_day and terms["max_week_hours"] is not None:
        week = [hours or ceiling for hours, ceiling in zip(week, _DAY_CEILINGS, strict=True)]
    week = [0 if day in off else hours for day, hours in enumerate(week)]
    merge.take(terms, row, {"hours": week}, said=(by_day, sorted(off)))
    if not any(week):
        row.note(_("This assistant has no hours on any day."), "mon")
    return True


def _take_skills(terms: Entry, row: Row, merge: Merge) -> bool:
    """Of a sheet with only levels or only needs, she keeps the other; if that is not known, she has all."""
    if row.has("levels", "needs", "pairs"):
        known = (
            []
            if "pairs" in merge.assumed[terms.key]
            else [pair for pair in terms["qualifications"] if UNSPECIFIED not in pair]
        )
        sides = [
            row.read(key, partial(words.find_all, spot=row.spot(key)), set())
            if row.has(key)
            else {pair[side] for pair in known} or set(words.names) - {UNSPECIFIED}
            for side, (key, words) in enumerate((("levels", merge.lists[Level]), ("needs", merge.lists[Need])))
        ]
        pairs = {*pairs_in(row, merge), *(product(*sides) if row.has("levels", "needs") else ())}
        if row.refused.isdisjoint(SKILL_KEYS):
            said = [
                ALL.is_in(row.text(key)) or (row.has(key) and sorted(side))
                for key, side in zip(SKILL_KEYS, sides, strict=False)
            ]
            merge.take(terms, row, {"qualifications": sorted(pairs)}, said=(said, row.text("pairs")))
    if row.has(*SKILL_KEYS) and not (terms["qualifications"] or terms["diploma"] or row.refused):
        row.note(
            _("This assistant has no level with a need, and no diploma, so can teach nobody."), row.first(*SKILL_KEYS)
        )
    return row.has(*SKILL_KEYS)


def pairs_in(row: Row, merge: Merge) -> list[tuple[str, str]]:
    """Such as "primary/autism, secondary/hearing"."""
    levels, needs, spot = merge.lists[Level], merge.lists[Need], row.spot("pairs")

    def parse(text: str) -> list[tuple[str, str]]:
        words = (
            [] if values.is_nothing(text) else values.items(text, lambda word: levels.knows(word) or needs.knows(word))
        )
        if len(words) % 2:
            message = _("“%(value)s” is not a list of pairs.") % {"value": text}
            raise UnreadableError(f"{message} {_('Write them like primary/autism, secondary/hearing.')}")
        return sorted(
            {
                (levels.find(level, spot), needs.find(need, spot))
                for level, need in zip(words[::2], words[1::2], strict=True)
            }
        )

    return row.read("pairs", parse, [])


def assistants_of_pupils(pupil_rows: Sequence[Row], merge: Merge, has_own_sheet: bool) -> list[str]:
    """The code of each row's current assistant, or "". Without a sheet of assistants, a new name is a new one."""
    rows = [_tidied(row.part(SheetKind.ASSISTANTS, "assistant", "assistant_"), merge) for row in pupil_rows]
    added = {} if has_own_sheet else add_named([row for row in rows if row.text("name") or row.text("code")], merge)
    staff, stored = merge.directory(Assistant), merge.store[Assistant]

    def find(row: Row) -> str:
        def is_told(code: str) -> bool:
            return code in staff.with_code(row.text("code")) or row.text("email").casefold() == (
                stored[code]["email"].casefold() or None
            )

        return row.read(row.first("name", "code"), partial(staff.find, prefer=is_told), "")

    codes = [added.get(row) or find(row) for row in rows]
    for row, code in zip(rows, codes, strict=True):
        if code:
            stored[code].spot = stored[code].spot or row.spot()
            taking_part(stored[code], merge)
    return codes


def _tidied(row: Row, merge: Merge) -> Row:
    """With her whole name in one cell, and without what only holds the place of a name, a code or an email."""
    row.cells |= {"name": name_in(row), "first_name": "", "last_name": ""}
    for key in ("name", "code", "email"):
        if (text := row.text(key)) and values.is_nobody(text) and not merge.directory(Assistant).knows(text):
            if key == "name" and not values.is_nothing(text):
                row.note(_("“%(value)s” is read as no assistant.") % {"value": text}, key)
            row.cells[key] = ""
    return row


def add_named(rows: Sequence[Row], merge: Merge) -> dict[Row, str]:
    """Reads the assistants whom these rows name. One name with several codes or email addresses is several people."""
    emails, staff = defaultdict(set), merge.directory(Assistant)
    for row in rows:
        emails[name_key(row.text("name"))] |= {row.text("email").casefold()} - {""}
    people: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        name, email = name_key(row.text("name")), row.text("email").casefold()
        if row.text("code") or email or len(emails[name]) < 2:
            people[code_key(row.text("code")) or (name, email * (len(emails[name]) > 1))].append(row)
    groups: dict[Row, list[Row]] = {}
    by_start: dict[str, list[Row]] = defaultdict(list)
    # The longer name is taken to be the right one.
    for some in sorted(people.values(), key=lambda some: (not some[0].text("code"), -len(some[0].text("name"))))[
        : 2 * limits.MAX_ASSISTANTS
    ]:
        row = max(some, key=lambda row: sum(map(bool, row.cells.values())))
        name = row.text("name")
        alike = [*dict.fromkeys(other for word in words_of(name) for other in by_start[word[:3]])]
        is_told_apart = row.text("code") or len(emails[name_key(name)]) > 1
        is_short = any(fits(name, other.text("name")) for other in alike) or (
            staff.fitting(name) and not staff.knows(name)
        )
        if not is_told_apart and is_short:
            continue
        question = _("“%(value)s” looks like “%(other)s”. Are they the same?")
        twins = (
            other for other in alike if not (is_told_apart or staff.knows(name)) and are_twins(name, other.text("name"))
        )
        same = (
            other
            for other in twins
            if row.ask_if_same(
                (fold(name), fold(other.text("name"))), question % {"value": name, "other": other.text("name")}
            )
        )
        if (first := next(same, row)) is row:
            for word in words_of(name):
                by_start[word[:3]].append(row)
        groups.setdefault(first, []).extend(one for one in some if name_key(one.text("name") or name) == name_key(name))
        for other in (one for one in some if written_address(one).postcode not in ("", written_address(row).postcode)):
            message = _(
                "Row %(first)s gives another postcode for “%(value)s”, and that one is used. If these are two, tell them apart."
            )
            other.note(message % {"first": row.number, "value": name}, other.first(*WHERE))
    firsts = sorted(groups, key=lambda row: min(one.number for one in groups[row]))
    for row in firsts:
        # She may be called by her code here, or by her family name first, which must not become her name.
        if len(found := staff.exactly(name := row.text("name"))) == 1 and not row.text("code"):
            row.cells |= (
                {"code": found[0], "name": ""}
                if staff.with_code(name)
                else {"name": merge.store[Assistant][found[0]].called or name}
            )
    return {
        row: one.key for first, one in zip(firsts, read_assistants(firsts, merge), strict=True) for row in groups[first]
    }


def fill_in_assistants(merge: Merge, visits: Sequence[PlanVisit], changed: set[str]) -> None:
    """Works out afresh what is assumed of the assistants who are new, or whose pupils have `changed`."""
    store, by_assistant = merge.store, defaultdict(list)
    for visit in visits:
        by_assistant[visit.assistant].append(visit)
    mentioned = [terms for terms in store[AssistantTerms].values() if terms.spot]
    for terms in (terms for terms in mentioned if not terms.before or terms.key in changed):
        assumed, own, home = merge.assumed[terms.key], by_assistant[terms.key], store[Assistant][terms.key]
        supports = [store[PupilTerms][key] for key in dict.fromkeys(visit.support for visit in own)]
        enrolments = [store[Enrolment][one["pupil"]] for one in supports]
        if "home" in assumed and home["lat"] is None:
            schools = [store[School][one["school"]] for one in enrolments if one["school"]] or store[School].values()
            home.update(_central_home([one for one in schools if one["lat"] is not None]))
        if "hours" in assumed and not (merge.is_export and any(terms["hours"])):
            terms["hours"] = _hours_for(own, merge, merge.days_off.get(terms.key, set()))
        if "pairs" in assumed and not (merge.is_export and terms["qualifications"]):
            pairs = {(enrolment["level"], one["need"]) for one, enrolment in zip(supports, enrolments, strict=True)}
            terms["qualifications"] = sorted(pairs or product(store[Level], store[Need]))
    counts = Counter(what for terms in mentioned for what in merge.assumed[terms.key])
    for what, count in counts.items():
        merge.findings.note(_assumption(what, count) % {"count": count}, Spot(), is_assumption=True)


def admit_unspecified(merge: Merge) -> None:
    """A level or need that is not known must not rule anyone out."""
    store = merge.store
    vague = {
        skill
        for one in store[PupilTerms].values()
        if UNSPECIFIED in (skill := (store[Enrolment][one["pupil"]]["level"], one["need"]))
    }
    for terms in store[AssistantTerms].values() if vague else ():
        held = [*terms["qualifications"], *store[Diploma].get(terms["diploma"], {}).get("qualifications", ())]
        fitting = {
            skill
            for skill in vague
            for pair in held
            if all(one in (UNSPECIFIED, own) for one, own in zip(skill, pair, strict=True))
        }
        terms["qualifications"] = sorted({*terms["qualifications"], *fitting})


def _hours_for(visits: Sequence[PlanVisit], merge: Merge, off: set[int]) -> list[float]:
    """What she teaches now and hardly more, so that a plan saves nothing by hours that she may not have."""
    days = [day for day in range(DAYS) if day not in off] or [*range(DAYS)]
    load: list[float] = [0] * DAYS
    if not visits:
        return [(FULL_TIME_HOURS + DAYS - 1 - day) // DAYS * (day in days) for day in range(DAYS)]
    room = {visits[0].assistant: [MAX_DAY_HOURS * (day in days) for day in range(DAYS)]}
    # A group's visit counts once.
    for _group, day, _start, hours in {
        (merge.group_of(one.support), one.day, one.start, one.hours or merge.store[PupilTerms][one.support]["hours"])
        for one in with_days(visits, merge, room)
    }:
        load[day or 0] += hours
    even = 0 if all(visit.day is not None for visit in visits) else math.ceil(sum(load) / len(days))
    return [min(max(hours, even * (day in days)), MAX_DAY_HOURS) for day, hours in enumerate(load)]


def _central_home(schools: Sequence[Entry]) -> dict[str, Any]:
    """The town of the school that lies nearest to the middle of them all."""
    if not schools:
        return {}
    middle = fmean(one["lat"] for one in schools), fmean(one["lon"] for one in schools)
    school = min(schools, key=lambda one: (math.dist((one["lat"], one["lon"]), middle), one.key))
    postcode, town = school["postcode"], school["town"]
    if not find_postcode(postcode):
        postcode, town = min(
            all_postcodes().values(), key=lambda one: math.dist(one[2:], (school["lat"], school["lon"]))
        )[:2]
    lat, lon = postcode_position(postcode) or (None, None)
    return {
        "postcode": postcode,
        "town": town,
        "lat": lat,
        "lon": lon,
        "position_source": PositionSource.POSTCODE,
        "precision": Precision.TOWN,
    }


def _assumption(what: str, count: int) -> str:
    if what == "home":
        return ngettext(
            "%(count)s assistant has no home address, and is taken to live in the town nearest the middle of their "
            "schools. Km and savings are rough until you give the real one.",
            "%(count)s assistants have no home address, and are taken to live in the town nearest the middle of their "
            "schools. Km and savings are rough until you give the real ones.",
            count,
        )
    if what == "hours":
        return ngettext(
            "%(count)s assistant has no hours, and gets those that their present pupils take, spread over the week.",
            "%(count)s assistants have no hours, and get those that their present pupils take, spread over the week.",
            count,
        )
    return ngettext(
        "%(count)s assistant has no levels and needs, and may teach those of their present pupils.",
        "%(count)s assistants have no levels and needs, and may teach those of their present pupils.",
        count,
    )
