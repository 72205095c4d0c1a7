"""Stretches of the week in minutes after midnight, as "not during" stores them, and their text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from planning.formats.clock import DAY_MINUTES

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
