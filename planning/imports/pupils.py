"""Pupils, their enrolments and their supports: how often, how long and on which days each is given."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import merged
from planning.formats.grammar import Frequency, UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.grids import is_day_off
from planning.formats.sheets.values import NO, WEEKDAYS, YES, code_key, name_key
from planning.formats.text import fold, is_same_name, name_parts
from planning.imports.assistants import assistants_of_pupils
from planning.imports.columns import WAITING, WORDS
from planning.imports.fields import name_in, said_in, take_name, take_said
from planning.imports.hand_plans import PlanVisit, VisitsBySupport, note_second_assistant
from planning.imports.merging import Merge, RowClaim, differences, owner_of, pair_up
from planning.imports.rows import Row
from planning.imports.schools import schools_of_pupils
from planning.imports.store import UNSPECIFIED, Entry, SupportKey
from planning.models import Enrolment, Level, Need, Pupil, PupilTerms
from planning.models.week import DAYS, MAX_DAY_HOURS, whole_if_possible
from planning.scenarios.queries import free_numbers

# Under a weekday, a larger number is a time of day.
_LONGEST_VISIT = 6


class DayMark(NamedTuple):
    start: int | None = None
    hours: float | None = None


class PupilRow(NamedTuple):
    """A row, with what it says of the enrolment and of one support."""

    row: Row
    assistant: str
    days: dict[int, DayMark]
    enrolment: dict[str, Any]
    support: dict[str, Any]


RowsBySupport = dict[SupportKey, list[PupilRow]]


def read_pupils(rows: Sequence[Row], merge: Merge, has_schools: bool, has_assistants: bool) -> RowsBySupport:
    """Returns the rows of each support. Its hours are settled later, once the timetables are read."""
    schools, assistants = schools_of_pupils(rows, merge, has_schools), assistants_of_pupils(rows, merge, has_assistants)
    triples = zip(rows, schools, assistants, strict=True)
    lines = [line for row, school, assistant in triples for line in _read_row(row, school, assistant, merge)]
    children, store = _children(lines), merge.store
    stored, free = store.supports_by_pupil(), free_numbers(store.scenario) if store.scenario else {}

    def claim(first: PupilRow) -> RowClaim:
        def is_there(pupil: Entry) -> bool:
            known = store[Enrolment].get(pupil.key)
            return not known or first.enrolment.get("school") in (None, known["school"], known["next_school"])

        return RowClaim(first.row, name_in(first.row), is_there, first.enrolment | first.support)

    claims, found = [claim(child[0][0]) for child in children], RowsBySupport()
    for child, one, pupil in zip(children, claims, merge.identify(Pupil, claims), strict=True):
        if pupil.key not in store[Enrolment] and "school" in merge.before[owner_of(pupil)]:
            question = _("“%(value)s” was taken out here, and is still in the file. Is the row still meant?")
            if not merge.findings.ask_if_meant([pupil.key], question % {"value": pupil["name"]}, one.row.spot(), False):
                merge.left_out.add(pupil.key)
                continue
        _take_person(pupil, one, merge)
        enrolment, said = store.add(Enrolment, pupil=pupil.key), _enrolment_in([some[0] for some in child])
        if not (enrolment["level"] or "level" in said):
            said["level"] = _unspecified(one.row, Level, merge)
        take_said(enrolment, one.row, said, merge, said.get("school") or enrolment["school"])
        merge.check(enrolment, one.row)
        found |= _take_supports(pupil, child, stored[pupil.key], free.get(pupil.pk or 0, 0), merge)
    merge.directories.clear()
    return found


def _read_row(row: Row, school: str, assistant: str, merge: Merge) -> list[PupilRow]:
    """What a row says of a support, or of one for each of its needs, if the planner says that each is a support."""
    is_lenient = merge.may_assume or row.is_waiting
    skip = ["school", "level"] if is_lenient and not row.text("level") else ["school"]
    enrolment = ({"school": school} if school else {}) | said_in(row, Enrolment, merge, school, skip)
    support = said_in(row, PupilTerms, merge, skip=("need", "visits", "hours"))
    if support.get("waiting_since") and not row.is_waiting and not _is_waiting_column(row):
        del support["waiting_since"]
    find_needs = partial(merge.lists[Need].find_each, spot=row.spot("need"))
    needs = (row.read if is_lenient else row.require)("need", find_needs, [])
    if needs[1:]:
        question = _("Some pupils have several needs in one cell, such as “%(value)s”. What do they get?")
        first, each = _("One support, for the first need"), _("A support for each need, each with these hours")
        question %= {"value": row.text("need")}
        if row.ask("need", ["several_needs"], question, {"first": first, "each": each}) != "each":
            del needs[1:]
    if (pinned := support.get("pinned_assistant")) in support.get("barred_assistants", ()):
        row.refuse("barred_assistants", _("“%(value)s” is both pinned and barred.") % {"value": pinned})
    days, supports = days_in(row, merge, school), [support | {"need": need} for need in needs] or [support]
    return [PupilRow(row, assistant, days, enrolment, one) for one in supports]


def _is_waiting_column(row: Row) -> bool:
    """Whether a date means that a pupil waits. "Referred on" may as well be about pupils who have started."""
    title, choices = row.headings["waiting_since"].title, {"yes": _("Yes"), "no": _("No")}
    question = _("Are the pupils with a date under “%(value)s” still waiting?") % {"value": title}
    return bool(WAITING.search(title)) or row.ask("waiting_since", ["waiting"], question, choices) == "yes"


def _children(lines: Sequence[PupilRow]) -> list[list[list[PupilRow]]]:
    """For each pupil, the rows of each support."""
    children: list[dict[Hashable, list[PupilRow]]] = []
    earlier: dict[Hashable, dict[Hashable, list[PupilRow]]] = {}
    for line in lines:
        row, name = line.row, name_key(name_in(line.row))
        who = code_key(row.text("code")) or (name, line.enrolment.get("school"))
        support = tuple(line.support.get(key) for key in ("need", "starts_on", "ends_on"))
        child = earlier.get(who, {})
        if child and not _is_same_child(line, [one for some in child.values() for one in some], support in child):
            child = {}
        if not child:
            children.append(child)
            earlier[who] = child
        child.setdefault(support, []).append(line)
    return [list(child.values()) for child in children]


def _is_same_child(line: PupilRow, above: Sequence[PupilRow], is_same_support: bool) -> bool:
    """Whether rows with one code, or one name and school, are one pupil. Rows with other days are further visits."""
    row, first = line.row, above[0].row
    has_other_days = bool(line.days) and all(one.days and one.days.keys().isdisjoint(line.days) for one in above)
    if row.is_continued or row is above[-1].row:
        return True
    if row.text("code"):
        return name_key(name_in(row)) in ("", name_key(name_in(first))) and (not is_same_support or bool(line.days))
    if not name_in(row):
        return False
    classes = {fold(one.text("class_name")) for one in (row, first)} - {""}
    likely = False if len(classes) > 1 else True if has_other_days else None
    question = _("“%(value)s” is also in row %(first)s, at the same school. Is it the same pupil?")
    question %= {"value": name_in(row), "first": first.number}
    return row.ask_if_same((name_key(name_in(row)), fold(row.text("school"))), question, likely)


def _take_person(pupil: Entry, claim: RowClaim, merge: Merge) -> None:
    """The parts of the name are those of the row, else the stored ones for as long as they make up the name."""
    row, first, last = claim.row, claim.row.text("first_name"), claim.row.text("last_name")
    if first and last and row.text("name") and not is_same_name(row.text("name"), f"{first} {last}"):
        message = _("The name, the first name and the surname do not agree. “%(value)s” is used.")
        row.note(message % {"value": claim.name}, "name")
    parts = name_parts(claim.name, first, last)
    first, last = parts if all(parts) else name_parts(claim.name, pupil["first_name"], pupil["last_name"])
    take_name(pupil, claim, merge, first_name=first, last_name=last)
    merge.take_each(pupil, row, said_in(row, Pupil, merge, skip=("name", "first_name", "last_name")))


def _enrolment_in(supports: Sequence[PupilRow]) -> dict[str, Any]:
    """What a pupil's rows say together. Blocked days and times add up; for the rest the earliest support decides.

    A support at another school that starts after the earlier ones have ended is a change of school.
    """
    first, *others = sorted(supports, key=lambda line: line.support.get("starts_on") or date.min)
    said, last_day = dict(first.enrolment), first.support.get("ends_on") or date.max
    for line in others:
        given, starts_on = dict(line.enrolment), line.support.get("starts_on") or date.min
        if given.get("school") != said.get("school") and not said.get("next_school") and last_day < starts_on:
            said |= {"next_school": given.get("school"), "moves_on": starts_on}
        if given.get("school") == said.get("next_school") and (said.get("moves_on") or date.max) <= starts_on:
            del given["school"]
        for name, value in given.items():
            if name in ("blocked_days", "not_during"):
                both = [*said.get(name, ()), *value]
                said[name] = merged(both) if name == "not_during" else sorted(set(both))
            elif not said.get(name):
                said[name] = value
            elif value and value != said[name]:
                message = _("A pupil has one value here for all his supports. That of row %(first)s is used.")
                line.row.note(message % {"first": first.row.number}, name)
        last_day = max(last_day, line.support.get("ends_on") or date.max)
    return said


def _take_supports(
    pupil: Entry, child: list[list[PupilRow]], stored: list[Entry], free: int, merge: Merge
) -> RowsBySupport:
    """Takes a pupil's supports. Each is the stored support that it changes least, or else a new one."""

    def cost(at: int, key: SupportKey) -> tuple[bool, bool, int]:
        said, support = child[at][0].support, merge.store[PupilTerms][key]
        return said.get("need") != support["need"], not merge.was_said(support, "need"), differences(said, support)

    paired = pair_up(range(len(child)), [one.key for one in stored], cost)
    numbers, found = count(free), {}
    for at, lines in enumerate(child):
        row, said = lines[0].row, dict(lines[0].support)
        number = paired[at][1] if at in paired else next(numbers)
        support = merge.store.add(PupilTerms, pupil=pupil.key, number=number, enrolment=pupil.key)
        if row.is_waiting and not said.get("waiting_since"):
            said.pop("waiting_since", None)
            since = support["waiting_since"] or timezone.localdate()
            merge.take(support, row, {"waiting_since": since}, said="waiting")
        elif row.has("school") and merge.was_said(support, "waiting_since"):
            said.setdefault("waiting_since", None)
        merge.take_each(support, row, said)
        support["need"] = support["need"] or _unspecified(row, Need, merge)
        for one in (support, *(() if row.has("need") else stored)):
            one.spot = one.spot or row.spot()
        for line in lines:
            merge.is_about(line.row, pupil)
        found[support.key] = lines
    return found


