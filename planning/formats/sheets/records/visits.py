"""How often, how long and on which days a pupil is seen, however his rows say it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.fields import BARE_HOURS
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.columns.words import NO, WEEKDAYS, YES, Word
from planning.formats.sheets.findings import Option, UnreadableError
from planning.formats.sheets.records.contents import DAYS, MAX_DAY_HOURS, Contents, PupilRecord

_TICK = -1.0
_FREQUENCY = values.one_of(
    {
        "weekly": Word("weekly|wekelijks|hebdomadaire|every week, elke week, chaque semaine"),
        "fortnightly": Word(
            "fortnightly|14-daags|par quinzaine|every other week, biweekly, tweewekelijks, 2-wekelijks, "
            "veertiendaags, om de 2 weken, om de twee weken, om de 14 dagen, une semaine sur deux"
        ),
    }
)


def days_in(row: Row, contents: Contents) -> dict[int, float | None]:
    """Named in one column, or marked under Monday to Friday. With each its hours, if those stand under the day."""

    def mark(text: str) -> float:
        if not values.TICKS.isdisjoint(text) or (YES.is_in(text) and not text.isdigit()):
            return _TICK
        try:
            hours = 0 if NO.is_in(text) else times.periods(text, 0, MAX_DAY_HOURS, contents.period_minutes)
        except UnreadableError:
            # A time or a half of the day says when he is seen.
            raise UnreadableError(
                "unclear_mark", ["x", ""], "x" if times.says_when(text) else None, value=text
            ) from None
        if hours > 6 and times.says_when(text) and ":" in text:
            raise UnreadableError("unclear_mark", ["x", f"{hours:g}"], "x", value=text)
        return hours

    marks = {day: hours for day, field in enumerate(WEEKDAYS) if (hours := row.read(field, mark, 0))}
    are_ticks = set(marks.values()) == {1} and bool(row.text("hours") or row.text("week_hours"))
    lengths = {} if are_ticks else {day: hours for day, hours in marks.items() if hours != _TICK}
    return {day: lengths.get(day) for day in row.read("days", times.days, tuple(marks))}


def with_visits(
    pupil: PupilRecord, rows: Sequence[Row], contents: Contents, may_assume: bool, is_export: bool
) -> PupilRecord:
    """Several rows are several visits."""
    row = rows[0]
    read = row.read if may_assume else row.require
    days = [days_in(one, contents) for one in rows]
    count = sum(len(some) or len(rows) > 1 for some in days)
    given = read("visits", _visits, 0)
    frequency = row.read("frequency", _FREQUENCY, "")
    visits = math.ceil(given) or count or pupil.visits
    is_fortnightly = (
        given == 0.5
        or frequency == "fortnightly"
        or (pupil.every_other_week and not (given or frequency) and visits == 1)
    )
    field = "hours" if row.text("hours") or not row.has("week_hours") else "week_hours"
    under_days = [hours for some in days for hours in some.values() if hours]
    if under_days:
        lengths = under_days if len(under_days) == visits else [max(under_days)] * visits
        if len(under_days) != visits:
            row.note("longest_for_all", "")
        if row.text(field):
            row.note("hours_under_days", field)
    elif _is_a_weeks(row, field, is_export) and not (field == "hours" and "+" in row.text(field)):
        week = read(field, lambda text: times.periods(text, 0.5, DAYS * MAX_DAY_HOURS, contents.period_minutes), 0)
        lengths = _divided(row, field, week, visits, is_fortnightly, contents) if week else []
    else:
        each: list[list[float]] = [
            (one.read if may_assume else one.require)(field, lambda text: _lengths(text, contents), []) for one in rows
        ]
        lengths = [
            hours
            for some, own in zip(days, each, strict=True)
            for hours in own * (len(some) if len(own) == 1 and some else 1)
        ]
        if len(set(lengths)) == 1 and "+" not in row.text(field):
            lengths = lengths[:1] * visits
    lengths = lengths or (list(pupil.split) if len(pupil.split) == visits else [pupil.hours] * visits)
    if (
        (given and len(lengths) != visits)
        or len(lengths) > DAYS
        or (is_fortnightly and (lengths[1:] or frequency == "weekly"))
    ):
        row.findings.error("visits_disagree", row.spot("visits", "frequency", field))
        return pupil
    if may_assume and not pupil.takes_part:
        if not (given or count or lengths[1:]):
            row.note("assumed_visits", "visits")
        if not (row.text(field) or under_days):
            row.note("assumed_visit_hours", "hours")
    split = tuple(sorted(lengths, reverse=True)) if len(set(lengths)) > 1 else ()
    return replace(pupil, visits=len(lengths), hours=max(lengths), split=split, every_other_week=is_fortnightly)


def _visits(text: str) -> float:
    with suppress(UnreadableError):
        return times.periods(text, 0.5, 0.5, 60)
    return values.whole(1, DAYS)(text)


def _lengths(text: str, contents: Contents) -> list[float]:
    """One visit's, or those of an uneven week, such as "2 + 1"."""
    return [times.periods(part.strip(), 0.5, MAX_DAY_HOURS, contents.period_minutes) for part in text.split("+")]


def _is_a_weeks(row: Row, field: str, is_export: bool) -> bool:
    if field != "hours" or not row.text(field) or is_export or not BARE_HOURS.is_in(title := row.columns[field].title):
        return field != "hours"
    spot, choices = row.spot(field)._replace(row=None), (Option.A_VISIT, Option.A_WEEK)
    about = [column.key for column in row.columns.values()]
    return row.findings.ask("whose_hours", spot, about, choices, Option.A_VISIT, value=title) == Option.A_WEEK


def _divided(row: Row, field: str, week: float, visits: int, is_fortnightly: bool, contents: Contents) -> list[float]:
    """Into whole periods if that can be done, and else into halves. Only a clock keeps visits of unequal length."""
    options = [[2 * week], [week]] if is_fortnightly else []
    for parts in () if is_fortnightly else (1, 2) if contents.has_clock else (2, 1):
        each, left_over = divmod(week * parts, visits)
        options += [[(each + (at < left_over)) / parts for at in range(visits)]] * (left_over % 1 == 0)
    texts = [" + ".join(map("{:g}".format, one)) for one in options if 0 < min(one) <= max(one) <= MAX_DAY_HOURS]
    if not (texts := list(dict.fromkeys(texts))):
        row.error("uneven_hours", field, hours=f"{week:g}", visits=visits)
        return []
    if texts[1:]:
        code = "fortnightly_hours" if is_fortnightly else "divided_hours"
        texts[0] = row.ask(code, field, (f"{week:g}", visits), texts, texts[0], hours=f"{week:g}", visits=visits) or ""
    return _lengths(texts[0], contents)
