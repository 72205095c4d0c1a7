"""Reads a cell as the value of a model's field, by the field's type, and lets the field judge it."""

import re
from collections.abc import Callable, Collection
from datetime import time
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import merged, spans_text
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.text import day_words, folded, words_of
from planning.formats.sheets.values import split_address
from planning.formats.text import fold
from planning.geo.postcodes import find_postcode
from planning.imports.cells import AUDIENCES, TRANSPORTS
from planning.imports.columns import PLACE_KEYS, columns_of
from planning.imports.findings import Spot, slot_of
from planning.imports.lists import FULL_TIME_HOURS
from planning.imports.merging import Merge, RowClaim
from planning.imports.rows import LEAVE_OUT, Row
from planning.imports.store import Entry
from planning.models import Assistant, Campus, Meeting, PositionSource, School, Team
from planning.models.week import PeriodsField, validate_day_times, validate_days, validate_spans
from planning.places.positions import POSITION_FIELDS, locate

_HIGH = folded("high, urgent, hoog, dringend, haute, élevée")
_USUAL = folded("normal, usual, low, medium, gewoon, normaal, laag, gemiddeld, normale, basse")
# A remark with one of these says when she would like a visit, or can have one, and not when she cannot.
_WISH = re.compile(
    r"\b(liefst|enkel|alleen|voorkeur|best|only|prefer\w*|pr[ée]f[ée]r\w*|seulement|uniquement|id[ée]al\w*)\b", re.I
)
_NEGATION = re.compile(r"\b(niet|geen|nooit|not|no|never|pas|jamais)\b", re.I)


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
    """Takes each value. The times in a remark count as "not during", if she says so."""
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
    parse, text = _parser(field, merge, row.spot(key), school), row.text(key)
    empty = [] if field.many_to_many else field.get_default()

    def judged(text: str) -> Any:
        try:
            value = parse(text)
            return value if field.is_relation or value is None else field.clean(value, None)
        except ValidationError as error:
            raise UnreadableError(f"“{text}”: {' '.join(error.messages)}") from None

    is_needed = not (field.blank or field.has_default())
    is_plain_text = isinstance(field, models.CharField) and field.name not in (
        "email",
        "phone",
        "group",
        "class_name",
        "transport",
        "audience",
    )
    if values.is_nothing(text) and not (
        is_needed or is_plain_text or (isinstance(field, models.BooleanField) and fold(text))
    ):
        return empty
    return (row.require if is_needed else row.read)(key, judged, empty)


def _parser(field: Any, merge: Merge, spot: Spot, school: str | None) -> Callable[[str], Any]:
    if field.related_model in merge.lists:
        return partial(merge.lists[field.related_model].find, spot=spot)
    if field.related_model is Assistant:
        return partial(_assistants if field.many_to_many else assistant_in, merge=merge)
    if field.model is Meeting and field.related_model is School:
        return partial(school_in, merge=merge, spot=spot, is_office=True)
    if field.is_relation:
        return partial({School: school_in, Team: _team}[field.related_model], merge=merge, spot=spot)
    if validate_spans in field.validators:
        return partial(_spans, day=merge.school_day(school))
    if validate_days in field.validators:
        return partial(grammar.days, may_negate=True)
    if validate_day_times in field.validators:
        return grammar.day_times
    if named := {"day": _one_day, "transport": _transport, "priority": _priority, "audience": _audience}.get(
        field.name
    ):
        return named
    if isinstance(field, PeriodsField):
        return partial(_week_hours, period_minutes=merge.institute.period_minutes)
    by_type: dict[Any, Callable[[str], Any]] = {
        models.BooleanField: values.yes_or_no,
        models.DateField: grammar.one_date,
        models.TimeField: lambda text: time(*divmod(grammar.time_of_day(text), 60)),
        models.IntegerField: values.whole,
        models.FloatField: values.number,
    }
    return next((parse for kind, parse in by_type.items() if isinstance(field, kind)), str)


def assistant_in(text: str, merge: Merge) -> str | None:
    staff = merge.directory(Assistant)
    return None if values.is_nobody(text) and not staff.knows(text) else staff.find(text)


def _assistants(text: str, merge: Merge) -> list[str]:
    found = {assistant_in(word, merge) for word in values.items(text, merge.directory(Assistant).knows)}
    return sorted(filter(None, found))