def _unspecified(row: Row, model: Any, merge: Merge) -> str:
    key = model._meta.model_name
    if key not in row.refused:
        no_level = _("No level is given, so it is “unspecified”, which rules no assistant out.")
        no_need = _("No need is given, so it is “unspecified”, which rules no assistant out.")
        row.note(no_level if model is Level else no_need, key, is_assumption=True)
    return merge.lists[model].add(UNSPECIFIED, row.spot())


def settle_supports(
    listed: RowsBySupport, timetabled: VisitsBySupport, groups: Sequence[set[SupportKey]], merge: Merge
) -> VisitsBySupport:
    """Takes each support's hours and group, and returns the visits that the list and the timetables give."""
    said = dict(timetabled)
    for key, lines in listed.items():
        support, rows = merge.store[PupilTerms][key], [line.row for line in lines]
        marks = ((line.assistant, day, *mark) for line in lines for day, mark in line.days.items())
        marked = [PlanVisit(assistant, day, key, start, hours=hours) for assistant, day, start, hours in marks]
        visits = timetabled.get(key) or marked
        lengths = take_pattern(support, rows, visits, [len(line.days) for line in lines], merge)
        merge.check(support, rows[0])
        if len(lengths) == len(visits):
            visits = [visit._replace(hours=hours) for visit, hours in zip(visits, lengths, strict=True)]
        assistants = [*dict.fromkeys(line.assistant for line in lines if line.assistant)]
        if timetabled.get(key) and assistants and {visit.assistant for visit in visits}.isdisjoint(assistants):
            rows[0].note(_("The timetables give this pupil another assistant, and that one is used."), "assistant")
        if assistants[1:] and not visits:
            note_second_assistant(rows[-1], rows[0])
        if timetabled.get(key) or rows[0].has("assistant"):
            without_days = [PlanVisit(one, None, key) for one in assistants[:1]]
            said[key] = [visit for visit in visits if visit.assistant] or without_days
    _take_groups(listed, groups, merge)
    return said


