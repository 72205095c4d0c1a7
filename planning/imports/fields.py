"""Reads a cell as the value of a model's field, by the field's type, and lets the field judge it."""

import re
from collections.abc import Callable, Collection
from datetime import time
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import merged, spans_text
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.values import Word, day_words, folded, split_address, words_of
from planning.formats.text import fold
from planning.geo.postcodes import find_postcode
from planning.imports.columns import PLACE_KEYS, columns_of
from planning.imports.lists import FULL_TIME_HOURS
from planning.imports.merging import Merge, RowClaim
from planning.imports.rows import LEAVE_OUT, Row, SheetSpot, slot_of
from planning.imports.store import AUDIENCES, TRANSPORTS, Entry
from planning.models import Assistant, Campus, Meeting, School, Team
from planning.models.week import PeriodsField, validate_day_times, validate_days, validate_spans

_HIGH = folded("high, urgent, hoog, dringend, haute, élevée")
_USUAL = folded("normal, usual, low, medium, gewoon, normaal, laag, gemiddeld, normale, basse")
# A remark with one of these words says when a visit is wished or possible, and not when it is impossible.
_WISH = re.compile(
    r"\b(liefst|enkel|alleen|voorkeur|wel|kan|best|only|can|prefer\w*|pr[ée]f[ée]r\w*|seulement|uniquement|peut"
    r"|id[ée]al\w*)\b",
    re.I,
)
# In any other text, a dash or "none" is kept as it is.
_MAY_SAY_NOTHING = ("email", "phone", "group", "class_name", "transport", "audience")
_NEGATION = re.compile(r"\b(niet|geen|nooit|not|no|never|pas|jamais)\b", re.I)
_BY_TYPE: dict[Any, Callable[[str], Any]] = {
    models.BooleanField: values.yes_or_no,
    models.IntegerField: values.whole,
    models.FloatField: values.number,
}


def said_in(
    row: Row, model: Any, merge: Merge, school: str | None = None, skip: Collection[str] = ()
) -> dict[str, Any]:
    """What a row says of the fields of one model. An empty cell gives the default, and a missing column nothing."""
    said, columns = dict[str, Any](), columns_of(row.kind)
    for key in (key for key in row.headings if key in columns and key not in (*skip, "code", *PLACE_KEYS)):
        if (field := columns[key].field) and field.model is model:
            value, *more = (read_field(row, one, field, merge, school) for one in row.like(key))
            if more and key == "note":
                value = "; ".join(filter(None, (value, *more)))[: field.max_length]
            elif more:
                value = merged(span for spans in (value, *more) for span in spans)
            said |= {key: value} if row.refused.isdisjoint(row.like(key)) else {}
    return said


def take_said(entry: Entry, row: Row, said: dict[str, Any], merge: Merge, school: str | None) -> None:
    """Takes each value. The times in a remark count as "not during", if the planner says so."""
    if "note" in said and not merge.is_export:
        offered = [span for key in row.like("note") for span in _times_in_remark(row, key, merge.school_day(school))]
        was_offered = merge.was_said(entry, "remarks")
        if "not_during" in said:
            said = said | {"not_during": merged([*said["not_during"], *offered])}
        elif offered or was_offered:
            times = merged([*([] if was_offered else entry["not_during"]), *offered])
            merge.take(entry, row, {"not_during": times}, said=offered, what="remarks")
    merge.take_each(entry, row, said)


def read_field(row: Row, key: str, field: Any, merge: Merge, school: str | None = None) -> Any:
    empty = [] if field.many_to_many else field.get_default()

    def judged(text: str) -> Any:
        value = _parse(text, field, merge, row.spot(key), school)
        try:
            return value if field.is_relation or value is None else field.clean(value, None)
        except ValidationError as error:
            raise UnreadableError(f"“{text}”: {' '.join(error.messages)}") from None

    if not (field.blank or field.has_default()):
        return row.require(key, judged, empty)
    is_plain_text = isinstance(field, models.CharField) and field.name not in _MAY_SAY_NOTHING
    is_a_no = isinstance(field, models.BooleanField) and fold(row.text(key))
    return (row.read if is_plain_text or is_a_no else row.optional)(key, judged, empty)


