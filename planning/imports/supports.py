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
from planning.formats.sheets.words import NO, WEEKDAYS, YES
from planning.imports.columns import WORDS
from planning.imports.findings import slot_of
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
    school_day = merge.school_day(school) if row.has("days", *WEEKDAYS) else None

    def timed(phrase: grammar.TimePhrase) -> DayMark:
        assert school_day
        if phrase.rule in ("all", "morning", "afternoon"):
            return DayMark()
        if phrase.rule in ("at", "onward"):
            return DayMark(phrase.values[0])
        if phrase.rule == "until":
            raise UnreadableError(_("How is “%(value)s” to be read?") % {"value": row.text("days")}, ["x"])
        stretches = grammar.stretches(phrase, school_day)
        return DayMark(stretches[0][0], periods_in(sum(end - start for start, end in stretches), school_day.period))

    def mark(text: str) -> DayMark | None:
        if not values.TICKS.isdisjoint(text) or (YES.is_in(text) and not text.isdigit()):
            return DayMark()
        found = grammar.phrases(text)
        try:
            hours = (
                0
                if NO.is_in(text) or is_day_off(text)
                else values.hours(text, merge.institute.period_minutes, most=_LONGEST_VISIT)
            )
        except UnreadableError as error:
            if len(found) == 1 and found[0].day is None and found[0].rule != "until" and not text.isdigit():
                return timed(found[0])
            question = _("“%(value)s” stands under a weekday. Is it a visit, like an x?") % {"value": text}
            raise (error if error.choices else UnreadableError(question, ["x", ""])) from None
        return DayMark(None, hours) if hours else None

    def named(text: str) -> dict[int, DayMark]:
        found = [] if values.is_nothing(text) else grammar.phrases(text)
        if (
            (not found and not values.is_nothing(text))
            or "(" in text
            or len({one.day for one in found} - {None}) < len(found)
        ):
            raise UnreadableError(_("“%(value)s” is not a day from Monday to Friday.") % {"value": text})
        return {one.day or 0: timed(one) for one in found}

    marks = {day: found for day, key in enumerate(WEEKDAYS) if (found := row.read(key, mark, None)) is not None}
    if {one.hours for one in marks.values()} == {1} and (row.text("hours") or row.text("week_hours")):
        # Beside a column of hours, a row of ones is a row of ticks.
        marks = {day: one._replace(hours=one.hours if one.start else None) for day, one in marks.items()}
    return row.read("days", lambda text: {day: marks.get(day, one) for day, one in named(text).items()}, marks)


def take_pattern(
    support: Entry, rows: Sequence[Row], visits: Sequence[PlanVisit], counts: Sequence[int], merge: Merge
) -> list[float]:
    """Takes the visits a week and their hours, and returns those of each visit. `counts` are the days of each row."""
    row, period = rows[0], merge.institute.period_minutes
    key = "hours" if row.text("hours") or not row.has("week_hours") else "week_hours"
    read = Row.read if merge.may_assume or row.is_waiting else Row.require
    amounts = [read(one, key, partial(_amount, period_minutes=period), Amount([])) for one in rows]
    stated = [
        read(row, "visits", grammar.frequency, None),
        None if values.is_nothing(row.text("frequency")) else row.read("frequency", grammar.frequency, None),
    ]
    told = [one.visits for one in (*stated, amounts[0].often) if one]
    is_fortnightly = 0.5 in told or any(visit.week is not None for visit in visits)
    numbers = {int(max(one, 1)) for one in told if one} | (
        {len(amounts[0].lengths)} if amounts[0].lengths[1:] else set()
    )
    is_weekly = any(one and one.visits != 0.5 for one in (stated[1], amounts[0].often))
    count = next(iter(numbers), 0) or len(visits) or (len(rows) if rows[1:] else 0)
    if len(numbers) > 1 or count > DAYS or (is_fortnightly and (count > 1 or is_weekly)):
        message = f"{_('The visits, their hours and their frequency do not agree.')} {_('Give at most five visits a week, or one every other week.')}"
        row.refuse(row.first("frequency", "visits", key), message)
    if not row.refused.isdisjoint(("visits", "frequency", key)) or count > DAYS:
        return []

    shown = [visit.hours for visit in visits if visit.hours]
    shown = [visit.hours or max(shown) for visit in visits] if shown else []
    lengths = _lengths(rows, key, amounts, counts, count or support["visits"], is_fortnightly, shown, merge)
    if count or is_fortnightly or row.has("frequency", "week_hours"):
        count = 1 if is_fortnightly else count and (len(lengths) or count)
        often = {"visits": count or support["visits"], "every_other_week": is_fortnightly}
        merge.take(support, row, often, said=(count, is_fortnightly))
    if lengths:
        split = sorted(lengths, reverse=True) if len(set(lengths)) > 1 else []
        said = [one.lengths for one in amounts], shown, lengths if count else None
        merge.take(support, row, {"hours": max(lengths), "split": split}, said=said)
    # She may have changed the one here, and the file the other.
    support["split"] = support["split"] if len(support["split"]) == support["visits"] else []
    support["every_other_week"] &= support["visits"] == 1
    if merge.may_assume and not support.before:
        if not count:
            row.note(_("No number of visits is given, so one a week is assumed."), "visits", is_assumption=True)
        if not lengths:
            row.note(_("No hours are given, so one hour a visit is assumed."), "hours", is_assumption=True)
    return lengths


