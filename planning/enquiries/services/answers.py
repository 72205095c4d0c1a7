"""Keeping a school's answer, and making it count once a planner accepts it."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from planning.agenda.services.absences import add_absence
from planning.agenda.services.mails import Concerned, tell_assistants
from planning.audit import services as audit
from planning.enquiries.queries import ProposedVisit
from planning.formats.spans import merged
from planning.models import Absence, Action, Enquiry, Enrolment, PupilAnswer, School
from planning.permissions import Actor, require_planner
from planning.plans.services.plans import note_agreed_starts
from planning.scenarios.services.people import save_school
from planning.scenarios.services.scenarios import lock_scenario
from planning.scenarios.years import year_of
from planning.timetable.publishing import agree_starts


class Acceptance(NamedTuple):
    overtaken: list[ProposedVisit]  # confirmed, but no longer at that time


@transaction.atomic
def answer_times(enquiry: Enquiry, changed: Mapping[str, Any], free_days: Iterable[date]) -> None:
    """`changed` has the school's fields that differ from what is stored."""
    times = {name: f"{value:%H:%M}" if isinstance(value, time) else value for name, value in changed.items()}
    _note_answer(enquiry, times=times, free_days=sorted({day.isoformat() for day in free_days}))


@transaction.atomic
def answer_about_pupil(
    enquiry: Enquiry, pupil_id: int, not_during: list | None, verdicts: Mapping[ProposedVisit, bool]
) -> None:
    _note_answer(enquiry)
    visits = {
        "confirmed": [list(visit) for visit, suits in verdicts.items() if suits],
        "refused": [list(visit) for visit, suits in verdicts.items() if not suits],
    }
    enquiry.pupil_answers.update_or_create(pupil_id=pupil_id, defaults={"not_during": not_during, **visits})


def school_as_answered(enquiry: Enquiry) -> School:
    """Not saved."""
    school = School.objects.get(pk=enquiry.school_id)
    for name, value in enquiry.times.items():
        setattr(school, name, School._meta.get_field(name).to_python(value))  # type: ignore[union-attr]
    return school


@transaction.atomic
def accept(actor: Actor, shown: Enquiry) -> Acceptance:
    """A confirmed visit gets an agreed start, and one that does not suit becomes a time at which he is not free."""
    require_planner(actor)
    lock_scenario(shown.scenario_id)
    enquiry = _unchanged(shown)
    answers = list(enquiry.pupil_answers.all())
    overtaken = _agree_starts(actor, enquiry, answers)
    if enquiry.times:
        list(School.objects.select_for_update().filter(pk=enquiry.school_id))
        save_school(actor, school_as_answered(enquiry), list(enquiry.times))
    for answer in answers:
        _block_times(actor, enquiry, answer)
    concerned: Concerned = set()
    for day in map(date.fromisoformat, enquiry.free_days):
        concerned |= add_absence(actor, Absence(school_id=enquiry.school_id, first_day=day, last_day=day), tell=False)
    tell_assistants(actor, concerned)
    _close(actor, enquiry, is_accepted=True)
    return Acceptance(overtaken)


@transaction.atomic
def turn_down(actor: Actor, shown: Enquiry) -> None:
    require_planner(actor)
    _close(actor, _unchanged(shown), is_accepted=False)


def _note_answer(enquiry: Enquiry, **fields: Any) -> None:
    Enquiry.objects.filter(pk=enquiry.pk).update(answered_at=timezone.now(), is_waiting=True, **fields)
    audit.record(None, Action.ADDED, enquiry.school, fields=["school_answer"])


def _unchanged(shown: Enquiry) -> Enquiry:
    waiting = Enquiry.objects.select_for_update().filter(pk=shown.pk, is_waiting=True, answered_at=shown.answered_at)
    if enquiry := waiting.first():
        return enquiry
    raise ValidationError(gettext("This answer has changed or was dealt with. Look at it again."), "stale")


def _close(actor: Actor, enquiry: Enquiry, is_accepted: bool) -> None:
    enquiry.pupil_answers.all().delete()
    Enquiry.objects.filter(pk=enquiry.pk).update(is_waiting=False, times={}, free_days=[])
    audit.record(actor, Action.CHANGED, enquiry.school, fields=["school_answer"], verdict=is_accepted)


def _agree_starts(actor: Actor, enquiry: Enquiry, answers: list[PupilAnswer]) -> list[ProposedVisit]:
    """Returns the confirmed visits that have moved since."""
    starts = {visit[:3]: suits for visit, suits in _verdicts(answers)}
    year, missing = year_of(enquiry.scenario) or enquiry.scenario, set(starts)
    if year.slots.exists():
        missing = agree_starts(actor, year, starts)
    elif enquiry.plan:
        missing = note_agreed_starts(actor, enquiry.plan, starts)
    return [visit for visit, suits in _verdicts(answers) if suits and visit[:3] in missing]


def _verdicts(answers: list[PupilAnswer]) -> Iterator[tuple[ProposedVisit, bool]]:
    """Refusals come last, so that they win in a group."""
    yield from ((ProposedVisit(*row), True) for answer in answers for row in answer.confirmed)
    yield from ((ProposedVisit(*row), False) for answer in answers for row in answer.refused)


def _block_times(actor: Actor, enquiry: Enquiry, answer: PupilAnswer) -> None:
    refused = [row[1:] for row in answer.refused]
    if answer.not_during is None and not refused:
        return
    for enrolment in Enrolment.objects.select_for_update().filter(scenario=enquiry.scenario_id, pupil=answer.pupil_id):
        given = enrolment.not_during if answer.not_during is None else answer.not_during
        enrolment.not_during = merged([*given, *refused])
        enrolment.full_clean()
        enrolment.save(update_fields=["not_during"])
    audit.record(actor, Action.CHANGED, answer.pupil, fields=["not_during"], scenario=enquiry.scenario_id)
