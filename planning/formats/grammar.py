"""The one grammar for days, times, dates and how often, in English, Dutch and French.

Sheets and forms both use it. It reads a whole text, or raises UnreadableError. Times are minutes after midnight.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from lark import Lark, Token, Tree, UnexpectedInput

from planning.formats.clock import DAY_MINUTES, merged, without

DAY_WORDS = (
    "mon monday mo ma maa maandag lu lun lundi",
    "tue tues tuesday tu di din dins dinsdag mar mardi",
    "wed wednesday we wo woe woensdag me mer mercredi",
    "thu thur thurs thursday th do don donderdag je jeu jeudi",
    "fri friday fr vr vri vrijdag ve ven vendredi",
)
DAY_NUMBERS = {word: day for day, words in enumerate(DAY_WORDS) for word in words.split()}
# What keeps a pupil busy. These words may stand beside a time, and may head a column of times.
ACTIVITIES = (
    "turnen turnles zwemmen zwemles lo sport gym pe swimming natation piscine gymnastique "
    "logo logopedie kine ergo reva revalidatie therapie therapy physio speech stage"
)
_MONTHS = "jan feb|fev mar|maa|mrt apr|avr may|mei|mai jun|juin jul|juil aug|aou sep oct|okt nov dec"
_MORNING = "voormiddag|ochtend|morgens?|morning|matinee|matin|vm|am"
_AFTERNOON = "namiddag|afternoon|apres[- ]midi|nm|pm"
_DAY = rf"(?:{'|'.join(sorted(DAY_NUMBERS, key=len, reverse=True))})(?:(?<=\w{{6}})s)?(?=\b|\d|{_MORNING}|{_AFTERNOON})"
_TO = r"(?:tot en met|t\/m|tot|until|till|to|through|jusqu.?au?|au)\b"
_NTH = r"\d(?:st|nd|rd|th|ste|de|e|eme|ere|re)"
_AND_NTH = rf"(?:(?:\s*(?:[-,+&]|en|and|et|a|{_TO})\s*)(?:{_NTH}|\d)\b(?![:.]\d))*"
_PERIOD = r"(?:lesuur|lesuren|lestijd(?:en)?|period(?:e?s?)|lessons?|lu)\b"
_MONTH = rf"(?:{'|'.join(_MONTHS.split())})[a-z]*\.?"
_UNIT = r"\s?(?:uur|u|h)"
_CLOCK = rf"\d\d?(?:[:.]\d\d(?::00)?(?:{_UNIT})?|\s[uh]\s\d\d|{_UNIT}(?:\d\d[uh]?)?)?(?:\s?[ap]m)?(?![\w:])"
_NUMBER_WORDS = ("een une once", "twee two deux twice", "drie three trois")
_NUMBERS = {word: number for number, words in enumerate(_NUMBER_WORDS, 1) for word in words.split()}
_NUMBER = "|".join([r"\d+", *_NUMBERS])
WHICH_WEEK = (
    r"(?:(?:on)?(?:even|pare) we(?:ken|eks?)|odd weeks?|semaines? (?:im)?paires?"
    r"|(?:week|semaine) [ab]|[ab]-we(?:ken|eks?)|[ab] we(?:ken|eks))\b"
)

_GRAMMAR = rf"""
when: group (";" group)*
group: [spans] entry*
entry: days [_DASH? spans]
days: DAY (THROUGH? DAY)*
spans: span+
span: _FROM? CLOCK (_DASH | _TO) CLOCK -> between
    | _BETWEEN CLOCK CLOCK -> between
    | (_TO | _BEFORE) CLOCK -> until
    | _FROM CLOCK -> onward
    | CLOCK -> at
    | MORNING -> morning
    | AFTERNOON -> afternoon
    | PERIODS -> periods

often: [COUNT] [WEEKLY | FORTNIGHTLY | EVERY | ODD_OR_EVEN | UNCLEAR]

