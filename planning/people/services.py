"""Assistants, pupils and schools, and their terms in a scenario."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from planning import audit
from planning.audit import remove_row, save_row
from planning.models import (
    Action,
    Assistant,
    AssistantTerms,
    Contact,
    Enrolment,
    PositionSource,
    Pupil,
    PupilTerms,
    RemovedSupport,
    School,
    Slot,
    UnplacedDay,
    Visit,
    Workday,
)
from planning.people.institute import qualifications_for
from planning.permissions import Actor, require_planner
from planning.places.positions import drop_unused_addresses, locate
from planning.places.road_cache import drop_unused_road_points
from planning.scenarios.limits import limit_of, require_own
from planning.scenarios.queries import free_numbers
from planning.scenarios.snapshots import frozen_ids
from planning.visits.following import follow_data, follow_move, follow_place
from planning.visits.reconcile import lock_timetable


@transaction.atomic
def save_assistant(
    actor: Actor,
    assistant: Assistant,
    terms: AssistantTerms,
    skills: Iterable[str],
    changed: Sequence[str] = (),
    moved_on: date | None = None,
) -> None:
    require_planner(actor)
    lock_timetable()
    _require_own_team(actor, assistant)
    _locate(assistant)
    save_row(actor, assistant, changed or _joining(terms), scenario=terms.scenario_id)
    terms.assistant = assistant
    terms.full_clean()
    terms.save()
    terms.qualifications.set(qualifications_for(skills))
    if moved_on:
        follow_move(assistant, moved_on)
    # An assistant's home and team hold for every scenario.
    is_shared = moved_on or any(field.name in changed for field in Assistant._meta.fields)
    follow_data(actor, None if is_shared else terms.scenario, assistants=[assistant.pk])


@transaction.atomic
def save_pupil(
    actor: Actor, pupil: Pupil, terms: PupilTerms, barred: Iterable[Assistant], changed: Sequence[str] = ()
) -> None:
    """Save the pupil, the support and its enrolment. Only the `changed` fields of a stored enrolment are written."""
    require_planner(actor)
    lock_timetable()
    enrolment = terms.enrolment
    if enrolment.pk is None or "school" in changed:
        require_own(actor, School, enrolment.school_id)
    save_row(actor, pupil, changed or _joining(terms), scenario=terms.scenario_id)
    enrolment.pupil, enrolment.set_aside = pupil, []
    changed = [*changed, *_settle_earlier_move(enrolment, changed)]
    enrolment.full_clean()
    written = [field.name for field in Enrolment._meta.fields if field.name in changed and not field.primary_key]
    enrolment.save(update_fields=[*written, "set_aside"] if enrolment.pk else None)
    terms.pupil, terms.enrolment = pupil, enrolment
    if terms.pk is None:
        terms.number = free_numbers(terms.scenario, pupil=pupil).get(pupil.pk, 0)
    _settle_waiting(terms)
    terms.full_clean()
    terms.save()
    terms.barred_assistants.set(barred)
    follow_data(actor, terms.scenario, pupils=[pupil.pk])


def further_support(first: PupilTerms) -> PupilTerms:
    """An unsaved support for the same pupil and enrolment."""
    return PupilTerms(scenario=first.scenario, pupil=first.pupil, enrolment=first.enrolment)


@transaction.atomic
def save_school(actor: Actor, school: School, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    lock_timetable()
    _require_own_team(actor, school)
    _locate(school)
    save_row(actor, school, changed)
    follow_place(actor, school)


def save_contact(actor: Actor, contact: Contact, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    require_own(actor, School, contact.school_id)
    save_row(actor, contact, changed)


def remove_contact(actor: Actor, contact: Contact) -> None:
    require_planner(actor)
    require_own(actor, School, contact.school_id)
    remove_row(actor, contact)


@transaction.atomic
def remove_assistant(actor: Actor, terms: AssistantTerms) -> None:
    """Take the assistant out of the scenario. Its pupils lose that assistant as their fixed one."""
    require_planner(actor)
    lock_timetable()
    audit.record(actor, Action.REMOVED, terms.assistant, scenario=terms.scenario_id)
    terms.scenario.pupil_terms.filter(pinned_assistant=terms.assistant).update(pinned_assistant=None)
    terms.delete()
    follow_data(actor, terms.scenario, assistants=[terms.assistant_id])
    drop_unused_people([terms.assistant_id], [])


@transaction.atomic
def remove_pupil(actor: Actor, *supports: PupilTerms) -> None:
    """Take these supports of one pupil out of their scenario."""
    require_planner(actor)
    lock_timetable()
    audit.record(actor, Action.REMOVED, supports[0].pupil, scenario=supports[0].scenario_id)
    drop_supports(PupilTerms.objects.filter(pk__in=[terms.pk for terms in supports]))
    follow_data(actor, supports[0].scenario, pupils=[supports[0].pupil_id])
    drop_unused_people([], [supports[0].pupil_id])


def drop_supports(supports: QuerySet[PupilTerms]) -> None:
    """Delete the supports and end their slots today. Their numbers stay taken. Call `follow_data` next.

    A pupil with no support left leaves the scenario.
    """
    gone = list(supports)
    RemovedSupport.objects.bulk_create(
        RemovedSupport(scenario_id=terms.scenario_id, pupil_id=terms.pupil_id, number=terms.number) for terms in gone
    )
    today, own = timezone.localdate(), {name: OuterRef(name) for name in ("scenario", "pupil")}
    slots = Slot.objects.filter(Exists(supports.filter(**own, number=OuterRef("support"))), last_day__gt=today)
    slots.filter(first_day__gt=today).delete()
    slots.update(last_day=today)
    supports.delete()
    Enrolment.objects.filter(pk__in=[terms.enrolment_id for terms in gone], supports=None).delete()


@transaction.atomic
def remove_school(actor: Actor, school: School) -> None:
    require_planner(actor)
    lock_timetable()
    if school.meetings.exists() or school.appointments.exists():
        raise ValidationError(_("A meeting takes place at this school. Move or remove it first."), "in_use")
    if not school.enrolments.exists() and school.pk in frozen_ids("school"):
        raise ValidationError(_("Stored plans visit this school, so it is kept with them."), "in_use")
    if not school.enrolments.exists() and (school.slots.exists() or school.visits.exists()):
        raise ValidationError(_("The timetable has visits to this school, so it is kept with them."), "in_use")
    remove_row(actor, school, _("Pupils go to this school. Move or remove them first, in every year and what-if."))
    forget_unused_positions()


def drop_unused_people(assistant_ids: Collection[int], pupil_ids: Collection[int]) -> None:
    """Delete each of these people whom no scenario, plan, timetable, account or km claim needs any more."""
    if assistant_ids:
        unused = Assistant.objects.filter(pk__in=set(assistant_ids) - frozen_ids("assistant"), terms=None, user=None)
        _not_named_in(unused.filter(claims=None, trips=None), "assistant", Slot, Visit, Workday).delete()
        forget_unused_positions()
    if pupil_ids:
        former = Pupil.objects.filter(pk__in=set(pupil_ids) - frozen_ids("pupil"), terms=None)
        _not_named_in(former, "pupil", Slot, Visit, UnplacedDay).delete()


def forget_unused_positions() -> None:
    drop_unused_road_points()
    drop_unused_addresses()


def _not_named_in(people: QuerySet[Any], field: str, *tables: Any) -> QuerySet[Any]:
    return people.filter(*(~Exists(table.objects.filter(**{field: OuterRef("pk")})) for table in tables))


def _settle_earlier_move(enrolment: Enrolment, changed: Sequence[str]) -> list[str]:
    """Keep a move that has taken place from hiding a later change of school. Returns the fields that this set."""
    stored = Enrolment.objects.filter(pk=enrolment.pk, moves_on__lte=timezone.localdate()).first()
    if not (stored and stored.moves_on and stored.next_school_id):
        return []
    asked = {"school", "next_school", "moves_on"}.intersection(changed)
    if asked == {"school"}:
        enrolment.next_school = enrolment.moves_on = None
        return ["next_school", "moves_on"]
    if asked == {"next_school", "moves_on"} and (enrolment.moves_on or date.min) > stored.moves_on:
        enrolment.school_id = stored.next_school_id
        return ["school"]
    return []


def _settle_waiting(terms: PupilTerms) -> None:
    """A support owes nothing for the days on which it waits or has waited."""
    own, today = {"pupil": terms.pupil, "support": terms.number}, timezone.localdate()
    year = terms.scenario
    stored = PupilTerms.objects.filter(pk=terms.pk).values_list("waiting_since", flat=True).first()
    if terms.waiting_since == stored or year.starts_on is None:
        return
    if terms.waiting_since is None:
        terms.starts_on = max(terms.starts_on or today, today)
    elif year.slots.filter(**own, last_day__gte=today).exists():
        raise ValidationError(
            _("This support has visits in the timetable, so it cannot wait. Take it out first."), "placed"
        )
    else:
        days = max(terms.waiting_since, year.starts_on), year.ends_on or date.max
        UnplacedDay.objects.filter(**own, day__range=days).delete()


def _require_own_team(actor: Actor, place: Assistant | School) -> None:
    """Refuse a team outside a limited planner's own. A new place gets the planner's team, if there is only one."""
    if (limit := limit_of(actor)) is None:
        return
    if place.pk is None and place.team_id is None and len(limit.teams) == 1:
        [place.team_id] = limit.teams
    if place.team_id not in limit.teams:
        raise ValidationError(_("Your account is limited to your own teams. Choose one of them."), "other_team")


def _locate(place: Assistant | School) -> None:
    locate(place, type(place).objects.filter(pk=place.pk).first(), PositionSource.HAND)


def _joining(terms: AssistantTerms | PupilTerms) -> list[str]:
    return ["scenario"] if terms._state.adding else []
