"""Keeping a school's answer or an assistant's request, describing it, and making it count once a planner accepts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Model
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_lazy

from planning import audit
from planning.contacts.enquiries import ProposedVisit, proposed_slots, pupils_of
from planning.formats.clock import clock, merged
from planning.formats.numbers import day_name, periods
from planning.models import (
    Absence,
    Action,
    AssistantTerms,
    ChangeRequest,
    Enquiry,
    Enrolment,
    Publication,
    PupilAnswer,
    Scenario,
    School,
    Slot,
    User,
)
from planning.people.services import save_school
from planning.permissions import Actor, require_planner
from planning.scenarios.years import renew_revision
from planning.visits.absences import add_absence
from planning.visits.following import follow_data
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable
from planning.visits.slots import WeeklyVisit, replace_slots, weeks_on
from planning.web.fields import spans_in_words

_STALE = gettext_lazy("This answer has changed or was dealt with. Look at it again.")
_Lesson = tuple[int, int, int, int, str]  # school, assistant, weekday, start and week


@transaction.atomic
def answer_times(enquiry: Enquiry, changed: Mapping[str, Any], free_days: Iterable[date]) -> None:
    """Keep a school's answer. `changed` has the school's fields that differ from what is stored."""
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
    """An unsaved copy of the school with the times of its answer."""
    school = School.objects.get(pk=enquiry.school_id)
    for name, value in enquiry.times.items():
        setattr(school, name, School._meta.get_field(name).to_python(value))  # type: ignore[union-attr]
    return school


@transaction.atomic
def accept(actor: Actor, shown: Enquiry) -> list[ProposedVisit]:
    """Make a school's answer count. Returns the confirmed visits that the timetable no longer has.

    A confirmed visit gets an agreed start. One that does not suit becomes a time at which the pupil is not free.
    """
    require_planner(actor)
    lock_timetable()
    enquiry = _unchanged(shown)
    answers = list(enquiry.pupil_answers.all())
    overtaken = _agree_starts(actor, enquiry, answers)
    if enquiry.times:
        list(School.objects.select_for_update().filter(pk=enquiry.school_id))
        save_school(actor, school_as_answered(enquiry), list(enquiry.times))
    for answer in answers:
        _block_times(actor, enquiry, answer)
    renew_revision(enquiry.scenario)
    affected = set()
    for day in map(date.fromisoformat, enquiry.free_days):
        affected |= add_absence(actor, Absence(school_id=enquiry.school_id, first_day=day, last_day=day), tell=False)
    tell_assistants(actor, affected)
    _close(actor, enquiry, is_accepted=True)
    return overtaken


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
    raise ValidationError(_STALE, "stale")


def _close(actor: Actor, enquiry: Enquiry, is_accepted: bool) -> None:
    enquiry.pupil_answers.all().delete()
    Enquiry.objects.filter(pk=enquiry.pk).update(is_waiting=False, times={}, free_days=[])
    audit.record(actor, Action.CHANGED, enquiry.school, fields=["school_answer"], verdict=is_accepted)


def _agree_starts(actor: Actor, enquiry: Enquiry, answers: list[PupilAnswer]) -> list[ProposedVisit]:
    """Apply each verdict to the whole group that is taught at that time. Returns confirmed visits without a slot."""
    slots = list(proposed_slots(enquiry))
    verdicts = {ProposedVisit(*row): True for answer in answers for row in answer.confirmed}
    verdicts |= {ProposedVisit(*row): False for answer in answers for row in answer.refused}
    agreed: dict[_Lesson, bool] = {}
    for slot in slots:
        if (suits := verdicts.get(ProposedVisit.of(slot))) is not None:
            agreed[_lesson(slot)] = suits and agreed.get(_lesson(slot), True)
    changing = [slot for slot in slots if agreed.get(_lesson(slot), slot.is_agreed) != slot.is_agreed]
    _publish_agreements(actor, enquiry.scenario, changing, agreed)
    known = set(map(ProposedVisit.of, slots))
    return [visit for visit, suits in verdicts.items() if suits and visit not in known]


def _lesson(visit: Slot | WeeklyVisit) -> _Lesson:
    return visit.school_id, visit.assistant_id, visit.weekday, visit.start, visit.week


def _publish_agreements(actor: Actor, year: Scenario, slots: list[Slot], agreed: dict[_Lesson, bool]) -> None:
    """New slots last to the end of the year, so a support's later changes are put back, each from its own date."""
    today, pupils, ids_on = timezone.localdate(), {slot.pupil_id for slot in slots}, defaultdict(set)
    latest_first = sorted(slots, key=lambda slot: slot.first_day, reverse=True)
    starts = {slot.support_id: max(today, slot.first_day) for slot in latest_first}
    for slot in year.slots.filter(pupil__in=pupils, last_day__gte=today):
        ends = [slot.last_day + date.resolution] if slot.last_day < date.max else []
        for day in (max(today, slot.first_day), *ends):
            if day >= starts.get(slot.support_id, date.max):
                ids_on[day].add(slot.support_id)
    for day, weeks in [(day, weeks_on(year, day, pupils)) for day in sorted(ids_on)]:
        before = {id_: weeks.get(id_, []) for id_ in sorted(ids_on[day])}
        after = {
            id_: [visit._replace(is_agreed=agreed.get(_lesson(visit), visit.is_agreed)) for visit in week]
            for id_, week in before.items()
        }
        replace_slots(year, day, after)
        if before != after:
            version = (Publication.objects.values_list("version", flat=True).first() or 0) + 1
            Publication.objects.create(
                year=year, user=actor, version=version, starts_on=day, before=before, after=after
            )
            audit.record(actor, Action.PUBLISHED, year, version=version)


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