def school_in(text: str, merge: Merge, spot: Spot, postcode: str = "", is_office: bool = False) -> str:
    """A stored school, a campus of the ministry's list, or a new one given as "name, street, postcode town".

    With `is_office`, a place that is new to TAARP and to the ministry's list becomes an office.
    """
    schools = merge.directory(School)
    name, _comma, rest = text.partition(",")
    if schools.knows(text):
        return schools.find(text, lambda code: merge.store[School][code]["postcode"] == postcode)
    if re.fullmatch(r"\d+-\d+", text) and (
        campus := merge.campuses.get(text) or Campus.objects.filter(code=text).first()
    ):
        entry = merge.store.add(School, code=text)
        entry |= {one.name: getattr(campus, one.name) for one in Campus._meta.fields if not one.primary_key}
    elif find_postcode((address := split_address(rest.strip())).postcode) and len(text) <= 200:
        address = address if address.street else address._replace(street=name * any(map(str.isdigit, name)))
        same = [code for code in schools.exactly(name) if merge.store[School][code]["postcode"] == address.postcode]
        if same:
            return same[0]
        entry = merge.store.add(School, code=next(merge.fresh_codes(School)))
        entry |= {"name": name.strip(), "is_office": is_office, **address._asdict()}
    else:
        return schools.find(text)
    place = merge.store.instance(entry)
    locate(place, None, PositionSource.CAMPUS_LIST)
    entry.update({one: getattr(place, one) for one in POSITION_FIELDS})
    entry.spot = spot
    schools.add(entry)
    return entry.key


def _team(text: str, merge: Merge, spot: Spot) -> str:
    """A team that is new is added."""
    known = [name for name in merge.store[Team] if fold(name) == fold(text)]
    name = text if text in known else known[0] if known else Team._meta.get_field("name").clean(text, None)
    return merge.store.add(Team, name=name).key


def _spans(text: str, day: grammar.SchoolDay) -> list[list[Any]]:
    try:
        return grammar.spans(text, day)
    except UnreadableError as error:
        if grammar.phrases(text) and any(one.rule == "at" for one in grammar.phrases(text)):
            reading = spans_text(grammar.spans(text, day, needs_ends=False), day_words())
            question = _("“%(value)s” has no end. How long does it last?") % {"value": text}
            raise UnreadableError(question, [reading, ""], likely=reading) from None
        raise UnreadableError(error.message, [grammar.times_within(text), ""]) from None


def _times_in_remark(row: Row, key: str, day: grammar.SchoolDay) -> list[list[Any]]:
    """She is asked once whether the column's times count, and can then say otherwise of each remark."""
    text = row.text(key)
    within = "" if _WISH.search(text) and not _NEGATION.search(text) else grammar.times_within(text)
    found = grammar.phrases(within)
    # Short names of days are also everyday words, so they need a time beside them.
    if not found or any(
        one.day is None or (one.rule == "all" and not re.search(r"(day|dag|di)s?\b", within)) for one in found
    ):
        return []
    try:
        spans = grammar.spans(within, day, needs_ends=False)
    except UnreadableError:
        return []
    column, choices = row.headings[key].name, {"times": _("Yes, no visits then"), "note": _("No, only a note")}
    question = _("Some remarks hold a time, such as “%(value)s”. Are those times at which no visit is possible?")
    likely = row.findings.ask(slot_of("remarks", column), question % {"value": text}, row.spot(key), choices)
    if likely:
        row.own_slots.append(slot := slot_of("remark", column, text))
        question = _("“%(value)s”: is no visit possible on “%(times)s”?") % {"value": text, "times": within}
        likely = row.findings.ask(slot, question, row.spot(key), choices, likely)
    return spans if likely == "times" else []


def _one_day(text: str) -> int:
    if len(days := grammar.days(text)) != 1:
        raise UnreadableError(_("“%(value)s” is not one day.") % {"value": text}, [day_words()[day] for day in days])
    return days[0]


def _transport(text: str) -> str:
    if found := next((name for name, word in TRANSPORTS.items() if word.is_in(text)), None):
        return found
    question = _("TAARP plans and pays km by car or by bike. Which stands in for “%(value)s”?") % {"value": text}
    raise UnreadableError(question, map(str, reversed(TRANSPORTS.values())))


def _audience(text: str) -> str:
    if found := next((name for name, word in AUDIENCES.items() if word.is_in(text)), None):
        return found
    raise UnreadableError(
        _("Who gets the support where it says “%(value)s”?") % {"value": text}, map(str, AUDIENCES.values())
    )


def _priority(text: str) -> bool | None:
    return True if fold(text) in _HIGH else None if fold(text) in _USUAL else values.yes_or_no(text)


def _week_hours(text: str, period_minutes: int) -> float:
    """ "18/22" is 18 hours. "4/5" and "80%" are a share of a full-time week that the cell does not give."""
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
        if (
            entry.before
            and entry["name"] != entry.key
            and not {*words_of(name)} & {*words_of(entry["name"])}
            and row.text("code")
        ):
            message = _(
                "“%(value)s” is stored as “%(other)s”, and gets this row's name in every year. "
                "If this is another person or school, give it another code."
            )
            row.note(message % {"value": entry.key, "other": entry["name"]}, "code")
        merge.take(
            entry,
            row,
            {"name": name, **parts},
            said=[row.text(one) for one in ("name", "first_name", "last_name")],
            what="name",
        )
    elif not entry["name"]:
        entry["name"] = entry.key
        if row.require(key, str, ""):
            row.note(_("There is no name, so the code stands in for it."), "name")
    merge.is_about(row, entry)
