"""Assistants and their terms, from their own sheet or from the name beside each pupil, and what is assumed of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext_lazy

from planning.formats import grammar
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import files, values
from planning.formats.sheets.grids import is_day_off
from planning.formats.sheets.values import ALL, WEEKDAYS, are_twins, code_key, fits, name_key
from planning.formats.text import fold
from planning.geo.postcodes import all_postcodes, find_postcode
from planning.imports.columns import SheetKind
from planning.imports.fields import name_in, said_in, take_name
from planning.imports.hand_plans import PlanVisit, with_days
from planning.imports.lists import FULL_TIME_HOURS
from planning.imports.merging import Merge, RowClaim
from planning.imports.places import WHERE, has_place, take_place, written_address
from planning.imports.rows import Row, SheetSpot, digest
from planning.imports.store import UNSPECIFIED, Entry
from planning.models import Assistant, AssistantTerms, Diploma, Enrolment, Level, Need, PupilTerms, School
from planning.models.week import DAYS, MAX_DAY_HOURS

SKILL_KEYS = ("levels", "needs", "pairs", "diploma")
# The most that a day can take of hours that are given by the week.
_DAY_CEILINGS = (8, 8, 4, 8, 8)
_ASSUMPTIONS = {
    "home": ngettext_lazy(
        "%(count)s assistant has no home address, and is taken to live in the town nearest the middle of their "
        "schools. Km and savings are rough until you give the real one.",
        "%(count)s assistants have no home address, and are taken to live in the town nearest the middle of their "
        "schools. Km and savings are rough until you give the real ones.",
        "count",
    ),
    "hours": ngettext_lazy(
        "%(count)s assistant has no hours, and gets those that their present pupils take, spread over the week.",
        "%(count)s assistants have no hours, and get those that their present pupils take, spread over the week.",
        "count",
    ),
    "pairs": ngettext_lazy(
        "%(count)s assistant has no levels and needs, and may teach those of their present pupils.",
        "%(count)s assistants have no levels and needs, and may teach those of their present pupils.",
        "count",
    ),
}


def read_assistants(rows: Sequence[Row], merge: Merge) -> list[Entry]:
    saids = [said_in(row, AssistantTerms, merge) | said_in(row, Assistant, merge, skip=("name",)) for row in rows]

    def claim(row: Row, said: dict[str, Any]) -> RowClaim:
        address = {key: value for key, value in written_address(row)._asdict().items() if value}
        compared = {key: value for key, value in said.items() if value} | address
        return RowClaim(row, name_in(row), lambda one: True, compared)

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
            "home": has_place(row) and assistant.changed & {"street", "postcode", "lat"},
            "hours": _take_hours(terms, row, merge) and "hours" in terms.changed,
            "pairs": _take_skills(terms, row, merge) and terms.changed & {"qualifications", "diploma"},
        }
        merge.assumed[assistant.key] -= {what for what, is_given in given.items() if is_given}
        marks = assumption_marks(assistant | terms, given) if row.text("assumed") else {}
        merge.assumed[assistant.key] |= {what for what, mark in marks.items() if mark in row.text("assumed")}
        merge.check(terms, row)
        if any(start and end and end <= start for start, end in zip(terms["earliest"], terms["latest"], strict=True)):
            row.refuse(row.first("latest", "earliest"), _("Choose an end that is after the start."))
    merge.directories.clear()
    return assistants


def taking_part(assistant: Entry, merge: Merge) -> Entry:
    """The assistant's terms. Whatever is not known of a newcomer counts as assumed, until a column gives it."""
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
    """Whether the row gives the hours, by day or by week."""

    def hours(text: str) -> float:
        return 0 if is_day_off(text) else values.hours(text, merge.institute.period_minutes)

    off = set(row.optional("days_off", partial(grammar.days, may_negate=True), []))
    off |= set(range(DAYS)).difference(row.optional("days_on", grammar.days, range(DAYS)))
    is_by_week = terms["max_week_hours"] is not None and not any(map(row.text, WEEKDAYS))
    by_day = {day: row.read(key, hours, 0) for day, key in enumerate(WEEKDAYS) if row.has(key)}
    by_day = {} if is_by_week and row.text("max_week_hours") else by_day
    has_days, is_known = row.has("days_off", "days_on"), "hours" not in merge.assumed[terms.key]
    if has_days or by_day:
        merge.days_off[terms.key] = off
    if not (by_day or row.text("max_week_hours") or (is_known and has_days)):
        return False
    week = [by_day.get(day, stored) for day, stored in enumerate(terms["hours"])] if by_day or is_known else [0] * DAYS
    if is_by_week and not by_day and (has_days or not is_known):
        week = [hours or ceiling for hours, ceiling in zip(week, _DAY_CEILINGS, strict=True)]
    week = [0 if day in off else hours for day, hours in enumerate(week)]
    merge.take(terms, row, {"hours": week}, said=(by_day, sorted(off)))
    if not any(week):
        row.note(_("This assistant has no hours on any day."), "mon")
    return True


