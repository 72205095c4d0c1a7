"""Times of day as minutes after midnight.

Stretches of the week in minutes after midnight, as "not during" stores them, and their text.

Which week of the fortnight a date is in.
"""

from collections.abc import Iterable, Sequence
from datetime import date, time
from typing import Any, NamedTuple

from solver.clock import Week

DAY_MINUTES = 24 * 60
# Nobody agrees on 09:37 with a school.
STEP_MINUTES = 5


def minutes_of(moment: time) -> int:
    return moment.hour * 60 + moment.minute


def clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes % DAY_MINUTES, 60))


def parse_clock(text: str) -> int:
    return minutes_of(time.fromisoformat(text))


def clock_span(start: int, end: int) -> str:
    return f"{clock(start)}–{clock(end)}"


def on_next_mark(minutes: int) -> int:
    return -(-minutes // STEP_MINUTES) * STEP_MINUTES


Stretch = tuple[int, int]  # from, until


class WeekSpan(NamedTuple):
    """Stored as a list of these three."""

    day: int | None  # None: every day
    start: int = 0
    end: int = DAY_MINUTES


def spans_text(spans: Iterable[Sequence[Any]], day_words: Sequence[str]) -> str:
    return "; ".join(_span_text(WeekSpan(*span), day_words) for span in spans)


def _span_text(span: WeekSpan, day_words: Sequence[str]) -> str:
    times = "-".join("{:02}:{:02}".format(*divmod(minutes, 60)) for minutes in span[1:])
    if span.day is None:
        return times
    return str(day_words[span.day]) if span == WeekSpan(span.day) else f"{day_words[span.day]} {times}"


def merged(spans: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """The one way to store them: those of every day first, then by day and time, joined where they touch."""
    rows: list[list[Any]] = []
    for day, start, end in sorted(spans, key=lambda span: (-1 if span[0] is None else span[0], span[1])):
        if rows and rows[-1][0] == day and start <= rows[-1][2]:
            rows[-1][2] = max(rows[-1][2], end)
        else:
            rows.append([day, start, end])
    return rows


def without(free: Iterable[Stretch], spans: Iterable[Sequence[Any]], day: int | None) -> list[Stretch]:
    """What these spans leave of a day's free stretches."""
    left = list(free)
    for on, start, end in spans:
        if on in (None, day):
            parts = (part for low, high in left for part in ((low, min(high, start)), (max(low, end), high)))
            left = [(low, high) for low, high in parts if low < high]
    return left


_A_MONDAY = date(2026, 8, 31)


def week_of(day: date) -> Week:
    """Weeks are counted from one Monday, holidays too. ISO numbers would slip after a week 53."""
    return Week.B if (day - _A_MONDAY).days // 7 % 2 else Week.A
