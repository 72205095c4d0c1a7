"""Letters that tell schools and parents of the timetable, as PDF or mail, and who has been told."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Min
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning import audit
from planning.audit import take_turn
from planning.formats.clock import clock_span, week_of
from planning.formats.numbers import day_name
from planning.formats.pdf import join_pdfs, render_pdf
from planning.formats.text import short_name
from planning.mail.services import queue_mail, withdraw_mail
from planning.models import (
    Action,
    Assistant,
    Audience,
    Institute,
    Mail,
    Pupil,
    PupilTerms,
    Reader,
    Scenario,
    School,
    Slot,
)
from planning.permissions import Actor, require_planner
from planning.scenarios.names import Names
from planning.scenarios.queries import listed_for
from solver.clock import Week

Addressee = School | Pupil

# Typst holds every page in memory until a document is done.
_SET_TOGETHER = 100
_MAIL_CAUSE = "letter"


class RegularVisit(NamedTuple):
    """A visit of the ordinary week, with the dates between which it takes place. It holds no need."""

    day: int
    start: int
    end: int
    week: str
    assistant_id: int
    school_id: int
    pupil_id: int
    first_day: date
    last_day: date  # date.max: until the school year ends

    @property
    def first_date(self) -> date:
        days = (self.first_day + timedelta(offset) for offset in range(14))
        return next(day for day in days if day.weekday() == self.day and week_of(day) in self.week)


class Letter(NamedTuple):
    to: Addressee
    reader: Reader
    since: date
    visits: list[RegularVisit]
    digest: str  # a digest of all that the letter prints
    is_told: bool

    @property
    def is_due(self) -> bool:
        """Whether the reader has not been told, and has no mail coming."""
        return not (self.is_told or self.is_on_its_way)

    @property
    def is_on_its_way(self) -> bool:
        """Whether this very letter is in the outbox, and will be tried."""
        mail = self.reader.mail
        return mail is not None and mail.due_at is not None and self.reader.mailed_digest == self.digest


def letters_of(actor: Actor, year: Scenario | None, model: type[Addressee]) -> list[Letter]:
    """The letters, by name, to everyone who has had a visit in this year, also if those visits have ended.

    A letter stays told while the timetable, seen from the day of telling, prints the same. So a change that was
    announced needs no second letter when it comes.
    """
    if year is None or (begins := year.slots.aggregate(day=Min("first_day"))["day"]) is None:
        return []
    kind, today = model._meta.model_name or "", max(timezone.localdate(), begins)
    stored = Reader.objects.exclude(**{kind: None}).select_related("mail")
    readers = {getattr(reader, f"{kind}_id"): reader for reader in stored}
    earliest = min([today, *(reader.told_on for reader in readers.values() if reader.told_on)])
    visits, details = defaultdict(list), _PrintedDetails()
    for visit in _regular_visits(year, earliest):
        visits[getattr(visit, f"{kind}_id")].append(visit)
    letters = []
    rows = listed_for(actor, model).filter(pk__in=year.slots.values(kind)).order_by("name", "pk")
    for to in rows.filter(audience=Audience.PUPIL) if model is Pupil else rows:
        reader = readers.get(to.pk) or Reader(**{kind: to})
        now, then = (_seen_from(day, visits[to.pk]) for day in (today, max(reader.told_on or today, begins)))
        is_told = reader.told_digest == details.digest(to, then)
        letters.append(Letter(to, reader, today, now, details.digest(to, now), is_told))
    return letters


def _regular_visits(year: Scenario, since: date) -> list[RegularVisit]:
    """The slots that hold on or after a date, cut to the days on which the pupil takes part and is at that school."""
    started = year.pupil_terms.filter(waiting_since=None).select_related("enrolment")
    supports = {(terms.pupil_id, terms.number): terms for terms in started}
    slots = year.slots.filter(last_day__gte=since, assistant__in=year.assistant_terms.values("assistant"))
    held = []
    for slot in slots:
        if terms := supports.get((slot.pupil_id, slot.support)):
            first, last = _dates_of(slot, terms)
            who = slot.assistant_id, slot.school_id, slot.pupil_id
            if first <= min(last, year.ends_on or last):
                last = date.max if last >= (year.ends_on or date.max) else last
                held.append(RegularVisit(slot.weekday, slot.start, slot.end, slot.week, *who, first, last))
    joined: list[RegularVisit] = []
    for visit in sorted(held):
        if joined and joined[-1][:7] == visit[:7] and (visit.first_day - joined[-1].last_day).days <= 1:
            joined[-1] = joined[-1]._replace(last_day=max(visit.last_day, joined[-1].last_day))
        else:
            joined.append(visit)
    return joined


@transaction.atomic
def mark_told(actor: Actor, year: Scenario | None, letters: Sequence[Letter]) -> None:
    require_planner(actor)
    if year is None or not (untold := [letter for letter in letters if not letter.is_told]):
        return
    field = untold[0].to._meta.model_name or ""
    rows = [Reader(told_on=timezone.localdate(), told_digest=each.digest, **{field: each.to}) for each in untold]
    Reader.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=[field], update_fields=["told_on", "told_digest"]
    )
    audit.record(actor, Action.CHANGED, year, told=len(untold))


@transaction.atomic
def save_reader(actor: Actor, letter: Letter, language: str, is_told: bool) -> None:
    require_planner(actor)
    reader, changed = letter.reader, ["language"] * (language != letter.reader.language)
    reader.language = language
    if is_told != letter.is_told:
        reader.told_on, reader.told_digest = (timezone.localdate(), letter.digest) if is_told else (None, "")
        changed.append("told_on")
    if changed:
        reader.save(update_fields=["language", "told_on", "told_digest"] if reader.pk else None)
        audit.record(actor, Action.CHANGED, letter.to, fields=changed)


class _PrintedDetails:
    """The names and contact details that letters print. Unlike `Names`, they are the same for every planner."""

    def __init__(self) -> None:
        self._institute = Institute.load().name
        self._assistants = {row[0]: row for row in Assistant.objects.values_list("pk", "name", "phone", "email")}
        self._schools = dict(School.objects.values_list("pk", "name"))
        self._pupils = dict(Pupil.objects.values_list("pk", "name"))

    def digest(self, to: Addressee, visits: list[RegularVisit]) -> str:
        rows = [
            (*one, self._assistants[one.assistant_id], self._schools.get(one.school_id), self._pupils[one.pupil_id])
            for one in visits
        ]
        heading = self._institute, to.name, to.address if isinstance(to, School) else ""
        return hashlib.sha256(repr((heading, rows)).encode()).hexdigest()


def _dates_of(slot: Slot, terms: PupilTerms) -> tuple[date, date]:
    """The first and last day on which the slot gives visits. The first is the later if there are none."""
    first, last = max(slot.first_day, terms.starts_on or date.min), min(slot.last_day, terms.ends_on or date.max)
    enrolment = terms.enrolment
    if enrolment.moves_on and slot.school_id != enrolment.next_school_id:
        last = min(last, enrolment.moves_on - date.resolution)
    if slot.school_id != enrolment.school_id:
        first = max(first, enrolment.moves_on or date.max)
    return first, last


def _seen_from(day: date, visits: list[RegularVisit]) -> list[RegularVisit]:
    coming = (visit._replace(first_day=max(day, visit.first_day)) for visit in visits)
    return [visit for visit in coming if visit.first_date <= visit.last_day]


def letters_pdf(letters: Sequence[Letter]) -> bytes:
    names, institute, title = Names(), Institute.load(), gettext("Letters")
    pages = []
    for letter in letters:
        with translation.override(letter.reader.language or translation.get_language()):
            pages.append(_page(letter, names, lambda id_: names.pupil(id_).name))
    parts = [
        render_pdf("letters", {"title": title, "institute": institute.name, "pages": pages[at : at + _SET_TOGETHER]})
        for at in range(0, len(pages), _SET_TOGETHER)
    ]
    return parts[0] if len(parts) == 1 else join_pdfs(title, parts)


def _page(letter: Letter, names: Names, call: Callable[[int], str]) -> dict[str, Any]:
    """The words of a letter. `call` gives what the letter calls a pupil, by the pupil's id."""
    to = letter.to
    if isinstance(to, School):
        name, address, whom, greeting = to.name, to.address, gettext("Pupil"), gettext("Dear colleagues,")
        with_visits = gettext("From %(date)s, our assistants come to your school at these times.")
        without = gettext("From %(date)s, no visits to your school are planned.")
    else:
        name, address, whom, greeting = call(to.pk), "", gettext("School"), gettext("Dear parents,")
        with_visits = gettext("From %(date)s, %(name)s is visited at school at these times.")
        without = gettext("From %(date)s, no visits to %(name)s are planned.")
    opening = (with_visits if letter.visits else without) % {"name": name, "date": date_format(letter.since)}
    assistants = sorted({names.assistant(visit.assistant_id) for visit in letter.visits}, key=lambda one: one.name)
    return {
        "language": (translation.get_language() or "en")[:2],
        "name": to.name,
        "address": address,
        "texts": [greeting, opening],
        "header": [gettext("Day"), gettext("Time"), whom, gettext("Assistant")],
        "rows": _rows(letter, names, call),
        "reach": gettext("How to reach us"),
        "contacts": [[one.name, one.phone, one.email] for one in assistants],
        "closing": gettext(
            "There are no visits in school holidays. Please tell the assistant if a visit cannot go ahead."
        ),
        "footer": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
    }