def _take_skills(terms: Entry, row: Row, merge: Merge) -> bool:
    """Whether the row gives skills. If it has only levels or only needs, the other side stays, or else is all."""
    known = [] if "pairs" in merge.assumed[terms.key] else terms["qualifications"]
    sides, said = [], [row.text("pairs")]
    for side, (key, words) in enumerate((("levels", merge.lists[Level]), ("needs", merge.lists[Need]))):
        given = row.read(key, partial(words.find_all, spot=row.spot(key)), set[str]())
        held = {pair[side] for pair in known if UNSPECIFIED not in pair} or set(words.names) - {UNSPECIFIED}
        sides.append(given if row.has(key) else held)
        said.append("all" if ALL.is_in(row.text(key)) else str(sorted(given)))
    pairs = {*pairs_in(row, merge), *(product(*sides) if row.has("levels", "needs") else ())}
    if row.has("levels", "needs", "pairs") and row.refused.isdisjoint(SKILL_KEYS):
        merge.take(terms, row, {"qualifications": sorted(pairs)}, said=said)
    if row.has(*SKILL_KEYS) and not (terms["qualifications"] or terms["diploma"] or row.refused):
        row.note(_("This assistant has no level with a need, and no diploma, so can teach nobody."))
    return row.has(*SKILL_KEYS)


def pairs_in(row: Row, merge: Merge) -> list[tuple[str, str]]:
    """Reads pairs such as "primary/autism, secondary/hearing"."""
    levels, needs, spot = merge.lists[Level], merge.lists[Need], row.spot("pairs")

    def parse(text: str) -> set[tuple[str, str]]:
        if len(words := values.items(text, lambda word: levels.knows(word) or needs.knows(word))) % 2:
            raise UnreadableError(_("Write them like primary/autism, secondary/hearing."))
        return {(levels.find(words[at], spot), needs.find(words[at + 1], spot)) for at in range(0, len(words), 2)}

    return sorted(row.optional("pairs", parse, ()))


def assistants_of_pupils(pupil_rows: Sequence[Row], merge: Merge, has_own_sheet: bool) -> list[str]:
    """The code of each row's current assistant, or "". Without a sheet of assistants, a new name is a new one."""
    rows = [_tidied(row.part(SheetKind.ASSISTANTS, "assistant", "assistant_"), merge) for row in pupil_rows]
    added = {} if has_own_sheet else add_named([row for row in rows if row.text("name") or row.text("code")], merge)
    staff, stored = merge.directory(Assistant), merge.store[Assistant]

    def find(row: Row) -> str:
        def is_told(code: str) -> bool:
            email = stored[code]["email"].casefold()
            return code in staff.with_code(row.text("code")) or (email != "" and email == row.text("email").casefold())

        return row.read(row.first("name", "code"), partial(staff.find, prefer=is_told), "")

    codes = [added.get(row) or find(row) for row in rows]
    for row, code in zip(rows, codes, strict=True):
        if code:
            stored[code].spot = stored[code].spot or row.spot()
            taking_part(stored[code], merge)
    return codes


def _tidied(row: Row, merge: Merge) -> Row:
    """Puts the whole name in one cell, and empties what only holds the place of a name, a code or an email."""
    row.cells |= {"name": name_in(row), "first_name": "", "last_name": ""}
    for key in ("name", "code", "email"):
        if (text := row.text(key)) and values.is_nobody(text) and not merge.directory(Assistant).knows(text):
            if key == "name" and not values.is_nothing(text):
                row.note(_("“%(value)s” is read as no assistant.") % {"value": text}, key)
            row.cells[key] = ""
    return row