dates: stretch (";"? stretch)* ";"?
stretch: _FROM? _date ((_DASH | _TO | THROUGH) _date)?
_date: DAY? DATE

DAY: /{_DAY}/
THROUGH.3: /(?:-|a\b|{_TO})(?=\s*{_DAY})/
CLOCK: /{_CLOCK}/
PERIODS.3: /(?:{_NTH}|\d){_AND_NTH}\s*{_PERIOD}|{_NTH}{_AND_NTH}\s*(?:uur|heures?|hours?)\b|{_PERIOD}\s*\d\b{_AND_NTH}/
MORNING: /(?:{_MORNING})s?\b/
AFTERNOON.3: /(?:{_AFTERNOON})s?\b|na de middag\b/
_DASH: /-|a\b/
_TO: /{_TO}/
_FROM: /(?:vanaf|van|from|na|after|apres|des|a partir de)\b(?=\s*\d)/
_BEFORE: /(?:voor|before|avant)\b/
_BETWEEN: /(?:tussen|between|entre)\b/

COUNT: /(?:1[\/⁄]2\b|\d[.,]\d+|{_NUMBER})(?:\s*(?:[x×]|keer|maal|times?|fois))?/
WEEKLY: /(?:(?:per|par|a)\s+)?(?:weekly|wekelijks|hebdomadaire|week|semaine|sem|wk|w)\b/
FORTNIGHTLY.3: /(?:(?:per|par|a)\s+)?(?:fortnight(?:ly)?|quinzaine|bi-?weekly|veertiendaags|other week)\b/
    | /(?:une|1) semaine sur (?:deux|2)\b/
EVERY.2: /(?:(?:per|par)\s+)?(?:{_NUMBER})[ -]?(?:wekelijks|weken|weeks|semaines|wk|w|daags|dagen|days|jours|d|j)\b/
ODD_OR_EVEN.3: /{WHICH_WEEK}/
UNCLEAR.3: /om de week\b/

DATE.2: /\d{{4}}[-\/.]\d\d?[-\/.]\d\d?(?:[ t]\d\d?:\d\d[\d:.]*)?/
    | /\d\d?(?:\/\d\d?(?:\/\d{{2,4}})?|\.\d\d?(?:\.\d{{2,4}})?|-\d\d?-\d{{2,4}})\b(?: \d\d?:\d\d(?::\d\d)?)?/
    | /\d\d?(?:st|nd|rd|th|er)?[ -]{_MONTH}(?:[ -]\d{{4}}|-\d\d\b)?|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}/

%ignore /[\s,+&.:\/()]/
%ignore /(?:en|and|et|op|on|om|at|in|de|du|het|the|les?|elke|every|each|chaque|tous|toutes|tijdens|during|pendant)\b/
%ignore /'s\b|l'|(?:hele|ganse|all|whole) da[gy]\b|toute la journee\b|(?:van|from)(?=\s+{_DAY})/
%ignore /(?:{"|".join(ACTIVITIES.split())})\b/
%ignore /(?:ped|pedagog[a-z]+|studiedag(?:en)?|facultati[a-z]+|vrije|verlofdag|dag|inset|day|journee|conge)\b/
"""
_LONGEST_TEXT = 5000
_NIGHT_UNTIL = 6 * 60
_NOT = re.compile(r"^(?:niet|not|no|geen|pas|nooit|never|jamais)\b")
# Without one of these words, the rest of a text says another time than was meant.
_ESSENTIAL = re.compile(
    r"behalve|uitgezonderd|except|sauf|half|kwart|quarter|quart|demie?|middag|noon|lunch|midi|speeltijd|recre\w*"
    rf"|uur|uren|hours?|heures?|{_PERIOD}"
)
_BRACKETS = re.compile(r"\(([^()]*)\)")
# Brackets that hold none of this are an aside, such as "(swimming)".
_TELLING = re.compile(rf"\b{_DAY}|\b(?:{_MORNING}|{_AFTERNOON}|half|halve|demi)\b|\d[:.uh/]|\d\s*(?:uur|-\s*\d+\b)")


class UnreadableError(ValidationError):
    """A text cannot be read. `choices` are texts that it may stand for, and `likely` is one that needs no asking."""

    def __init__(self, message: str, choices: Iterable[str] = (), likely: str | None = None) -> None:
        super().__init__(message, "unreadable")
        self.message: str = message
        self.choices, self.likely = tuple(dict.fromkeys(choices)), likely


class DayParts(NamedTuple):
    """What "morning" and "third period" mean at one school."""

    start: int
    lunch_start: int
    lunch_end: int
    end: int
    wednesday_end: int
    period: int
    playtimes: Sequence[Sequence[Any]] = ()

    def lessons(self, day: int | None) -> list[tuple[int, int]]:
        """The day's periods. Where no playtime is known, the minutes left over are one in the middle."""
        found = []
        for half in ((self.start, self.lunch_start), (self.lunch_end, self.end)):
            parts = without([half], self.playtimes, day)
            for start, end in parts:
                count, spare = divmod(end - start, self.period)
                spare = spare if parts == [half] and count > 2 else 0
                starts = (start + number * self.period + spare * (number >= 2) for number in range(count))
                found += [(bell, bell + self.period) for bell in starts]
        return found


