"""What the timetable has to tell each school and each pupil's parents, and whether they have been told."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Min
from django.utils import timezone

from planning import audit
from planning.formats.clock import week_of
from planning.models import Action, Assistant, Audience, Institute, Pupil, PupilTerms, Reader, Scenario, School, Slot
from planning.permissions import Actor, require_planner
from planning.scenarios.queries import listed_for

Addressee = School | Pupil


class RegularVisit(NamedTuple):
    """A visit of the ordinary week, with the dates between which it takes place and no need in it."""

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
    digest: str  # of all that it prints
    is_told: bool

    @property
    def is_on_its_way(self) -> bool:
        """Whether this very letter is in the outbox, and will be tried."""
        mail = self.reader.mail
        return mail is not None and mail.due_at is not None and self.reader.mailed_digest == self.digest


def letters_of(actor: Actor, year: Scenario | None, model: type[Addressee]) -> list[Letter]:
    """By name, for everyone who has had a visit in this year. They are told too that their visits have ended.

    A letter stays told while the timetable, seen from the day of telling, prints the same. So a change of which they
    were told ahead needs no second letter when it comes.
    """
    if year is None or (begins := year.slots.aggregate(day=Min("first_day"))["day"]) is None:
        return []
    kind, today = model._meta.model_name or "", max(timezone.localdate(), begins)
    readers = {
        getattr(reader, f"{kind}_id"): reader
        for reader in Reader.objects.exclude(**{kind: None}).select_related("mail")
    }
    earliest = min([today, *(reader.told_on for reader in readers.values() if reader.told_on)])
    visits, details = defaultdict(list), _Details()
    for visit in regular_visits(year, earliest):
        visits[getattr(visit, f"{kind}_id")].append(visit)
    letters = []
    rows = listed_for(actor, model).filter(pk__in=year.slots.values(kind)).order_by("name", "pk")
    for to in rows.filter(audience=Audience.PUPIL) if model is Pupil else rows:
        reader = readers.get(to.pk) or Reader(**{kind: to})
        now, then = (_from(day, visits[to.pk]) for day in (today, max(reader.told_on or today, begins)))
        is_told = reader.told_digest == details.digest(to, then)
        letters.append(Letter(to, reader, today, now, details.digest(to, now), is_told))
    return letters


def regular_visits(year: Scenario, since: date) -> list[RegularVisit]:
    """The slots that hold on or after that date, for as long as the pupil takes part and is at their school."""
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


class _Details:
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


def _from(day: date, visits: list[RegularVisit]) -> list[RegularVisit]:
    coming = (visit._replace(first_day=max(day, visit.first_day)) for visit in visits)
    return [visit for visit in coming if visit.first_date <= visit.last_day]