def add_named(rows: Sequence[Row], merge: Merge) -> dict[Row, str]:
    """Reads the assistants whom these rows name. One name with several codes or email addresses is several people."""
    emails: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        emails[name_key(row.text("name"))] |= {row.text("email").casefold()} - {""}
    people: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        name, email = name_key(row.text("name")), row.text("email").casefold()
        if row.text("code") or email or len(emails[name]) < 2:
            people[code_key(row.text("code")) or (name, email if len(emails[name]) > 1 else "")].append(row)
    groups: dict[Row, list[Row]] = {}
    staff, crowd = merge.directory(Assistant), [*people.values()][: 2 * files.MAX_ASSISTANTS]
    # The longer name is taken to be the right one.
    for same in sorted(crowd, key=lambda same: (not same[0].text("code"), -len(same[0].text("name")))):
        row = first = max(same, key=lambda row: sum(map(bool, row.cells.values())))
        name, postcode = row.text("name"), written_address(row).postcode
        if not (row.text("code") or len(emails[name_key(name)]) > 1 or staff.knows(name)):
            if staff.fitting(name) or any(fits(name, other.text("name")) for other in groups):
                continue
            first = next((other for other in groups if _is_same_person(row, other)), row)
        groups.setdefault(first, []).extend(one for one in same if name_key(one.text("name") or name) == name_key(name))
        for other in (one for one in same if written_address(one).postcode not in ("", postcode)):
            message = _("Row %(first)s gives another postcode for “%(value)s”, and that one is used.")
            other.note(message % {"first": row.number, "value": name}, other.first(*WHERE))
        if staff.with_code(name) and not row.text("code"):
            row.cells |= {"code": name, "name": ""}
    firsts = sorted(groups, key=lambda row: min(one.number for one in groups[row]))
    found = zip(firsts, read_assistants(firsts, merge), strict=True)
    return {row: assistant.key for first, assistant in found for row in groups[first]}


def _is_same_person(row: Row, other: Row) -> bool:
    if not are_twins(name := row.text("name"), twin := other.text("name")):
        return False
    question = _("“%(value)s” looks like “%(other)s”. Are they the same?") % {"value": name, "other": twin}
    return row.ask_if_same([fold(name), fold(twin)], question)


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
            home.update(_central_town([one for one in schools if one["lat"] is not None]))
            store.locate(home)
        if "hours" in assumed and not (merge.is_export and any(terms["hours"])):
            terms["hours"] = _hours_for(own, merge, merge.days_off.get(terms.key, set()))
        if "pairs" in assumed and not (merge.is_export and terms["qualifications"]):
            pairs = {(enrolment["level"], one["need"]) for one, enrolment in zip(supports, enrolments, strict=True)}
            terms["qualifications"] = sorted(pairs or product(store[Level], store[Need]))
    counts = Counter(what for terms in mentioned for what in merge.assumed[terms.key])
    for what, count in counts.items():
        merge.findings.note(_ASSUMPTIONS[what] % {"count": count}, SheetSpot(), is_assumption=True)


def admit_unspecified(merge: Merge) -> None:
    """A level or need that is not known must not rule anyone out."""
    store = merge.store
    skills = {(store[Enrolment][one["pupil"]]["level"], one["need"]) for one in store[PupilTerms].values()}
    for terms, (level, need) in product(store[AssistantTerms].values(), (one for one in skills if UNSPECIFIED in one)):
        held = terms["qualifications"] + store[Diploma].get(terms["diploma"], terms)["qualifications"]
        if any(level in (UNSPECIFIED, pair[0]) and need in (UNSPECIFIED, pair[1]) for pair in held):
            terms["qualifications"] = sorted({*terms["qualifications"], (level, need)})


def _hours_for(visits: Sequence[PlanVisit], merge: Merge, off: set[int]) -> list[float]:
    """The hours of these visits and hardly more, so that a plan saves nothing by hours that may not exist."""
    works = [day not in off or len(off) == DAYS for day in range(DAYS)]
    if not visits:
        return [(FULL_TIME_HOURS + DAYS - 1 - day) // DAYS * works[day] for day in range(DAYS)]
    placed = with_days(visits, merge, {visits[0].assistant: [MAX_DAY_HOURS * one for one in works]})
    load: list[float] = [0] * DAYS
    # A group's visit counts once.
    for visit in {(merge.group_of(one.support), one.day, one.start): one for one in placed}.values():
        load[visit.day or 0] += visit.hours or merge.store[PupilTerms][visit.support]["hours"]
    even = 0 if all(visit.day is not None for visit in visits) else math.ceil(sum(load) / sum(works))
    return [min(max(hours, even * works[day]), MAX_DAY_HOURS) for day, hours in enumerate(load)]


def _central_town(schools: Sequence[Entry]) -> dict[str, str]:
    """The postcode and town of the school that lies nearest to the middle of them all."""
    if not (points := {(one["lat"], one["lon"]): one for one in schools}):
        return {}
    school = points[point := min(points, key=partial(math.dist, [*map(fmean, zip(*points, strict=True))]))]
    own = find_postcode(school["postcode"])
    nearest = own or min(all_postcodes().values(), key=lambda one: math.dist(one[2:], point))
    return {"postcode": nearest.code, "town": school["town"] if own else nearest.town}