class TimePhrase(NamedTuple):
    """One day, or every day, with one stretch of it. `rule` is its name in the grammar, or "all"."""

    day: int | None
    rule: str
    values: tuple[int, ...] = ()


class Frequency(NamedTuple):
    visits: float | None  # a week; None if the text says only "weekly"
    week: str = ""  # "A", "B", "even" or "odd", for a visit every other week


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start=["when", "often", "dates"], parser="lalr")


def _plain(text: str) -> str:
    text = re.sub("[–—−]", "-", text[: _LONGEST_TEXT + 1].casefold()).replace("’", "'").replace("\n", ";")
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).strip()


def _without_asides(text: str) -> str:
    return _BRACKETS.sub(lambda found: found[0] if _TELLING.search(found[1]) else " ", _plain(text))


def _tree(text: str, start: str) -> Any:
    if len(text) > _LONGEST_TEXT:
        raise ValueError
    try:
        return _parser().parse(text, start=start)
    except UnexpectedInput as error:
        raise ValueError(error.pos_in_stream) from None


def is_french(texts: Iterable[str]) -> bool:
    """Whether "ma" among these texts is mardi. In Dutch it is maandag."""
    words = {word for text in texts for word in re.findall(r"[a-z]+", text.casefold())}
    return bool(words & {"lu", "me", "je", "ve", "jour", "jours"}) and not words & {"di", "wo", "do", "vr"}


def with_mardi(text: str) -> str:
    return re.sub(r"\bma\b", "mardi", text, flags=re.I)


@lru_cache(maxsize=4096)
def _phrases(text: str) -> tuple[TimePhrase, ...]:
    """Raises ValueError, with the position of the first word that the grammar does not know, if there is one."""
    found: list[TimePhrase] = []
    is_only_french = is_french([text]) and not re.search(r"\d\w* lu\b|\blu \d\b(?![:.-])", text)
    for group in _tree(with_mardi(text) if is_only_french else text, "when").children:
        daily, *entries = group.children
        pairs = [(_days(entry.children[0].children), entry.children[1]) for entry in entries]
        if daily and pairs and not pairs[0][1]:
            # "10:00-11:00 on Tuesday" is one thing. With a comma, or more days and times, it may be two.
            if "," in text or pairs[1:]:
                raise ValueError
            pairs = [(pairs[0][0], daily)]
        elif daily:
            pairs.insert(0, ([None], daily))
        for numbers, stretches in pairs:
            times = [_stretch(one) for one in stretches.children] if stretches else [("all", ())]
            found += (TimePhrase(day, *time) for day in numbers for time in times)
    return tuple(found)


