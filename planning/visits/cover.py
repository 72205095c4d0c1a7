"""Deciding what becomes of the visits that an absence hits, and catch-ups for hours lost earlier."""

import math
import secrets
from collections.abc import Collection, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import (
    Absence,
    Action,
    Assistant,
    Institute,
    PupilTerms,
    School,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.permissions import Actor, require_planner
from planning.scenarios.limits import require_own
from planning.visits.absences import is_open, lessons_hit_by, reconcile_days, record, release, token_of
from planning.visits.choices import Choice, ChoiceFinder
from planning.visits.facts import Lesson, running_supports
from planning.visits.hours import Arrears
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable
from planning.visits.workdays import ChangedDays

_BEAM_WIDTH = 24
# Each visit is tried with as many colleagues as its day has visits, and these few more.
_MORE_COLLEAGUES = 2


class _Cover(NamedTuple):
    left_out: int  # pupils
    penalty_m: int
    choices: tuple[Choice, ...]


class Booking(NamedTuple):
    """Who is to give a visit, and when, as a form or a command asks for it."""

    assistant_id: int
    day: date
    start: int
    is_extra: bool = False
    shift: tuple[int, int] | None = None  # the id of the assistant's own visit, and its new start


class CoverOutcome(NamedTuple):
    """How many lessons were covered, caught up or left, and the days that changed."""

    covered: int
    caught_up: int
    left: int
    changed: ChangedDays


@transaction.atomic
def decide(actor: Actor, absence: Absence, token: str, offer: Booking | None) -> ChangedDays:
    """Give one visit to a stand-in or catch it up; without `offer`, cancel it."""
    require_planner(actor)
    lock_timetable()
    lesson = next((each for each in lessons_hit_by(absence) if token_of(each) == token and is_open(each)), None)
    if lesson is None:
        raise ValidationError(_("That visit has changed since you opened the page. Look at it again."), "stale")
    return _store(actor, [(lesson, _checked(lesson, offer) if offer else None)])


@transaction.atomic
def undo(actor: Actor, visit: Visit) -> ChangedDays:
    """Take back a catch-up, or what was decided for a visit, for its whole group."""
    require_planner(actor)
    lock_timetable()
    if (visit := Visit.objects.filter(pk=visit.pk).first()) is None:  # type: ignore[assignment]
        return set()
    group = [each for each in group_of(visit) if each.kind == visit.kind]
    catch_ups = list(Visit.objects.filter(makes_up_for__in=group))
    if any(each.is_registered for each in (*catch_ups, *(each for each in group if each == visit or each.is_stand_in))):
        raise ValidationError(_("That visit is in the register already."), "registered")
    for each in group:
        if each.is_decided:
            each.is_decided = False
            each.save()
            record(actor, Action.CHANGED, each)
    arranged = [each for each in group if each.kind != VisitKind.REGULAR and not each.is_registered]
    return tell_assistants(actor, release(actor, [*catch_ups, *arranged]))


@transaction.atomic
def cover_all(
    actor: Actor,
    absence: Absence,
    first: date,
    last: date,
    *,
    replacement: Assistant | None = None,
    settle_rest: bool = False,
) -> CoverOutcome:
    """Find stand-ins who can still get to the open visits of these dates: the `replacement`, or whoever is best.

    With `settle_rest`, a visit that nobody can take is caught up or else cancelled. Otherwise it stays open.
    """
    require_planner(actor)
    lock_timetable()
    lessons = [lesson for lesson in lessons_hit_by(absence) if is_open(lesson) and first <= lesson[0].day <= last]
    finder, wanted = ChoiceFinder(lessons), [lesson for lesson in lessons if lesson[0].needs_cover]
    chosen = {}
    # Days go in order, so that a colleague who stood in last week is known to the pupil and comes again.
    for _day, of_day in groupby(wanted, lambda lesson: lesson[0].day):
        for choice in _best_stand_ins(finder, list(of_day), [replacement.pk] if replacement else None):
            finder.take(choice)
            chosen[choice.lesson] = choice
    covered = len(chosen)
    for lesson in lessons:
        if lesson not in chosen and settle_rest and (catch_ups := finder.catch_ups(lesson)):
            finder.take(chosen.setdefault(lesson, catch_ups[0]))
    changed = _store(actor, [(lesson, chosen.get(lesson)) for lesson in lessons if lesson in chosen or settle_rest])
    return CoverOutcome(covered, len(chosen) - covered, len(lessons) - len(chosen), changed)


def _best_stand_ins(finder: ChoiceFinder, lessons: list[Lesson], among: Collection[int] | None) -> tuple[Choice, ...]:
    """Cover one day's lessons for as many pupils as can be, and then at the least penalty.

    This is a beam search, because taking each lesson's best stand-in in turn may leave a later one without.
    """
    beam, day = [_Cover(0, 0, ())], lessons[0][0].day
    for lesson in lessons:
        able = [choice.assistant_id for choice in finder.stand_ins(lesson, among)]
        grown = [cover._replace(left_out=cover.left_out + len(lesson)) for cover in beam]
        pupils = {visit.pupil_id for visit in lesson}
        known: dict[tuple, list[Choice]] = {}
        for cover in beam:
            # A colleague who drives out for an earlier visit anyway may now be the nearest.
            engaged = {choice.assistant_id for choice in cover.choices}.intersection(able)
            for id_ in sorted({*able[: len(lessons) + _MORE_COLLEAGUES], *engaged}):
                beside = [
                    choice
                    for choice in cover.choices
                    if choice.assistant_id == id_ or any(visit.pupil_id in pupils for visit in choice.lesson)
                ]
                if (key := (id_, *map(id, beside))) not in known:
                    known[key] = finder.choices(lesson, day, [id_], beside)
                for choice in known[key]:
                    grown.append(_Cover(cover.left_out, cover.penalty_m + choice.penalty_m, (*cover.choices, choice)))
        beam = _varied(sorted(grown, key=lambda cover: cover[:2]))
    return beam[0].choices


def _varied(covers: list[_Cover]) -> list[_Cover]:
    """Keep the best covers, and as many again with other colleagues, since many differ in a start alone."""
    by_colleagues: dict[tuple, _Cover] = {}
    for cover in covers[_BEAM_WIDTH:]:
        if len(by_colleagues) < _BEAM_WIDTH:
            by_colleagues.setdefault(tuple((id(each.lesson), each.assistant_id) for each in cover.choices), cover)
    return [*covers[:_BEAM_WIDTH], *by_colleagues.values()]


@transaction.atomic
def plan_catch_up(actor: Actor, support_id: str, minutes: int, offer: Booking) -> ChangedDays:
    """Add a catch-up for hours that a support has lost, without naming a missed visit."""
    require_planner(actor)
    lock_timetable()
    today, institute = timezone.localdate(), Institute.load()
    terms = running_supports(today).filter(pupil=pupil_pk_of(support_id), number=support_number_of(support_id)).first()
    if terms is None or offer.day <= today or not 0 < minutes <= math.ceil(terms.hours * institute.period_minutes):
        raise _taken()
    lesson = _wished_lesson(terms, minutes, institute.period_minutes, today)
    require_own(actor, School, lesson[0].school_id)
    _add_catch_up(actor, lesson[0], _checked(lesson, offer), None)
    days = {(offer.assistant_id, offer.day)}
    return tell_assistants(actor, days | reconcile_days(days))


def proposals_for(behind: Sequence[Arrears], today: date) -> list[list[Choice]]:
    """Catch-ups for each support: of its usual length if it lacks that much and that fits, else of one period."""
    period, wishes = Institute.load().period_minutes, []
    for terms, hours, coming_hours, _school_id in behind:
        lengths = dict.fromkeys([terms.hours] * (terms.hours <= hours - coming_hours) + [min(terms.hours, 1)])
        wishes.append([_wished_lesson(terms, math.ceil(length * period), period, today) for length in lengths])
    finder = ChoiceFinder([lessons[0] for lessons in wishes])
    return [next(filter(None, (finder.catch_ups(each, only_near=True) for each in lessons)), []) for lessons in wishes]


def _wished_lesson(terms: PupilTerms, minutes: int, period_minutes: int, day: date) -> Lesson:
    """An unsaved visit that the support lacks on that day, for which to seek a catch-up."""
    whom = {"pupil_id": terms.pupil_id, "support": terms.number, "need_id": terms.need_id}
    times = {"day": day, "start": 0, "end": minutes, "minutes": minutes, "period_minutes": period_minutes}
    return (Visit(school_id=terms.enrolment.school_id_on(day), status=VisitStatus.CANCELLED, **whom, **times),)


def _checked(lesson: Lesson, offer: Booking) -> Choice:
    may_be_covered = lesson[0].needs_cover or (offer.day != lesson[0].day and not (offer.is_extra or offer.shift))
    if not (may_be_covered and (choice := ChoiceFinder([lesson]).choice_at(lesson, *offer))):
        raise _taken()
    return choice


def _taken() -> ValidationError:
    return ValidationError(_("That choice is no longer possible, so nothing was saved. Choose again."), "taken")


def _store(actor: Actor, decisions: Sequence[tuple[Lesson, Choice | None]]) -> ChangedDays:
    visits = [visit for lesson, _choice in decisions for visit in lesson]
    gaining = {(choice.assistant_id, choice.day) for _lesson, choice in decisions if choice}
    losing = {(visit.assistant_id, visit.day) for visit in visits}
    # Catch-ups that fell through make way for the new decision.
    dropped = list(Visit.objects.filter(makes_up_for__in=visits, status=VisitStatus.CANCELLED))
    for lesson, choice in decisions:
        if choice and choice.shift:
            _shift(actor, choice.shift)
        if choice and not (choice.is_catch_up or lesson[0].is_catch_up):
            _give_to_stand_in(actor, choice)
            continue
        for visit in lesson:
            missed = visit.makes_up_for if visit.is_catch_up else visit
            if choice:
                _add_catch_up(actor, visit, choice, missed)
            if visit.is_catch_up:
                dropped.append(visit)
            if missed and missed.status == VisitStatus.CANCELLED:
                Visit.objects.filter(pk=missed.pk).update(is_decided=True)
                record(actor, Action.CHANGED, missed)
    release(actor, list(dict.fromkeys(dropped)))
    reconcile_days(gaining | losing)
    return tell_assistants(actor, gaining)


def _give_to_stand_in(actor: Actor, choice: Choice) -> None:
    """Hand the lesson to the stand-in. Absent members come along, in case their absence turns out shorter."""
    for visit in group_of(choice.lesson[0]):
        if visit.status == VisitStatus.CANCELLED and not (visit.is_decided or visit.is_catch_up):
            visit.is_agreed &= visit.start == choice.start
            visit.kind, visit.assistant_id = VisitKind.COVER, choice.assistant_id
            visit.start, visit.end = choice.start, choice.end
            visit.is_shifted = False
            visit.save()
            record(actor, Action.CHANGED, visit)


def _shift(actor: Actor, shift: Choice) -> None:
    """Give a stand-in's own visit another time. `reconcile` undoes it once the stand-in covers nothing that day."""
    for visit in group_of(shift.lesson[0]).filter(kind=VisitKind.REGULAR):
        visit.start, visit.end, visit.is_shifted = shift.start, shift.end, True
        visit.save()
        record(actor, Action.CHANGED, visit)


def _add_catch_up(actor: Actor, like: Visit, choice: Choice, missed: Visit | None) -> None:
    same = ("pupil_id", "support", "need_id", "school_id", "minutes", "period_minutes")
    visit = Visit(kind=VisitKind.CATCH_UP, makes_up_for=missed, **{name: getattr(like, name) for name in same})
    visit.assistant_id = visit.own_assistant_id = choice.assistant_id
    visit.day, visit.start, visit.end, visit.event = choice.day, choice.start, choice.end, secrets.token_hex(16)
    visit.save()
    record(actor, Action.ADDED, visit)


def group_of(visit: Visit) -> QuerySet[Visit]:
    """The visit, and all others with the same assistant, school and start."""
    return Visit.objects.filter(day=visit.day, assistant=visit.assistant_id, school=visit.school_id, start=visit.start)
