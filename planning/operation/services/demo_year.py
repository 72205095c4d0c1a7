"""The demo's year as it happens, around whatever date it is started on: absences, cover and the register."""

from datetime import date, timedelta
from random import Random

from django.utils import timezone

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import next_school_day
from planning.agenda.queries.days import together
from planning.agenda.queries.visits import DatedVisit
from planning.agenda.services.cover import cover_all
from planning.models import Absence, Assistant, Cause, Cover, Publication, RegisteredVisit, Scenario
from planning.operation.services.demo_claims import add_claims
from planning.plans.queries.published import Timeline
from planning.register.services.entries import VisitOutcome, entry_for

_SEED = 1
_AROUND_TODAY = timedelta(days=28)
# One absence in so many school days, and how many days it lasts at most.
_ASSISTANT_AWAY, _PUPIL_AWAY, _SCHOOL_AWAY = (90, 4), (70, 3), (120, 1)
_MISSED_SHARE = 0.01
_UNCONFIRMED_DAYS = 2
_COLLEAGUES_TRIED = 8


def add_year(assistant_id: int) -> None:
    """On top of the published plans. This assistant stands in for a colleague, and has her last days to confirm."""
    today = timezone.localdate()
    _keep_in_force_around(today)
    first, rng = Timeline().since(date.min)[0].starts_on, Random(_SEED)
    past = Agenda(first, today - date.resolution)
    _add_past_absences(past, rng)
    _register(Agenda(past.first, past.last), assistant_id, rng)
    _add_coming_absences(next_school_day(today), assistant_id)
    add_claims(assistant_id)


def _keep_in_force_around(today: date) -> None:
    """In summer and early September there would be nothing to show."""
    timeline = Timeline()
    first = timeline.since(date.min)[0]
    # Also some of the month before, for its claims.
    start = min(today - _AROUND_TODAY, today.replace(day=1) - _AROUND_TODAY / 2)
    Publication.objects.filter(version=first.number, starts_on__gt=start).update(starts_on=start)
    end = next_school_day(today) + _AROUND_TODAY
    Scenario.objects.filter(pk=timeline.versions[0].scenario_id, ends_on__lt=end).update(ends_on=end)
    Scenario.objects.filter(pk=first.scenario_id).update(starts_on=min(first.starts_on, start))


def _add_past_absences(agenda: Agenda, rng: Random) -> None:
    absences = []
    for day, planned in agenda.planned.items():
        for field, ids, (one_in, longest) in (
            ("assistant_id", planned.by_assistant, _ASSISTANT_AWAY),
            ("pupil_id", planned.by_pupil, _PUPIL_AWAY),
            ("school_id", planned.by_school, _SCHOOL_AWAY),
        ):
            absences += [
                Absence(
                    **{field: id_}, first_day=day, last_day=min(day + timedelta(rng.randrange(longest)), agenda.last)
                )
                for id_ in ids
                if rng.randrange(one_in) == 0
            ]
    Absence.objects.bulk_create(absences)


def _register(agenda: Agenda, assistant_id: int, rng: Random) -> None:
    hers = [day for day, planned in agenda.planned.items() if assistant_id in planned.by_assistant]
    for day in agenda.planned:
        visits, is_open = agenda.visits_on(day), day in hers[-_UNCONFIRMED_DAYS:]
        due = (visit for visit in visits if visit.takes_place and not (is_open and visit.assistant_id == assistant_id))
        RegisteredVisit.objects.bulk_create(_entry(visit, rng.random() < _MISSED_SHARE) for visit in due)
        Cover.objects.bulk_create(
            Cover(absence_id=visit.absence_id, key=visit.key, **visit.columns) for visit in visits if visit.needs_cover
        )


def _entry(visit: DatedVisit, is_missed: bool) -> RegisteredVisit:
    return entry_for(visit, VisitOutcome(Cause.PUPIL_NOT_THERE, visit.minutes) if is_missed else None)


def _add_coming_absences(first: date, assistant_id: int) -> None:
    """One colleague is covered, one has just called in sick, and a pupil is out."""
    agenda = Agenda(first, first + timedelta(days=6))
    slots = together(visit for visit in agenda.visits() if visit.assistant_id != assistant_id)
    busy = list(dict.fromkeys(slot[0].assistant_id for slot in slots if slot[0].day == slots[0][0].day))
    sick, *others = busy[: 1 + _COLLEAGUES_TRIED]
    Absence.objects.create(assistant_id=sick, first_day=slots[0][0].day, last_day=slots[0][0].day + date.resolution)
    Absence.objects.create(pupil_id=slots[-1][0].pupil_id, first_day=first, last_day=slots[-1][0].day)
    stand_in = Assistant.objects.get(pk=assistant_id)
    for colleague in others:
        absence = Absence.objects.create(assistant_id=colleague, first_day=first, last_day=agenda.last)
        if cover_all(None, absence, first, agenda.last, replacement=stand_in).covered or colleague == others[-1]:
            cover_all(None, absence, first, agenda.last, settle_rest=True)
            return
        absence.delete()
