"""Making the timetable follow a change of people, places or settings.

Better distances for days that have begun. `reconcile` leaves their legs alone, and writes the days to come.
"""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cache
from itertools import pairwise

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from planning.models import (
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
    Visit,
    Workday,
)
from planning.permissions import Actor
from planning.places.positions import all_places
from planning.places.sites import date_move, note_sites
from planning.scenarios.years import renew_revision
from planning.visits.driving import Driving, route_values
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.rows import RowWriter

_ALL, _ESTIMATES = frozenset(KmSource.values), frozenset([KmSource.ESTIMATE.value])


def remeasure(assistant_ids: Collection[int] | None = None, moved_on: date = date.max) -> None:
    """Of these assistants, or of everyone. It needs the timetable's lock.

    A submitted month keeps the legs that it claimed: only an estimate, which was not paid, can still get its km.
    From `moved_on` the legs from and to home are measured anew in every month.
    """
    hers = Q() if assistant_ids is None else Q(assistant__in=assistant_ids)
    fixed = Claim.objects.filter(hers).exclude(state=ClaimState.SENT_BACK)
    open_to = {
        (id_, month): frozenset[str]() if pays_guesses else _ESTIMATES
        for id_, month, pays_guesses in fixed.values_list("assistant", "month", "pays_guesses")
    }
    begun = Workday.objects.filter(hers, day__lte=timezone.localdate()).exclude(source="")
    days = [
        (pk, id_, day, transport, tuple(DayStop(*row) for row in rows), sources)
        for pk, id_, day, transport, rows, source in begun.values_list(
            "pk", "assistant", "day", "transport", "stop_rows", "source"
        )
        if source in (sources := open_to.get((id_, day.replace(day=1)), _ALL)) or day >= moved_on
    ]
    if not days:
        return
    ids, school_ids = (
        {each[1] for each in days},
        {stop.school_id for each in days for stop in each[4] if stop.school_id},
    )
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
    """Only legs with one of these `sources` change, and those of a new home."""
    found = []
    for before, stop in pairwise([stops[-1], *stops]):
        way = before.school_id, stop.school_id
        sites = driving.sites(assistant_id, way, day)
        metres, _seconds, source = driving.leg(assistant_id, way, transport, day)
        is_open = stop.source in sources
        if is_open and source and stop.source != KmSource.STATED and any(site.last_day for site in sites):
            # A newer Distances sheet no longer has the place that was left.
            is_open = KmSource.values.index(source) > KmSource.values.index(stop.source)
        is_anew = len(sites) == len(way) and (is_open or (has_new_home and None in way))
        found.append(stop._replace(leg_m=metres, source=source) if is_anew else stop)
    return tuple(found)


def _write(driving: Driving, routes: dict[int, tuple[DayStop, ...]], assistant_ids: set[int]) -> None:
    """With the driving times and lunch that follow from the new legs."""
    staff = AssistantTerms.objects.filter(assistant__in=assistant_ids).exclude(scenario__starts_on=None)
    years: dict[int, list[AssistantTerms]] = {}
    for each in staff.select_related("scenario").order_by("-scenario__starts_on"):
        years.setdefault(each.assistant_id, []).append(each)
    rows = RowWriter(Workday)
    for pk, row in Workday.objects.in_bulk(routes).items():
        started = (each for each in years.get(row.assistant_id, ()) if (each.scenario.starts_on or row.day) <= row.day)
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
    Unless it is about pupils, past days that are not submitted take today's distances too.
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
    if isinstance(place, Assistant):
        follow_data(actor, assistants=[place.pk])
        return
    follow_data(actor, assistants=visitor_ids([place.pk]))


def visitor_ids(school_ids: Collection[int]) -> set[int]:
    """The assistants who drive or drove to one of these schools."""
    visitors = Visit.objects.filter(school__in=school_ids).values_list("assistant", flat=True)
    expected = Appointment.objects.filter(school__in=school_ids).values_list("assistant", flat=True)
    return {*visitors.distinct(), *expected, *attendee_ids(Meeting.objects.filter(school__in=school_ids))}


def follow_move(assistant: Assistant, moved_on: date) -> None:
    """Her stored home counts from that date, also in approved months. Call `follow_data` next."""
    first = date_move(assistant, moved_on)
    remeasure([assistant.pk], first)


def attendee_ids(meetings: Iterable[Meeting]) -> set[int]:
    found = set()
    for meeting in Meeting.objects.filter(pk__in=[each.pk for each in meetings]).prefetch_related("assistants"):
        staff = meeting.scenario.assistant_terms.select_related("assistant")
        found |= {terms.assistant_id for terms in staff if meeting.is_attended_by(terms)}
    return found