def _days(tokens: Sequence[Token]) -> list[Any]:
    """Two days with a dash are a range. A longer chain, as in "ma-di-do", is a list."""
    numbers = [DAY_NUMBERS.get(one, DAY_NUMBERS.get(one[:-1])) if one.type == "DAY" else None for one in tokens]
    found = {day for day in numbers if day is not None}
    for at in (at for at, day in enumerate(numbers) if day is None):
        if None not in (*numbers[max(at - 2, 0) : at], *numbers[at + 1 : at + 3]):
            first, last = numbers[at - 1] or 0, numbers[at + 1] or 0
            if last <= first:
                raise ValueError
            found |= set(range(first, last))
    return sorted(found)


def _stretch(node: Tree[Token]) -> tuple[str, tuple[int, ...]]:
    words = [str(token) for token in node.children]
    if node.data == "periods":
        numbers = [int(digit) for digit in re.findall(r"\d", words[0])]
        is_range = len(numbers) == 2 and re.search(rf"-|\ba\b|\b{_TO}", words[0])
        return "periods", tuple(range(numbers[0], numbers[1] + 1) if is_range else numbers)
    if node.data in ("morning", "afternoon"):
        return node.data, ()
    # "3-4" may be periods or hours of the afternoon.
    if all(word.isdigit() and int(word) < 7 for word in words):
        raise ValueError
    times = [_minutes(word) for word in words]
    if node.data == "between" and times[1] <= times[0] and words[1][0] in "67":
        times[1] += 12 * 60
    if node.data == "between" and times[1] <= times[0]:
        raise ValueError
    return node.data, tuple(times)


def _minutes(word: str) -> int:
    """No school is open at 1:30 at night, so that is 13:30. With a zero before it, it stays as it is."""
    hour, minute = map(int, [*re.findall(r"\d+", word), "0"][:2])
    if "pm" in word or (1 <= hour <= 5 and word[0] != "0" and "am" not in word):
        hour = hour % 12 + 12
    if minute >= 60 or hour * 60 + minute > DAY_MINUTES:
        raise ValueError
    return hour * 60 + minute


def phrases(text: str) -> tuple[TimePhrase, ...]:
    """What a text says about days and times. It is empty if the text cannot be read."""
    try:
        return _phrases(_without_asides(text))
    except ValueError:
        return ()


def stretches(phrase: TimePhrase, school: DayParts) -> list[tuple[int, int]]:
    """The starts and ends that a phrase means at a school. A time without an end lasts one period."""
    values = phrase.values
    match phrase.rule:
        case "between":
            return [(values[0], values[1])]
        case "until" | "morning":
            return [(0, values[0] if values else school.lunch_start)]
        case "onward" | "afternoon":
            return [(values[0] if values else school.lunch_start, DAY_MINUTES)]
        case "at":
            return [(values[0], min(values[0] + school.period, DAY_MINUTES))]
        case "periods":
            lessons = school.lessons(phrase.day)
            if not values or not all(0 < number <= len(lessons) for number in values):
                raise UnreadableError(_("The school’s day does not have that period."))
            return [lessons[number - 1] for number in values]
    return [(0, DAY_MINUTES)]


def spans(text: str, school: DayParts, *, needs_ends: bool = True) -> list[list[Any]]:
    """Times at which someone is busy, such as "tue 10:00-11:40; thu morning"."""
    found = phrases(_NOT.sub("", _plain(text)))
    if (not found and text.strip(" ;,")) or (needs_ends and any(one.rule == "at" for one in found)):
        message = _("“%(entry)s” is not a day, a time or both. Write it as in “%(example)s”.")
        raise UnreadableError(message % {"entry": text, "example": _("tue 10:00-11:40; thu")})
    rows = merged((one.day, *stretch) for one in found for stretch in stretches(one, school))
    if any(end <= _NIGHT_UNTIL or start >= end for _day, start, end in rows):
        raise UnreadableError(_("“%(entry)s” is in the night. Two in the afternoon is 14:00.") % {"entry": text})
    return rows