@transaction.atomic
def ask_for_change(user: User, terms: AssistantTerms, wished: Mapping[str, Any]) -> bool:
    """Store an assistant's request in place of any earlier one.

    Asking for the present terms only takes the earlier request back, and returns False.
    """
    if user.assistant_id != terms.assistant_id:
        raise PermissionDenied
    stored = AssistantTerms.objects.select_for_update().get(pk=terms.pk)
    if changes := {name: value for name, value in wished.items() if value != getattr(stored, name)}:
        asked, _is_new = ChangeRequest.objects.update_or_create(terms=stored, defaults={"changes": changes})
        audit.record(user, Action.ADDED, asked, assistant=terms.assistant_id)
    else:
        ChangeRequest.objects.filter(terms=stored).delete()
    return bool(changes)


@transaction.atomic
def decide(actor: Actor, shown: ChangeRequest, is_accepted: bool) -> None:
    require_planner(actor)
    lock_timetable()
    terms = AssistantTerms.objects.select_for_update().get(pk=shown.terms_id)
    if not ChangeRequest.objects.filter(pk=shown.pk, asked_at=shown.asked_at).delete()[0]:
        raise ValidationError(_STALE, "stale")
    if is_accepted:
        for name, value in shown.changes.items():
            setattr(terms, name, value)
        terms.full_clean()
        terms.save()
        follow_data(actor, terms.scenario, assistants=[terms.assistant_id])
    audit.record(actor, Action.CHANGED, terms.assistant, fields=list(shown.changes), verdict=is_accepted)


def describe_answer(enquiry: Enquiry) -> Iterator[str]:
    answered = school_as_answered(enquiry)
    for name in enquiry.times:
        old, new = (_school_value(name, getattr(school, name)) for school in (enquiry.school, answered))
        yield _change(_label(School, name), old, new)
    for day in enquiry.free_days:
        yield gettext("No school on %(date)s.") % {"date": date_format(date.fromisoformat(day), "l j F Y")}
    stored = {pupil.id: pupil.not_during for pupil in pupils_of(enquiry)}
    for answer in enquiry.pupil_answers.select_related("pupil").order_by("pupil__name"):
        if answer.not_during is not None:
            label = f"{answer.pupil}, {_label(School, 'not_during')}"
            yield _change(label, spans_in_words(stored.get(answer.pupil_id, [])), spans_in_words(answer.not_during))
        for rows, text in (
            (answer.refused, gettext("%(pupil)s: %(visit)s does not suit, so that time is blocked.")),
            (answer.confirmed, gettext("%(pupil)s: %(visit)s suits, and becomes an agreed start.")),
        ):
            yield from (text % {"pupil": answer.pupil, "visit": ProposedVisit(*row)} for row in rows)


def describe_request(asked: ChangeRequest) -> Iterator[str]:
    for name, values in asked.changes.items():
        write = periods if name == "hours" else clock
        for day, pair in enumerate(zip(getattr(asked.terms, name), values, strict=True)):
            if pair[0] != pair[1]:
                old, new = ("" if value is None else write(value) for value in pair)
                yield _change(f"{day_name(day)}, {_label(AssistantTerms, name)}", old, new)


def _label(model: type[Model], name: str) -> str:
    return str(getattr(model._meta.get_field(name), "verbose_name", name))


def _change(label: str, old: str, new: str) -> str:
    return f"{capfirst(label)}: {old or '–'} → {new or '–'}"


def _school_value(name: str, value: Any) -> str:
    if name == "blocked_days":
        return ", ".join(map(day_name, value))
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return spans_in_words(value) if value else ""