def _amount(text: str, period_minutes: int) -> Amount:
    rest, often = grammar.with_frequency(text)
    rest = rest or text
    parts = [rest]
    if times := re.fullmatch(r"([2-5]) ?[x×] ?(.+)", rest):
        parts = [times[2]] * int(times[1])
    lengths = [
        values.hours(part.strip(), period_minutes, 0.5, DAYS * MAX_DAY_HOURS)
        for one in parts
        for part in one.split("+")
    ]
    return Amount(lengths, often)


def _lengths(
    rows: Sequence[Row],
    key: str,
    amounts: Sequence[Amount],
    counts: Sequence[int],
    count: int,
    is_fortnightly: bool,
    shown: list[float],
    merge: Merge,
) -> list[float]:
    """The hours of each visit. `shown` are those in her timetable, which settles what a cell of hours means."""
    row, (stated, often) = rows[0], amounts[0]
    if not stated:
        return shown if len(shown) in (0, count) else [max(shown)] * count
    each = stated if stated[1:] else stated * count
    if rows[1:] and all(len(one.lengths) == 1 for one in amounts) and sum(max(days, 1) for days in counts) == count:
        each = [one.lengths[0] for one, days in zip(amounts, counts, strict=True) for _day in range(max(days, 1))]
    weeks = _divided(stated[0], count, merge) if not is_fortnightly else [[2 * stated[0]]]
    is_a_week = key == "week_hours" or bool(often and often.visits is None)
    is_bare = WORDS["hours"].is_in(row.headings[key].title) and not (merge.is_export or is_fortnightly or rows[1:])
    # What the cell may mean: the hours of one visit, or of the week.
    readings = {"visit": each} | ({"week": weeks[0]} if weeks and (is_a_week or is_bare) else {})
    if stated[1:] or (often and often.visits) or len(set(each)) > 1 or readings.get("week") == each:
        readings = {"visit": each}
    elif is_a_week and not (is_fortnightly or rows[1:]):
        readings.pop("visit")
    readings = {name: one for name, one in readings.items() if max(one) <= MAX_DAY_HOURS}
    if not readings:
        message = _("The hours a week (%(hours)s) do not divide into visits (%(visits)s) that fit in a day.")
        row.refuse(key, message % {"hours": f"{stated[0]:g}", "visits": count})
        return []
    if shown:
        # A timetable of whole periods shows an hour and a half as two.
        if fitting := [
            one for one in readings.values() if len(shown) == count and 0 <= sum(shown) - sum(one) <= count / 2
        ]:
            halves = round(2 * (sum(shown) - sum(fitting[0])))
            return (
                [whole_if_possible(hours - 0.5 * (at < halves)) for at, hours in enumerate(shown)]
                if min(shown) > 0.5 or not halves
                else fitting[0]
            )
        choices = {"list": _("Those in the list"), "timetable": _("Those in the timetable")}
        question = _("The timetable gives these pupils other hours than “%(value)s” does. Which count?") % {
            "value": row.headings[key].title
        }
        if row.findings.ask(slot_of("which_hours", row.headings[key].name), question, row.spot(key), choices) != "list":
            return shown[:DAYS]
    meaning = next(iter(readings)) if len(readings) == 1 else _ask_whose_hours(row, key, is_fortnightly, merge)
    if meaning == "week" and weeks[1:]:
        choices = {str(at): " + ".join(map("{:g}".format, one)) for at, one in enumerate(weeks)}
        question = _("How are %(hours)s hours a week divided over %(visits)s visits?") % {
            "hours": f"{stated[0]:g}",
            "visits": count,
        }
        return weeks[
            int(
                row.findings.ask(
                    slot_of("divided", stated[0], count, choices["0"]), question, row.spot(key), choices, "0"
                )
                or 0
            )
        ]
    return readings[meaning]


def _ask_whose_hours(row: Row, key: str, is_fortnightly: bool, merge: Merge) -> str:
    """The full workbook, which has a column of visits too, gives the hours of one visit."""
    heading = row.headings[key]
    question = _("Does “%(value)s” count the hours of one visit, or of the whole week?") % {"value": heading.title}
    choices = {"visit": _("Of one visit"), "week": _("Of the whole week")}
    if is_fortnightly:
        question = _("With a visit every other week, does “%(value)s” count that visit, or the mean of two weeks?") % {
            "value": heading.title
        }
        choices["week"] = _("The mean: the visit is twice as long")
    likely = "visit" if key == "hours" and row.has("visits") and not merge.may_assume else None
    return (
        row.findings.ask(slot_of("whose_hours", heading.name, is_fortnightly), question, row.spot(key), choices, likely)
        or "visit"
    )


def _divided(week: float, visits: int, merge: Merge) -> list[list[float]]:
    """Into whole periods if that can be done, and else into halves. Only a clock keeps visits of unequal length."""
    options = []
    for parts in (1, 2) if merge.store.settings["has_clock"] else (2, 1):
        each, left_over = divmod(week * parts, visits)
        option = [whole_if_possible((each + (at < left_over)) / parts) for at in range(visits)]
        options += [option] * (left_over % 1 == 0 and min(option) > 0 and option not in options)
    return options