def times_within(text: str) -> str:
    """The text without the words that the grammar does not know, or "". This is only ever offered as a reading."""
    left = _without_asides(text[:200])
    while left.strip():
        try:
            return " ".join(left.split()).strip(" ,;") if _phrases(left) else ""
        except ValueError as error:
            at = error.args[0] if error.args and error.args[0] is not None else -1
            if at < 0 or not (word := re.match(r"[a-z]+\b|[^\w\s]", left[at:])) or _ESSENTIAL.fullmatch(word[0]):
                return ""
            left = left[:at] + left[at + word.end() :]
    return ""


def days(text: str, *, may_negate: bool = False) -> list[int]:
    """Reads weekdays, such as "ma, do" or "mon-wed". Numbers are refused, since some count from 0 and some from 1."""
    found = phrases(_NOT.sub("", _plain(text)) if may_negate else text)
    if not found or any(one.rule != "all" for one in found):
        raise UnreadableError(_("“%(value)s” is not a day from Monday to Friday.") % {"value": text})
    return sorted({one.day or 0 for one in found})


def time_of_day(text: str) -> int:
    """Reads a time such as 8:25, 8u25 or 8.25. A spreadsheet makes 8.3 of 8.30."""
    message = _("“%(value)s” is not a time of the working day.") % {"value": text}
    if half := re.fullmatch(r"(\d\d?)[.,]5", text):
        raise UnreadableError(message, [f"{half[1]}:30", f"{half[1]}:50"])
    match phrases(re.sub(r"^(\d\d?)[.,](\d\d?)$", lambda found: f"{found[1]}:{found[2]:0<2}", text)):
        case [TimePhrase(None, "at", (minutes,))] if 5 * 60 <= minutes < 22 * 60:
            return minutes
    raise UnreadableError(message)


def day_times(text: str) -> list[int | None]:
    """A time for each day, such as "fri 12:00; 17:00". A time without a day is for the days that have none."""
    found = phrases(_NOT.sub("", _plain(text)))
    if not found or not all(one.rule in ("at", "until", "onward") and one.values[0] >= 5 * 60 for one in found):
        return [time_of_day(text)] * len(DAY_WORDS)
    # After a comma, as in "fri 12:00, 17:00", a second time for one day says nothing clear.
    if len(times := {one.day: one.values[0] for one in found}) < len(set(found)):
        raise UnreadableError(_("Give a time, or none, for each day."))
    return [times.get(day, times.get(None)) for day in range(len(DAY_WORDS))]


def bells(text: str) -> dict[str, int]:
    """A school's hours in one text, such as "8:30-12:05 / 13:20-15:30 (wed until 12:00)", by the names in SchoolDay."""
    found = phrases(text)
    week = {day: [one for one in found if one.day == day] for day in (None, 0, 1, 2, 3, 4)}
    usual, *others = {tuple(one[1:] for one in week[day] or week[None]) for day in (0, 1, 3, 4)}
    times = [time for rule, values in usual if rule == "between" for time in values]
    names = {2: ("start", "end"), 4: ("start", "lunch_start", "lunch_end", "end")}.get(len(times))
    wednesday = week[2][-1].values[-1:] if week[2] and week[2][-1].rule in ("between", "until") else ()
    is_in_order = all(earlier < later for earlier, later in pairwise(times))
    if others or not (names and is_in_order) or len(times) != 2 * len(usual) or (week[2] and not wednesday):
        raise UnreadableError(_("Write a school’s hours like 8:30-12:05, 13:20-15:30; wed until 12:00."))
    return dict(zip(names, times, strict=True)) | ({"wednesday_end": wednesday[0]} if wednesday else {})


