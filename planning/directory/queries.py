"""What a planner needs to know while someone is on the phone."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q

from planning.agenda.queries.absences import AbsenceLine, absence_lines
from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import next_school_day
from planning.agenda.queries.visits import DatedVisit
from planning.models import Absence, Assistant, Pupil, PupilTerms, Scenario, School
from planning.permissions import Actor
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.people import Listed, listed_for

# Both weeks of a fortnight.
_AHEAD = timedelta(days=13)


@dataclass(frozen=True)
class Profile:
    first: date
    last: date
    visits: list[DatedVisit]
    later_cover: list[DatedVisit]  # stand-ins and catch-ups after `last`
    absences: list[AbsenceLine]
    scenario: Scenario | None  # whose terms count for the subject
    supports: list[PupilTerms]
    to_ring: list[Assistant | School]


def profile_of(actor: Actor, subject: Listed, today: date) -> Profile:
    timeline = Timeline()
    version = timeline.on(today) or timeline.next_after(today)
    first = next_school_day(max(today, version.starts_on) if version else today)
    last, only = first + _AHEAD, {f"{subject._meta.model_name}_id": subject.pk}
    seen = set(listed_for(actor, Pupil).values_list("pk", flat=True)) | {None}
    ahead = Agenda(first, first + timedelta(weeks=13), timeline=timeline, **only).visits()
    coming = [visit for visit in ahead if visit.pupil_id in seen]
    visits = [visit for visit in coming if visit.day <= last]
    scenario = _scenario_of(subject, version.scenario_id if version else None)
    supports = _supports_of(subject, scenario, seen)
    assistants = {id_ for visit in visits for id_ in (visit.assistant_id, visit.own_assistant_id) if id_}
    schools = {visit.school_id for visit in visits} | {terms.enrolment.school_id_on(today) for terms in supports}
    pupils = {visit.pupil_id for visit in visits}
    away = Q(**only) | Q(assistant__in=assistants) | Q(school__in=schools) | Q(pupil__in=pupils)
    others: list[Assistant | School] = list(Assistant.objects.filter(pk__in=assistants))
    others += School.objects.filter(pk__in=schools)
    return Profile(
        first=first,
        last=last,
        visits=visits,
        later_cover=[visit for visit in coming if visit.day > last and (visit.is_stand_in or visit.is_catch_up)],
        absences=absence_lines(list(Absence.objects.filter(away, last_day__gte=today))),
        scenario=scenario,
        supports=supports,
        to_ring=[other for other in others if other != subject],
    )


def _scenario_of(subject: Listed, in_force: int | None) -> Scenario | None:
    """The one in force, unless the person is only in others: then the newest of those."""
    if isinstance(subject, School):
        ids = list(Scenario.objects.values_list("pk", flat=True))
    else:
        ids = list(subject.terms.values_list("scenario_id", flat=True))
    return Scenario.objects.filter(pk=in_force if in_force and in_force in ids else max(ids, default=0)).first()


def _supports_of(subject: Listed, scenario: Scenario | None, seen: set[int | None]) -> list[PupilTerms]:
    if isinstance(subject, Assistant):
        return []
    rows = PupilTerms.objects.filter(scenario=scenario, **{f"enrolment__{subject._meta.model_name}": subject})
    rows = rows.select_related("pupil", "enrolment__school", "need").order_by("pupil__name", "number")
    return [terms for terms in rows if terms.pupil_id in seen]