def _take_groups(listed: RowsBySupport, groups: Sequence[set[SupportKey]], merge: Merge) -> None:
    """Pupils who name each other, or share a cell of a timetable, get a group. Its name is a code, never a name."""
    supports, by_pupil, pupils = merge.store[PupilTerms], merge.store.supports_by_pupil(), merge.directory(Pupil)

    def partners(text: str, own: SupportKey) -> set[SupportKey]:
        def is_at_same_school(code: str) -> bool:
            return len({merge.store[Enrolment][one]["school"] for one in (code, own[0]) if by_pupil[one]}) == 1

        codes = [pupils.find(name, is_at_same_school) for name in values.items(text, pupils.knows)]
        return {own, *(by_pupil[code][0].key for code in codes if by_pupil[code])}

    named = [listed[key][0].row.optional("together_with", partial(partners, own=key), set()) for key in listed]
    together: dict[SupportKey, set[SupportKey]] = defaultdict(set)
    for group in (*groups, *named):
        together.update(dict.fromkeys(group := group.union(*(together[key] for key in group)), group))
    for key, (line, *_others) in listed.items():
        members = sorted(together[key])
        if not line.support.get("group") and (members or merge.was_said(supports[key], "together")):
            name = min({supports[one]["group"] for one in members} - {""} or {one[0] for one in members} or {""})
            merge.take(supports[key], line.row, {"group": name}, said=members, what="together")