@lru_cache(maxsize=1024)
def _often(text: str) -> Frequency | None:
    count, period = _tree(text, "often").children
    number = re.match(rf"1[/⁄]2|\d[.,]\d+|{_NUMBER}", count or "")
    visits = number and (0.5 if re.search("[/⁄]", number[0]) else _number(number[0]))
    kind = period.type if period else "WEEKLY" if count else "UNCLEAR"
    if kind == "EVERY" and (length := re.search(rf"({_NUMBER})[ -]?([a-z])", period)):
        weeks = _number(length[1]) / (7 if length[2] in "dj" else 1)
        kind = "WEEKLY" if weeks == 1 else "FORTNIGHTLY" if 2 <= weeks < 2.2 else "UNCLEAR"
    if kind == "WEEKLY":
        return Frequency(visits) if visits in (None, 0.5, 1, 2, 3, 4, 5) else None
    if kind == "UNCLEAR" or visits not in (None, 1):
        return None
    return Frequency(0.5, week_within(period))


def week_within(text: str) -> str:
    """The week that a text mentions: "A", "B", "even", "odd" or none."""
    if not (found := re.search(rf"\b{WHICH_WEEK}", _plain(text))):
        return ""
    letter = re.search(r"\b[ab]\b", found[0])
    return letter[0].upper() if letter else "odd" if re.search("odd|impair|^on", found[0]) else "even"


def _number(word: str) -> float:
    return _NUMBERS.get(word) or float(word.replace(",", "."))


def frequency(text: str) -> Frequency:
    """Reads "2", "2x per week", "om de 14 dagen" or "even weeks". "Om de week" has two meanings, and is refused."""
    with suppress(ValueError):
        if found := _often(_plain(text)):
            return found
    message = _("“%(value)s” is not one to five visits a week, or one every other week.") % {"value": text}
    raise UnreadableError(message, [_("weekly"), _("fortnightly")])


def with_frequency(text: str) -> tuple[str, Frequency | None]:
    """Parts a text such as "2 (om de 14d)" or "Lena, even weeks" into the rest and how often."""
    tails = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"^|\s|(?=/)", text[:200])]
    asides = [(text[: one.start()] + text[one.end() :], one[1]) for one in _BRACKETS.finditer(text)]
    for rest, part in (*asides, *tails[1:], *tails[:1]):
        with suppress(ValueError):
            if re.search(r"[^\W\d]", part) and (found := _often(_plain(part))):
                return rest.strip(" ,;"), found
    return text, None


def dates(text: str, year_start: date | None = None) -> list[tuple[date, date]]:
    """First and last days, such as "5/10, 1-2-2027 - 5-2-2027". Without a year, they follow `year_start`."""
    with suppress(ValueError):
        parts = (stretch.children for stretch in _tree(_without_asides(text), "dates").children)
        found = [[_date(token, year_start) for token in tokens if token.type == "DATE"] for tokens in parts]
        if all(timedelta() <= days[-1] - days[0] < timedelta(days=366) for days in found):
            return sorted({(days[0], days[-1]) for days in found})
    raise UnreadableError(_("“%(value)s” is not a date.") % {"value": text})


def one_date(text: str, year_start: date | None = None) -> date:
    """Reads a date with the year first or the day first, as in Belgium, or as a spreadsheet's number of the day."""
    if re.fullmatch(r"[45]\d{4}", text):
        return date(1899, 12, 30) + timedelta(days=int(text))
    (first, last), *more = dates(text, year_start)
    if more or first != last:
        raise UnreadableError(_("“%(value)s” is not a date.") % {"value": text})
    return first


def _date(word: str, year_start: date | None) -> date:
    numbers = [int(digits) for digits in re.findall(r"\d+", re.sub(r"[ t]\d\d?:.*", "", word))]
    named = (month for month, names in enumerate(_MONTHS.split(), 1) if re.search(rf"\b(?:{names})", word))
    if month := next(named, None):
        numbers.insert(1, month)
    day, month, *year = numbers[::-1] if numbers[0] > 31 else numbers
    if year:
        found = date(year[0] + 2000 * (year[0] < 100), month, day)
    elif year_start:
        found = date(year_start.year + (month < year_start.month), month, day)
    if not (year or year_start) or not 2000 <= found.year < 2100:
        raise ValueError
    return found
