"""Reads one cell's text as days, hours, times or a date. What can mean several things raises with the choices."""

import re
from datetime import date, time

from planning.formats.clock import DAY_MINUTES, clock, minutes_of
from planning.formats.sheets.columns.values import is_nothing, number
from planning.formats.sheets.columns.words import DAY_NUMBERS, Word, day_words
from planning.formats.sheets.findings import UnreadableError
from planning.formats.spans import UnreadableSpanError, parse_spans, spans_text
from planning.formats.text import fold

Spans = tuple[tuple[int | None, int, int], ...]

_MOST_SPANS = 200
_FIRST_HOUR, _LAST_HOUR = 5, 22
_PERIOD_UNIT = re.compile(r"(?<=[\d½]) ?(u|uur|uren|h|hrs?|hours?|heures?|lt|lu|p|les\w*|p[eé]riode?s?|x)\.?$", re.I)
_DURATION = re.compile(r"(\d{1,2}) ?[:uh] ?([0-5]\d)(?::00)?|(\d{1,3}) ?(?:min\w*\.?|')", re.I)
_TIME = re.compile(r"(\d{1,2})(?: ?[:.,uh] ?([0-5]\d?)?)?(?::00)? ?(?:u|uur|am|(pm))?", re.I)
_TIME_IN_TEXT = r"\b\d{1,2}(?:[:.]\d\d|[uh](?:\d\d)?\b)"
_DAY_RANGE = re.compile(r"([^\W\d]+)\.? ?(?:-|–| to | t/m | tot | à | au ) ?([^\W\d]+)\.?", re.I)
_DATE = re.compile(r"(\d{1,4})[-/. ](\d\d?)[-/. ](\d{1,4})(?:[ T]0?0:00(?::00)?)?")
_MORNING = Word("morning|voormiddag|matin|vm, ochtend, am")
_AFTERNOON = Word("afternoon|namiddag|après-midi|nm, pm")


def days(text: str) -> tuple[int, ...]:
    """Such as "Mon", "ma, do" or "lundi et jeudi". Numbers are refused, since some count from 0 and some from 1."""
    if is_nothing(text):
        return ()
    found = [DAY_NUMBERS.get(fold(word)) for word in re.findall(r"\w+", text) if fold(word) not in ("and", "en", "et")]
    if ends := _DAY_RANGE.fullmatch(text):
        found = [DAY_NUMBERS.get(fold(word)) for word in ends.groups()]
    known = sorted({day for day in found if day is not None})
    if None in found or not known:
        raise UnreadableError("not_a_day", value=text)
    if ends and known[-1] - known[0] > 1:
        raise UnreadableError("unclear", [days_text(range(known[0], known[-1] + 1)), days_text(known)], value=text)
    return tuple(known)


def days_text(numbers: range | list[int] | tuple[int, ...]) -> str:
    return ", ".join(day_words()[day] for day in numbers)


def periods(text: str, least: float, most: float, period_minutes: int) -> float:
    """Whole or half periods. "2:00" is two of them, and so is "1:40" where one takes 50 minutes."""
    if duration := _DURATION.fullmatch(text):
        minutes = int(duration[3] or 60 * int(duration[1]) + int(duration[2]))
        readings = [minutes / length for length in (60, period_minutes)[bool(duration[3]) :]]
    else:
        try:
            plain = re.sub(r" ?(½|1/2)$", ".5", _PERIOD_UNIT.sub("", text))
            readings = [0.0 if is_nothing(text) and "?" not in text else number(plain)]
        except UnreadableError:
            readings = []
    if not (fitting := sorted({hours for hours in readings if hours * 2 % 1 == 0 and least <= hours <= most})):
        raise UnreadableError("not_hours", value=text, least=least, most=most)
    if len(fitting) > 1:
        raise UnreadableError("unclear_hours", [f"{hours:g}" for hours in fitting], value=text)
    return int(fitting[0]) if fitting[0].is_integer() else fitting[0]


def time_of_day(text: str) -> time:
    """Such as 8:25, 8u25 or 8.25. A spreadsheet makes 8.3 of 8.30."""
    if (
        not (parts := _TIME.fullmatch(text))
        or not _FIRST_HOUR <= (hour := int(parts[1]) % 12 + 12 if parts[3] else int(parts[1])) < _LAST_HOUR
    ):
        raise UnreadableError("not_a_time", value=text)
    if parts[2] == "5":
        raise UnreadableError("unclear", [f"{hour}:50", f"{hour}:30"], value=text)
    return time(hour, int((parts[2] or "").ljust(2, "0")))


def says_when(text: str) -> bool:
    return bool(re.search(_TIME_IN_TEXT, text, re.I)) or _MORNING.is_in(text) or _AFTERNOON.is_in(text)