def _rows(letter: Letter, names: Names, call: Callable[[int], str]) -> list[dict[str, Any]]:
    """The rows of a letter's table. Pupils who are taught together share a row."""
    together = defaultdict(list)
    for visit in letter.visits:
        whom = call(visit.pupil_id) if isinstance(letter.to, School) else names.school(visit.school_id).name
        together[visit._replace(pupil_id=0)].append(whom)
    return [
        {
            "day": capfirst(day_name(visit.day)),
            "remark": _remark(visit, letter.since),
            "time": clock_span(visit.start, visit.end),
            "whom": whom,
            "assistant": names.assistant(visit.assistant_id).name,
        }
        for visit, whom in together.items()
    ]


def _remark(visit: RegularVisit, since: date) -> str:
    """Say on which dates a visit holds. Readers know no weeks A and B, so they get a date to count from."""
    first, parts = {"date": date_format(visit.first_date, "j F")}, []
    if visit.week != Week.BOTH:
        parts.append(gettext("every other week, counting from %(date)s") % first)
    elif visit.first_day > since:
        parts.append(gettext("from %(date)s") % first)
    if visit.last_day < date.max:
        parts.append(gettext("until %(date)s") % {"date": date_format(visit.last_day, "j F")})
    return ", ".join(parts)


class LetterWriter:
    """Writes letters as mail. A mail names no pupil: it has initials, and for a school also the class."""

    def __init__(self, year: Scenario) -> None:
        self._names, self._institute = Names(), Institute.load().name
        self._classes = dict(year.enrolments.values_list("pupil", "class_name"))
        self._own_language = translation.get_language()

    def write(self, letter: Letter) -> tuple[str, list[str]]:
        """The subject and the paragraphs, in the reader's language or else the planner's."""
        with translation.override(letter.reader.language or self._own_language):
            page = _page(letter, self._names, partial(self._call, is_at_school=isinstance(letter.to, School)))
            subject = gettext("When our assistants come")
        visits = (
            (f"{row['day']} {row['time']}", ", ".join(row["whom"]), row["assistant"], row["remark"])
            for row in page["rows"]
        )
        reach = f"{page['reach']}\n{_lines(page['contacts'])}" if page["contacts"] else ""
        paragraphs = [*page["texts"], _lines(visits), reach, page["closing"], self._institute]
        return subject, list(filter(None, paragraphs))

    def _call(self, pupil_id: int, is_at_school: bool) -> str:
        pupil = self._names.pupil(pupil_id)
        if not pupil.is_child or not pupil.code:
            return pupil.name
        initials, class_name = short_name(pupil.name, "", ""), self._classes.get(pupil_id)
        return f"{initials} ({class_name})" if is_at_school and class_name else initials


def to_mail(letters: Sequence[Letter]) -> list[Letter]:
    return [letter for letter in letters if letter.to.email and letter.is_due]


@transaction.atomic
def mail_letters(actor: Actor, year: Scenario, letters: Sequence[Letter]) -> None:
    """Queue the letters in place of earlier ones that have not gone. A reader counts as told once the mail has."""
    require_planner(actor)
    if not settings.TAARP_MAIL_ENABLED:
        raise ValidationError(gettext("Mail is not set up."), "no_mail")
    take_turn("letters")
    writer, chosen = LetterWriter(year), to_mail(letters)
    for letter in chosen:
        to: dict[str, Any] = {str(letter.to._meta.model_name): letter.to}
        withdraw_mail(_MAIL_CAUSE, **to)
        queue_mail(letter.to, partial(writer.write, letter), cause=_MAIL_CAUSE, is_asked_for=True)
        mail = Mail.objects.filter(cause=_MAIL_CAUSE, **to).latest("pk")
        Reader.objects.update_or_create(**to, defaults={"mail": mail, "mailed_digest": letter.digest})
    if chosen:
        audit.record(actor, Action.CHANGED, year, mailed=len(chosen))


def _lines(rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(" · ".join(filter(None, cells)) for cells in rows)
