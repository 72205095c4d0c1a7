"""Making the dated rows follow a change of people, places or distances, an erasure, or the end of their retention."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import cache
from itertools import pairwise

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from planning.models import (
    REGISTERED,
    Absence,
    Appointment,
    Assistant,
    AssistantTerms,
    Claim,
    ClaimState,
    DayStop,
    Institute,
    KmSource,
    Meeting,
    Scenario,
    School,
    Site,
    Slot,
    UnplacedDay,
    Visit,
    VisitKind,
    Workday,
)
from planning.permissions import Actor
from planning.places.positions import all_places
from planning.places.sites import date_move, note_sites
from planning.scenarios.years import renew_revision
from planning.visits.absences import release
from planning.visits.driving import Driving, route_values
from planning.visits.facts import now_on_clock
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.rows import RowWriter

_ALL, _ESTIMATES = frozenset(KmSource.values), frozenset([KmSource.ESTIMATE.value])


def remeasure(assistant_ids: Collection[int] | None = None, moved_on: date = date.max) -> None:
    """Give today's distances to days that have begun, which `reconcile` leaves alone. Call it under the lock.

    A submitted month keeps the legs that it claimed: only an estimate, which was not paid, can still get its km.
    From `moved_on` the legs from and to home are measured anew in every month.
    """
    theirs = Q() if assistant_ids is None else Q(assistant__in=assistant_ids)
    fixed = Claim.objects.filter(theirs).exclude(state=ClaimState.SENT_BACK)
    open_to = {
        (id_, month): frozenset[str]() if pays_guesses else _ESTIMATES
        for id_, month, pays_guesses in fixed.values_list("assistant", "month", "pays_guesses")
    }
    begun = Workday.objects.filter(theirs, day__lte=timezone.localdate()).exclude(source="")
    rows = begun.values_list("pk", "assistant", "day", "transport", "stop_rows", "source")
    days = [
        (pk, id_, day, transport, tuple(DayStop(*stop) for stop in stops), sources)
        for pk, id_, day, transport, stops, source in rows
        if source in (sources := open_to.get((id_, day.replace(day=1)), _ALL)) or day >= moved_on
    ]
    ids, school_ids = {each[1] for each in days}, {stop.school_id or 0 for each in days for stop in each[4]}
    driving = Driving(Institute.load(), ids, list(School.objects.filter(pk__in=school_ids)))
    # Most days of a year are like another.
    better, changed = cache(_with_better_legs), {}
    for pk, id_, day, transport, stops, sources in days:
        if (new := better(driving, id_, transport, stops, driving.like_day(day), sources, day >= moved_on)) != stops:
            changed[pk] = new
    if changed:
        _write(driving, changed, ids)


def _with_better_legs(
    driving: Driving,
    assistant_id: int,
    transport: str,
    stops: tuple[DayStop, ...],
    day: date,
    sources: frozenset[str],
    has_new_home: bool,
) -> tuple[DayStop, ...]:
    """Measure a day's legs anew: those with one of these `sources`, and those of a new home."""
    found = []
    for before, stop in pairwise([stops[-1], *stops]):
        ends = before.school_id, stop.school_id
        sites = driving.sites(assistant_id, ends, day)
        metres, _seconds, source = driving.leg(assistant_id, ends, transport, day)
        is_open = stop.source in sources
        if is_open and source and stop.source != KmSource.STATED and any(site.last_day for site in sites):
            # A newer Distances sheet no longer has the place that was left.
            is_open = KmSource.values.index(source) > KmSource.values.index(stop.source)
        is_anew = len(sites) == len(ends) and (is_open or (has_new_home and None in ends))
        found.append(stop._replace(leg_m=metres, source=source) if is_anew else stop)
    return tuple(found)


def _write(driving: Driving, routes: dict[int, tuple[DayStop, ...]], assistant_ids: set[int]) -> None:
    """Store the new legs, with the driving times and lunch that follow from them."""
    staff = AssistantTerms.objects.filter(assistant__in=assistant_ids).exclude(scenario__starts_on=None)
    years = defaultdict(list)
    for each in staff.select_related("scenario").order_by("-scenario__starts_on"):
        years[each.assistant_id].append(each)
    rows = RowWriter(Workday)
    for pk, row in Workday.objects.in_bulk(routes).items():
        started = (each for each in years[row.assistant_id] if (each.scenario.starts_on or row.day) <= row.day)
        stops = tuple(DayStop(*stop[:4]) for stop in routes[pk][:-1])
        route = driving.route(row.assistant_id, next(started, None), row.transport, stops, routes[pk], row.day)
        rows.change(row, **route_values(*route))
    rows.save()


