"""Stretches of the week in minutes after midnight, as "not during" stores them, and their text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from planning.formats.clock import DAY_MINUTES

Stretch = tuple[int, int]  # from, until

_TIME = r"(\d{1,2})(?:\s*[:.uh]\s*(\d\d)?)?"
_ENTRY = re.compile(rf"(?:([^\W\d]+)\.?)?\s*(?:{_TIME}\s*[-–—]\s*{_TIME})?")


class WeekSpan(NamedTuple):
    """Stored as a list of these three."""

    day: int | None  # None: every day
    start: int = 0
    end: int = DAY_MINUTES


class UnreadableSpanError(ValueError):
    """Its argument is the entry that could not be read."""


def parse_spans(text: str, days: Mapping[str, int]) -> list[list[Any]]:
    """Reads `tue 10:00-11:40; thu; 10:10-10:25`. `days` has the words for days, in lower case."""
    entries = (entry.strip() for entry in re.split(r"[;,\n]", text))
    return merged(_parse_span(entry, days) for entry in entries if entry)


def _parse_span(entry: str, days: Mapping[str, int]) -> WeekSpan:
    match = _ENTRY.fullmatch(" ".join(entry.casefold().split()))
    if not match or (match[1] and match[1] not in days):
        raise UnreadableSpanError(entry)
    day = days[match[1]] if match[1] else None
    if not match[2]:
        return WeekSpan(day)
    from_hour, from_minute, until_hour, until_minute = (int(part or 0) for part in match.groups()[1:])
    start, end = from_hour * 60 + from_minute, until_hour * 60 + until_minute
    if max(from_minute, until_minute) >= 60 or not start < end <= DAY_MINUTES:
        raise UnreadableSpanError(entry)
    return WeekSpan(day, start, end)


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