def _parse(text: str, field: Any, merge: Merge, spot: SheetSpot, school: str | None) -> Any:
    if field.is_relation:
        return _linked(text, field, merge, spot)
    if validate_spans in field.validators:
        return _spans(text, merge.school_day(school))
    if validate_days in field.validators:
        return grammar.days(text, may_negate=True)
    if validate_day_times in field.validators:
        return grammar.day_times(text)
    match field:
        case models.Field(name="day"):
            return _one_day(text)
        case models.Field(name="transport"):
            return _choice(text, TRANSPORTS, _("How does the assistant travel where it says “%(value)s”?"))
        case models.Field(name="audience"):
            return _choice(text, AUDIENCES, _("Who gets the support where it says “%(value)s”?"))
        case models.Field(name="priority") if fold(text) in (*_HIGH, *_USUAL):
            return fold(text) in _HIGH or None
        case PeriodsField():
            return _week_hours(text, merge.institute.period_minutes)
        case models.DateField():
            return grammar.one_date(text, merge.store.year_start)
        case models.TimeField():
            return time(*divmod(grammar.time_of_day(text), 60))
    return next((parse for kind, parse in _BY_TYPE.items() if isinstance(field, kind)), str)(text)


def _linked(text: str, field: Any, merge: Merge, spot: SheetSpot) -> Any:
    """The key of the row that a cell names, or for a list of assistants their keys. A new team is added."""
    if field.related_model in merge.lists:
        return merge.lists[field.related_model].find(text, spot)
    if field.related_model is School:
        return school_in(text, merge, spot, is_office=field.model is Meeting)
    if field.related_model is Team:
        known = (name for name in merge.store[Team] if fold(name) == fold(text))
        if len(text) > (most := Team._meta.get_field("name").max_length or 0):
            raise UnreadableError(_("This is longer than %(most)s characters.") % {"most": most})
        return merge.store.add(Team, name=text if text in merge.store[Team] else next(known, text)).key
    staff = merge.directory(Assistant)
    words = values.items(text, staff.knows) if field.many_to_many else [text]
    codes = sorted({staff.find(word) for word in words if staff.knows(word) or not values.is_nobody(word)})
    return codes if field.many_to_many else next(iter(codes), None)


def school_in(text: str, merge: Merge, spot: SheetSpot, postcode: str = "", is_office: bool = False) -> str:
    """The code of a stored school, a campus of the ministry's list, or a new one given as "name, street, town".

    With `is_office`, a place that is new to TAARP and to the ministry's list becomes an office.
    """
    schools, store = merge.directory(School), merge.store
    if schools.knows(text):
        return schools.find(text, lambda code: store[School][code]["postcode"] == postcode)
    name, _comma, rest = text.partition(",")
    address, is_a_code = split_address(rest.strip()), re.fullmatch(r"\d+-\d+", text)
    if is_a_code and (campus := merge.campuses.get(text) or Campus.objects.filter(code=text).first()):
        entry = store.add(School, **campus.school_values)
    elif not find_postcode(address.postcode) or len(text) > 200:
        return schools.find(text)
    elif same := [code for code in schools.exactly(name) if store[School][code]["postcode"] == address.postcode]:
        return same[0]
    else:
        entry = store.add(School, code=next(merge.fresh_codes(School)), name=name.strip(), is_office=is_office)
        entry |= address._asdict() | {"street": address.street or name * any(map(str.isdigit, name))}
    store.locate(entry)
    entry.spot = spot
    schools.add(entry)
    return entry.key


def _choice(text: str, words: dict[str, Word], question: str) -> str:
    if found := next((name for name, word in words.items() if word.is_in(text)), None):
        return found
    raise UnreadableError(question % {"value": text}, map(str, words.values()))


def _spans(text: str, day: grammar.DayParts) -> list[list[Any]]:
    try:
        return grammar.spans(text, day)
    except UnreadableError as error:
        if any(one.rule == "at" for one in grammar.phrases(text)):
            reading = spans_text(grammar.spans(text, day, needs_ends=False), day_words())
            question = _("“%(value)s” has no end. How long does it last?") % {"value": text}
            raise UnreadableError(question, [reading, ""], likely=reading) from None
        raise UnreadableError(error.message, [grammar.times_within(text), ""]) from None