@transaction.atomic
def follow_data(
    actor: Actor,
    scenario: Scenario | None = None,
    *,
    assistants: Collection[int] | None = None,
    pupils: Collection[int] | None = None,
) -> None:
    """Renew the revision, reconcile from now on and tell the assistants. Call it in the transaction of the change.

    Without `scenario` the change holds for all. With neither `assistants` nor `pupils` it concerns everyone.
    Unless the change is about pupils, past days that are not submitted take today's distances too.
    """
    lock_timetable()
    renew_revision(scenario)
    if pupils is None:
        note_sites(all_places())
        remeasure(assistants)
    years = Scenario.objects.exclude(starts_on=None).filter(ends_on__gte=timezone.localdate())
    if (years.filter(pk=scenario.pk) if scenario else years).exists():
        tell_assistants(actor, reconcile(assistants=assistants, pupils=pupils))


def follow_place(actor: Actor, place: Assistant | School) -> None:
    """`follow_data` for everyone who drives or drove to this home or school."""
    follow_data(actor, assistants=[place.pk] if isinstance(place, Assistant) else visitor_ids([place.pk]))


def visitor_ids(school_ids: Collection[int]) -> set[int]:
    """The assistants who drive or drove to one of these schools."""
    visitors = Visit.objects.filter(school__in=school_ids).values_list("assistant", flat=True)
    expected = Appointment.objects.filter(school__in=school_ids).values_list("assistant", flat=True)
    return {*visitors.distinct(), *expected, *attendee_ids(Meeting.objects.filter(school__in=school_ids))}


def follow_move(assistant: Assistant, moved_on: date) -> None:
    """Let the assistant's stored home count from that date, also in approved months. Call `follow_data` next."""
    remeasure([assistant.pk], date_move(assistant, moved_on))


def attendee_ids(meetings: Iterable[Meeting]) -> set[int]:
    found = set()
    for meeting in Meeting.objects.filter(pk__in=[each.pk for each in meetings]).prefetch_related("assistants"):
        staff = meeting.scenario.assistant_terms.select_related("assistant")
        found |= {terms.assistant_id for terms in staff if meeting.is_attended_by(terms)}
    return found


def forget_pupil(pupil_id: int, day: date) -> None:
    """End a deleted pupil's visits on that day. Past rows keep his bare id and lose his need, so hours stay true."""
    own = Q(pupil=pupil_id)
    Absence.objects.filter(own, first_day__gte=day).delete()
    Absence.objects.filter(own, last_day__gt=day).update(last_day=day, until_noon=False)
    Slot.objects.filter(own, first_day__gt=day).delete()
    Slot.objects.filter(own, last_day__gt=day).update(last_day=day)
    UnplacedDay.objects.filter(own, day__gte=day).delete()
    coming = _coming(day).filter(own)
    assistant_ids = set(coming.values_list("assistant", flat=True))
    coming.delete()
    Appointment.objects.filter(own).update(pupil=None)
    Visit.objects.filter(own).update(need=None)
    reconcile(day, assistants=assistant_ids)


def forget_assistant(assistant_id: int, day: date) -> None:
    """Cancel a deleted assistant's coming visits. Cover for them stays."""
    Absence.objects.filter(assistant=assistant_id, first_day__gt=day).delete()
    Appointment.objects.filter(assistant=assistant_id, day__gt=day).delete()
    release(None, list(_coming(day).filter(assistant=assistant_id).exclude(kind=VisitKind.REGULAR)))
    reconcile(day, assistants=[assistant_id])


def forget_before(day: date) -> int:
    """Remove the dated rows from before that day, and return how many there were."""
    Site.objects.filter(last_day__lt=day).delete()
    dated = (model.objects.filter(day__lt=day) for model in (Visit, Workday, UnplacedDay, Appointment))
    return sum(rows.delete()[0] for rows in (*dated, Absence.objects.filter(last_day__lt=day)))


def _coming(day: date) -> QuerySet[Visit]:
    """The visits from that day on that are not in the register. Of today, those that have not begun."""
    today, now = now_on_clock()
    later = Q(day__gt=day) | Q(day=day, start__gt=now if day == today else -1)
    return Visit.objects.filter(later).exclude(status__in=REGISTERED)
