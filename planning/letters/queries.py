"""What a version has to tell each school and each pupil's parents, and whether they have been told."""

import hashlib
from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.agenda.queries import facts
from planning.agenda.queries.planned import fortnight_of
from planning.formats.fortnight import week_of
from planning.models import Institute, Pupil, Reader, School
from planning.permissions import Actor
from planning.plans.queries.published import Timeline, Version
from planning.scenarios.queries.people import listed_for
from solver.clock import Week

Addressee = School | Pupil


class RegularVisit(NamedTuple):
    """A visit of the ordinary week, with no need in it."""

    day: int
    start: int
    end: int
    week: Week
    assistant_id: int
    school_id: int
    pupil_id: int
    first_day: date | None  # where the support has dates of its own
    last_day: date | None


class Selection(models.TextChoices):
    UNTOLD = "untold", _("Not told yet")
    CHANGED = "changed", _("Changed by this version")
    ALL = "all", _("All")


class Letter(NamedTuple):
    to: Addressee
    reader: Reader
    visits: list[RegularVisit]
    has_changed: bool  # from the version before

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr([tuple(map(str, visit)) for visit in self.visits]).encode()).hexdigest()

    @property
    def is_told(self) -> bool:
        return self.reader.told_digest == self.digest

    def is_in(self, selection: str) -> bool:
        return not self.is_told if selection == Selection.UNTOLD else self.has_changed or selection == Selection.ALL


def letters_of(actor: Actor, version: Version, model: type[Addressee]) -> list[Letter]:
    """By name. Whoever had visits, in the version before or in the last letter, is told that they end."""
    before = next(Timeline().before(version), None)
    field = f"{model._meta.model_name}_id"
    now, then = (_by(field, regular_visits(each, version.starts_on) if each else []) for each in (version, before))
    letters = []
    for to in listed_for(actor, model).select_related("reader").order_by("name", "pk"):
        reader = getattr(to, "reader", None) or Reader(**{field: to.pk})
        letter = Letter(to, reader, now[to.pk], now[to.pk] != then[to.pk])
        if letter.visits or letter.has_changed or (reader.told_digest and not letter.is_told):
            letters.append(letter)
    return letters


def regular_visits(version: Version, since: date) -> list[RegularVisit]:
    """In the order of the week, without supports that have ended or left the school by that date."""
    fortnight = fortnight_of(version, Institute.load().bells)
    dates, erased = facts.support_dates(), facts.erased_pupils()
    weeks: dict[RegularVisit, set[Week]] = defaultdict(set)
    for day in (since + timedelta(offset) for offset in range(14)):
        for visit in fortnight.on(day).visits.values():
            own = dates.get((version.scenario_id, visit.pupil_id, visit.support))
            first, last = _dates_at(own, visit.school_id) if own else (None, None)
            if visit.pupil_id is None or visit.pupil_id in erased or (last or date.max) < since:
                continue
            who = visit.assistant_id, visit.school_id, visit.pupil_id
            weeks[RegularVisit(day.weekday(), visit.start, visit.end, Week.BOTH, *who, first, last)].add(week_of(day))
    found = (visit._replace(week=each.pop()) if len(each) == 1 else visit for visit, each in weeks.items())
    return sorted(found, key=lambda visit: visit[:7])


def first_date_of(visit: RegularVisit, since: date) -> date:
    days = (max(since, visit.first_day or since) + timedelta(offset) for offset in range(14))
    return next(day for day in days if day.weekday() == visit.day and visit.week in (Week.BOTH, week_of(day)))


def _dates_at(own: facts.SupportDates, school_id: int) -> tuple[date | None, date | None]:
    """The first and last day of a support at one school."""
    if not own.moves_on:
        return own.starts_on, own.ends_on
    if school_id == own.next_school_id:
        return max(own.moves_on, own.starts_on or date.min), own.ends_on
    return own.starts_on, min(own.moves_on - date.resolution, own.ends_on or date.max)


def _by(field: str, visits: list[RegularVisit]) -> dict[int, list[RegularVisit]]:
    found = defaultdict(list)
    for visit in visits:
        found[getattr(visit, field)].append(visit)
    return found