def periods_in(minutes: float, period_minutes: int) -> float:
    """Minutes as periods, to the nearest half. A whole hour counts as one."""
    if minutes % 60 == 0 and minutes % period_minutes:
        return minutes // 60
    return whole_if_possible(max(round(2 * minutes / period_minutes), 1) / 2)


def days_in(row: Row, merge: Merge, school: str) -> dict[int, DayMark]:
    """The days of a pupil's visits: named in one column, or marked under Monday to Friday."""
    period = merge.institute.period_minutes

    def timed(phrase: grammar.TimePhrase) -> DayMark:
        if phrase.rule not in ("between", "periods"):
            return DayMark(phrase.values[0] if phrase.rule in ("at", "onward") else None)
        stretches = grammar.stretches(phrase, merge.school_day(school))
        return DayMark(stretches[0][0], periods_in(sum(end - start for start, end in stretches), period))

    def mark(text: str) -> DayMark | None:
        if NO.is_in(text) or is_day_off(text):
            return None
        if not values.TICKS.isdisjoint(text) or (YES.is_in(text) and not text.isdigit()):
            return DayMark()
        try:
            return DayMark(None, hours) if (hours := values.hours(text, period, most=_LONGEST_VISIT)) else None
        except UnreadableError as error:
            if len(found := grammar.phrases(text)) == 1 and found[0].day is None and not text.isdigit():
                return timed(found[0])
            question = _("“%(value)s” stands under a weekday. Is it a visit, like an x?") % {"value": text}
            raise (error if error.choices else UnreadableError(question, ["x", ""])) from None

    def named(text: str) -> dict[int, DayMark]:
        found = () if "(" in text else grammar.phrases(text)
        if not found or len({one.day for one in found} - {None}) < len(found):
            raise UnreadableError(_("“%(value)s” is not a day from Monday to Friday.") % {"value": text})
        return {one.day or 0: marks.get(one.day or 0, timed(one)) for one in found}

    marks = {day: found for day, key in enumerate(WEEKDAYS) if (found := row.read(key, mark, None)) is not None}
    if {*marks.values()} == {DayMark(None, 1)} and (row.text("hours") or row.text("week_hours")):
        # Beside a column of hours, a row of ones is a row of ticks.
        marks = dict.fromkeys(marks, DayMark())
    return row.optional("days", named, marks)


