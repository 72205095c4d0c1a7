"""How often, how long and on which days a support is given, however her rows and timetables say it."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.grammar import Frequency, UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.grids import is_day_off
from planning.formats.sheets.text import NO, WEEKDAYS, YES
from planning.imports.columns import WORDS
from planning.imports.hand_plans import PlanVisit
from planning.imports.merging import Merge
from planning.imports.rows import Row
from planning.imports.store import Entry
from planning.models.week import DAYS, MAX_DAY_HOURS, whole_if_possible

# Under a weekday, a larger number is a time of day.
_LONGEST_VISIT = 6


class DayMark(NamedTuple):
    start: int | None = None
    hours: float | None = None


class Amount(NamedTuple):
    """A cell of hours, such as "2", "2 + 1" or "2 (om de 14d)"."""

    lengths: list[float]
    often: Frequency | None = None


def periods_in(minutes: float, period_minutes: int) -> float:
    """A lesson of 45 to 60 minutes is one period. Anything else is counted to the nearest half."""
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
    amounts = [read(one, key, partial(_amount, period_minutes=period), Amount([])) for one in rows]
    stated, often = amounts[0]
    rhythms = [one.visits for one in (row.optional("frequency", grammar.frequency, None), often) if one]
    told = [*rhythms, read(row, "visits", grammar.frequency, Frequency(None)).visits, len(stated) * (len(stated) > 1)]
    is_fortnightly = 0.5 in told or any(visit.week is not None for visit in visits)
    numbers = {int(max(one, 1)) for one in told if one}
    count = min(numbers, default=0) or len(visits) or (len(rows) if rows[1:] else 0)
    if len(numbers) > 1 or max(count, len(visits)) > DAYS or (is_fortnightly and (count > 1 or {*rhythms} - {0.5})):
        row.refuse(
            row.first("frequency", "visits", key), _("The visits, their hours and their frequency do not agree.")
        )
    if not row.refused.isdisjoint(("visits", "frequency", key)) or len(visits) > DAYS:
        return []

    number, longest = (
        1 if is_fortnightly else count or support["visits"],
        max((one.hours or 0 for one in visits), default=0),
    )
    shown = [visit.hours or longest for visit in visits] if longest else []
    lengths = shown if len(shown) in (0, number) else [longest] * number
    if stated:
        each = [hours for one, days in zip(amounts, counts, strict=True) for hours in one.lengths * max(days, 1)]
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
    # She may have changed the one here, and the file the other.
    support["split"] = support["split"] if len(support["split"]) == support["visits"] else []
    support["every_other_week"] &= support["visits"] == 1
    if merge.may_assume and not (support.before or count):
        row.note(_("No number of visits is given, so one a week is assumed."), "visits", is_assumption=True)
    if merge.may_assume and not (support.before or lengths):
        row.note(_("No hours are given, so one hour a visit is assumed."), "hours", is_assumption=True)
    return lengths


def _amount(text: str, period_minutes: int) -> Amount:
    rest, often = grammar.with_frequency(text)
    repeated = re.fullmatch(r"([2-5]) ?[x×] ?(.+)", rest)
    parts = [repeated[2]] * int(repeated[1]) if repeated else (rest or text).split("+")
    return Amount([values.hours(part.strip(), period_minutes, 0.5, DAYS * MAX_DAY_HOURS) for part in parts], often)


def _lengths(
    rows: Sequence[Row], key: str, each: list[float], weeks: list[list[float]], shown: list[float], merge: Merge
) -> list[float]:
    """The hours of each visit: `each` if the cell means a visit's, or one of `weeks` if it means the week's.

    `shown` are those in her timetable, which settles what is meant.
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
    """Into whole periods if that can be done, and else into halves. Only a clock keeps visits of unequal length."""
    options = []
    for parts in (1, 2) if merge.store.settings["has_clock"] else (2, 1):
        each, left_over = divmod(week * parts, visits)
        option = [whole_if_possible((each + (at < left_over)) / parts) for at in range(visits)]
        options += [option] * (left_over % 1 == 0 and min(option) > 0 and option not in options)
    return options