def _times_in_remark(row: Row, key: str, day: grammar.DayParts) -> list[list[Any]]:
    """Asks once whether the column's times count. The planner can then say otherwise of each remark."""
    text = row.text(key)
    within = "" if _WISH.search(text) and not _NEGATION.search(text) else grammar.times_within(text)
    # Short names of days are also everyday words, so they need a time beside them.
    found, has_long_day = grammar.phrases(within), re.search(r"(day|dag|di)s?\b", within)
    if not found or any(one.day is None or (one.rule == "all" and not has_long_day) for one in found):
        return []
    try:
        spans = grammar.spans(within, day, needs_ends=False)
    except UnreadableError:
        return []
    column, choices = row.headings[key].name, {"times": _("Yes, no visits then"), "note": _("No, only a note")}
    question = _("Some remarks hold a time, such as “%(value)s”. Are those times at which no visit is possible?")
    likely = row.ask(key, ["remarks"], question % {"value": text}, choices)
    if likely:
        row.own_slots.append(slot := slot_of("remark", column, text))
        question = _("“%(value)s”: is no visit possible on “%(times)s”?") % {"value": text, "times": within}
        # A day among other words, as in "mother works on Wednesday", may be about anything.
        has_whole_day = any(one.rule == "all" for one in found)
        is_unsure = likely == "times" and has_whole_day and not grammar.phrases(_NEGATION.sub("", text))
        likely = row.findings.ask(slot, question, row.spot(key), choices, None if is_unsure else likely)
    return spans if likely == "times" else []


def _one_day(text: str) -> int:
    if len(days := grammar.days(text)) != 1:
        raise UnreadableError(_("“%(value)s” is not one day.") % {"value": text}, [day_words()[day] for day in days])
    return days[0]


def _week_hours(text: str, period_minutes: int) -> float:
    """Reads "18/22" as 18 hours. "4/5" and "80%" are a share of a full-time week that the cell does not give."""
    if share := re.fullmatch(r"([\d.,]+) ?(?:/ ?([1-9]\d?)(?:sten?|den?|e)?|%)", text):
        part, whole = values.number(share[1]), int(share[2] or 100)
        if 15 <= whole < 100:
            return values.hours(share[1], period_minutes, most=whole * 2)
        question = _("How many teaching periods is “%(value)s”?") % {"value": text}
        raise UnreadableError(question, [f"{round(2 * FULL_TIME_HOURS * part / whole) / 2:g}"])
    return values.hours(text, period_minutes, most=2000)


def name_in(row: Row) -> str:
    """Beside a first name, "name" is the family name."""
    first, last, name = row.text("first_name"), row.text("last_name"), row.text("name")
    if name and (last in name if last else name.startswith(f"{first} ")):
        return name
    return " ".join(filter(None, (first or (last and name), last or name)))


def take_name(entry: Entry, claim: RowClaim, merge: Merge, **parts: str) -> None:
    """An empty cell never clears a name."""
    row, name = claim.row, claim.name
    key = row.first("name", "last_name", "first_name", "code")
    if len(name) > 200:
        row.refuse(key, _("This is longer than %(most)s characters.") % {"most": 200})
    elif name == "0" and not row.text("code"):
        row.refuse(key, _("“%(value)s” is not a name.") % {"value": name}, [LEAVE_OUT])
    elif name:
        is_named = entry.before and entry["name"] != entry.key
        if is_named and row.text("code") and {*words_of(name)}.isdisjoint(words_of(entry["name"])):
            message = _(
                "“%(value)s” is stored as “%(other)s”, and gets this row's name in every year. "
                "If this is another person or school, give it another code."
            )
            row.note(message % {"value": entry.key, "other": entry["name"]}, "code")
        cells = [row.text(one) for one in ("name", "first_name", "last_name")]
        merge.take(entry, row, {"name": name, **parts}, said=cells, what="name")
    elif not entry["name"]:
        entry["name"] = entry.key
        if row.require(key, str, ""):
            row.note(_("There is no name, so the code stands in for it."), "name")
    merge.is_about(row, entry)