def day_times(text: str) -> tuple[int | None, ...]:
    """One time for every day, or such as "mon 9:30; thu 10:00"."""
    found: list[int | None] = [None] * len(day_words())
    for entry in filter(None, map(str.strip, re.split(r";|(?<=\d),(?!\d)", text))):
        named = re.split(r"\d", entry)[0]
        written = entry.removeprefix(named)
        for day in days(named) or range(len(found)):
            found[day] = minutes_of(time_of_day(written or entry))
    return tuple(found)


def day_times_text(minutes: tuple[int | None, ...]) -> str:
    if minutes[0] and len(set(minutes)) == 1:
        return clock(minutes[0])
    return "; ".join(f"{day} {clock(at)}" for day, at in zip(day_words(), minutes, strict=True) if at)


def spans(text: str) -> Spans:
    """Such as "tue 10:00-11:40; thu". Of a text with other words or without an end, she is offered readings."""
    try:
        found = parse_spans(text, DAY_NUMBERS)
    except UnreadableSpanError:
        entries = [_readings(entry) for entry in re.split(r"[;,]", text) if entry.strip()]
        choices = ["; ".join(entry[at] for entry in entries if entry) for at in (0, 1, 2)]
        try:
            choices = list(map(_tidied, choices))
        except UnreadableSpanError:
            raise UnreadableError("not_times", value=text) from None
        raise UnreadableError("unclear", [*choices, ""], choices[0] if all(entries) else None, value=text) from None
    if len(found) > _MOST_SPANS:
        raise UnreadableError("not_times", value=text)
    return tuple((day, start, end) for day, start, end in found)


def with_noon(reading: str, noon: int) -> str:
    """A reading of `spans`, with times for its mornings and afternoons. They meet at `noon`."""
    return reading.replace(str(_MORNING), f"00:00-{clock(noon)}").replace(str(_AFTERNOON), f"{clock(noon)}-24:00")


def _tidied(reading: str) -> str:
    """Half days stay words, since one answer holds for schools with different bells."""
    halves, others = [], []
    for entry in reading.split(";"):
        *named, last = entry.split() or [""]
        if _MORNING.is_in(last) or _AFTERNOON.is_in(last):
            halves.append(" ".join([*(day_words()[DAY_NUMBERS[fold(word)]] for word in named), last]))
        else:
            others.append(entry)
    return "; ".join(filter(None, [*halves, spans_text(parse_spans(";".join(others), DAY_NUMBERS), day_words())]))


def _readings(entry: str) -> list[str]:
    """As short as is likely, to the end of the day, and the whole day. None where that would be a wild guess."""
    words = [fold(word) for word in re.findall(r"[^\W\d]+(?:-midi)?", entry)]
    named = [word for word in words if word in DAY_NUMBERS]
    pair = re.search(rf"({_TIME_IN_TEXT}|\b\d\d?) ?(?:-|–|tot|to|à) ?({_TIME_IN_TEXT}|\d\d?\b)", entry, re.I)
    starts = re.findall(_TIME_IN_TEXT, entry, re.I)
    times = [str(half) for half in (_MORNING, _AFTERNOON) if any(map(half.is_in, words))][:1] * 2
    if pair and len(starts) <= 2:
        times = [f"{pair[1]}-{pair[2]}"] * 2
    elif len(starts) == 1:
        start = minutes_of(time_of_day(starts[0]))
        times = [f"{clock(start)}-{clock(min(start + 50, DAY_MINUTES - 1))}", f"{clock(start)}-24:00"]
        if {"tot", "voor", "until", "before", "avant", "jusqu"}.intersection(words):
            times = [f"00:00-{clock(start)}"] * 2
        elif {"na", "vanaf", "after", "from", "apres", "des"}.intersection(words):
            times.reverse()
    elif starts or not (named or times):
        return []
    if len(named) == 2 and (ends := _DAY_RANGE.search(entry)) and [*map(fold, ends.groups())] == named:
        named = day_words()[DAY_NUMBERS[named[0]] : DAY_NUMBERS[named[1]] + 1] or named
    stretches = [*(times or ["", ""]), "" if named else times[0]]
    return ["; ".join(f"{day} {stretch}" for day in named or [""]) for stretch in stretches]


def calendar_date(text: str) -> date:
    """The year first, or else the day first, as in Belgium."""
    try:
        first, month, last = map(int, parts.groups() if (parts := _DATE.fullmatch(text)) else ())
        day = date(first, month, last) if first > 31 else date(last + 2000 * (last < 100), month, first)
    except ValueError:
        day = date.min
    if not 2000 <= day.year < 2100:
        raise UnreadableError("not_a_date", value=text)
    return day