def take_pattern(
    support: Entry, rows: Sequence[Row], visits: Sequence[PlanVisit], counts: Sequence[int], merge: Merge
) -> list[float]:
    """Takes the visits a week and their hours, and returns those of each visit. `counts` are the days of each row."""
    row, period = rows[0], merge.institute.period_minutes
    key = "hours" if row.text("hours") or not row.has("week_hours") else "week_hours"
    read = Row.read if merge.may_assume or row.is_waiting else Row.require
    amounts = [read(one, key, partial(_amount, period_minutes=period), ([], None)) for one in rows]
    stated, often = amounts[0]
    rhythms = [one.visits for one in (row.optional("frequency", grammar.frequency, None), often) if one]
    told = [*rhythms, read(row, "visits", grammar.frequency, Frequency(None)).visits, len(stated) * (len(stated) > 1)]
    is_fortnightly = 0.5 in told or any(visit.week is not None for visit in visits)
    numbers = {int(max(one, 1)) for one in told if one}
    count = min(numbers, default=0) or len(visits) or (len(rows) if rows[1:] else 0)
    if len(numbers) > 1 or max(count, len(visits)) > DAYS or (is_fortnightly and (count > 1 or {*rhythms} - {0.5})):
        message = _("The visits, their hours and their frequency do not agree.")
        row.refuse(row.first("frequency", "visits", key), message)
    if not row.refused.isdisjoint(("visits", "frequency", key)) or len(visits) > DAYS:
        return []

    number = 1 if is_fortnightly else count or support["visits"]
    longest = max((one.hours or 0 for one in visits), default=0)
    shown = [visit.hours or longest for visit in visits] if longest else []
    lengths = shown if len(shown) in (0, number) else [longest] * number
    if stated:
        each = [hours for one, days in zip(amounts, counts, strict=True) for hours in one[0] * max(days, 1)]
        each = stated if stated[1:] else each if len(each) == number else stated * number
        is_a_week = key == "week_hours" or often == Frequency(None)
        is_bare = WORDS["hours"].is_in(row.headings[key].title) and not (merge.is_export or is_fortnightly or rows[1:])
        may_be_a_week = (is_a_week or is_bare) and len({*each}) == len(stated) == 1 and not (often and often.visits)
        weeks = [] if not may_be_a_week else [[2 * stated[0]]] if is_fortnightly else _divided(stated[0], number, merge)
        is_only_a_week = may_be_a_week and is_a_week and not (is_fortnightly or rows[1:])
        lengths = _lengths(rows, key, [] if is_only_a_week else each, weeks, shown, merge)
    if count or is_fortnightly or row.has("frequency", "week_hours"):
        rhythm = {"visits": len(lengths) or number, "every_other_week": is_fortnightly}
        merge.take(support, row, rhythm, said=(count and rhythm["visits"], is_fortnightly))
    if lengths:
        split = sorted(lengths, reverse=True) if len(set(lengths)) > 1 else []
        merge.take(support, row, {"hours": max(lengths), "split": split}, said=(stated, shown, count and lengths))
    # The visits may have changed here, and their hours in the file, or the other way round.
    support["split"] = support["split"] if len(support["split"]) == support["visits"] else []
    support["every_other_week"] &= support["visits"] == 1
    if merge.may_assume and not (support.before or count):
        row.note(_("No number of visits is given, so one a week is assumed."), "visits", is_assumption=True)
    if merge.may_assume and not (support.before or lengths):
        row.note(_("No hours are given, so one hour a visit is assumed."), "hours", is_assumption=True)
    return lengths


