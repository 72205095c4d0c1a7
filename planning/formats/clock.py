"""Times of day and stretches of the week, in minutes after midnight, and the weeks A and B."""

from collections.abc import Iterable, Sequence
from datetime import date, time
from typing import Any

from solver.clock import Week

DAY_MINUTES = 24 * 60
# Nobody agrees on 09:37 with a school.
STEP_MINUTES = 5
_A_MONDAY = date(2026, 8, 31)

Stretch = tuple[int, int]  # from, until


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


def spans_text(spans: Iterable[Sequence[Any]], day_words: Sequence[str]) -> str:
    """Spans as in "Tue 10:00-11:00; Fri". A span is [day, start, end], and a day of None means every day."""
    texts = []
    for day, start, end in spans:
        times = "-".join("{:02}:{:02}".format(*divmod(minutes, 60)) for minutes in (start, end))
        if day is None:
            texts.append(times)
        else:
            texts.append(str(day_words[day]) if (start, end) == (0, DAY_MINUTES) else f"{day_words[day]} {times}")
    return "; ".join(texts)


def merged(spans: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Spans in the order in which they are stored: daily ones first, then by day and time, joined where they touch."""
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


def week_of(day: date) -> Week:
    """Week A or B, counted from one Monday, holidays too. ISO numbers would slip after a week 53."""
    return Week.B if (day - _A_MONDAY).days // 7 % 2 else Week.A