def _amount(text: str, period_minutes: int) -> tuple[list[float], Frequency | None]:
    """Reads a cell such as "2", "2 + 1" or "2 (om de 14d)" as the hours of each visit, and how often."""
    rest, often = grammar.with_frequency(text)
    repeated = re.fullmatch(r"([2-5]) ?[x×] ?(.+)", rest)
    parts = [repeated[2]] * int(repeated[1]) if repeated else (rest or text).split("+")
    return [values.hours(part.strip(), period_minutes, 0.5, DAYS * MAX_DAY_HOURS) for part in parts], often


def _lengths(
    rows: Sequence[Row], key: str, each: list[float], weeks: list[list[float]], shown: list[float], merge: Merge
) -> list[float]:
    """The hours of each visit: `each` if the cell means a visit's, or one of `weeks` if it means the week's.

    `shown` are those in the timetable, which settles what is meant.
    """
    row, title = rows[0], {"value": rows[0].headings[key].title}
    readings = [one for one in (each, *weeks[:1]) if one and max(one) <= MAX_DAY_HOURS]
    if not readings:
        row.refuse(key, _("These hours do not divide into visits that fit in a day."))
        return []
    for one in readings:
        # A timetable of whole periods shows an hour and a half as two.
        if len(one) == len(shown) and 0 <= (halves := 2 * (sum(shown) - sum(one))) <= len(one) and min(shown) > 0.5:
            return [whole_if_possible(hours - 0.5 * (at < halves)) for at, hours in enumerate(shown)]
    question = _("The timetable gives these pupils other hours than “%(value)s” does. Which count?")
    choices = {"list": _("Those in the list"), "timetable": _("Those in the timetable")}
    if shown and (shown in readings or row.ask(key, ["which_hours"], question % title, choices) != "list"):
        return shown
    if readings[0] != readings[-1]:
        question = _("Does “%(value)s” count the hours of one visit, or of the whole week?")
        choices = {"visit": _("Of one visit"), "week": _("Of the whole week")}
        if len(each) == 1:
            question = _("With a visit every other week, does “%(value)s” count that visit, or the mean of two weeks?")
            choices["week"] = _("The mean: the visit is twice as long")
        # The full workbook, which has a column of visits too, gives the hours of one visit.
        likely = "visit" if key == "hours" and row.has("visits") and not merge.may_assume else None
        if row.ask(key, ["whose_hours", len(each) == 1], question % title, choices, likely) != "week":
            return each
    elif readings[0] is each:
        return each
    choices = {str(at): " + ".join(map("{:g}".format, one)) for at, one in enumerate(weeks)}
    question = _("How are %(hours)s hours a week divided over %(visits)s visits?")
    question %= {"hours": f"{sum(weeks[0]):g}", "visits": len(weeks[0])}
    return weeks[int(row.ask(key, ["divided", choices], question, choices, "0")) if weeks[1:] else 0]


def _divided(week: float, visits: int, merge: Merge) -> list[list[float]]:
    """The ways to divide a week's hours: into whole periods, or halves. Only a clock keeps visits of unequal length."""
    options = []
    for parts in (1, 2) if merge.store.settings["has_clock"] else (2, 1):
        each, left_over = divmod(week * parts, visits)
        option = [whole_if_possible((each + (at < left_over)) / parts) for at in range(visits)]
        options += [option] * (left_over % 1 == 0 and min(option) > 0 and option not in options)
    return options
