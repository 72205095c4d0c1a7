"""The timetable as a frozen plan, for the runs, studies, comparisons and rosters that need one."""

from collections import defaultdict
from contextlib import suppress
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Min
from django.utils import timezone

from planning.models import Plan, PlanKind, Publication, Run, Scenario, Slot
from planning.plans.queries import (
    agreed_starts_of,
    hand_plan_of,
    listed_plans,
    plans_for,
    routes_by_support,
    routes_of_weeks,
    visited_weeks,
)
from planning.plans.services import fitted_routes, store_plan
from planning.scenarios.snapshots import Present, drop_unused_snapshots, present_of, store_snapshot, thaw
from planning.scenarios.terms import coming_monday, planning_day
from solver.plan import Route

# Someone may still have a page of it open.
_KEPT_UNUSED = timedelta(days=1)
_Weeks = dict[str, list[Slot]]


def present_on(year: Scenario, day: date) -> Present:
    """Today's data for that date. The timetable always has a clock."""
    then = year.on(day)
    then.has_clock = True
    return present_of(then)


def timetable_plan(year: Scenario, day: date) -> Plan:
    """The slots that hold on that date. Raises ValidationError if the distances cannot be had."""
    snapshot = store_snapshot(present_on(year, day))
    frozen = thaw(snapshot)
    weeks = visited_weeks(frozen, _weeks_on(year, day))
    routes, agreed = fitted_routes(snapshot, routes_of_weeks(frozen, weeks), {}), agreed_starts_of(weeks)
    for plan in plans_for(None).filter(scenario=year, kind=PlanKind.TIMETABLE, snapshot=snapshot):
        if (plan.routes, plan.fixed_starts) == (routes, agreed):
            return plan
    with transaction.atomic():
        plan = store_plan(year, snapshot, routes, PlanKind.TIMETABLE, is_listed=False, fixed_starts=agreed)
        _drop_unused_plans(year)
    return plan


def published_plan_of(scenario: Scenario) -> Plan | None:
    """The timetable, else the plan that the scenario inherited as a copy.

    For as long as the timetable is just the last plan that was published, that plan stands for it.
    """
    if (standing := standing_of(scenario)) is None:
        return plans_for(None).filter(pk=scenario.inherited_plan_id or 0).first()
    year, day = standing
    last = plans_for(None).filter(pk__in=year.publications.values("plan")[:1]).first()
    if not (last and _is_laid_down(last, _weeks_on(year, day))):
        with suppress(ValidationError):
            return timetable_plan(year, day)
    return last


def current_plan_of(scenario: Scenario) -> Plan | None:
    """The plan from which moves are counted."""
    return published_plan_of(scenario) or hand_plan_of(scenario)


def counterpart_of(plan: Plan) -> Plan | None:
    """What a plan's figures are set against: a study's starting point, else the timetable or the hand-made plan."""
    asked = plan.run.options.get("baseline") if plan.run and not plan.is_listed else None
    if asked and (start := plans_for(None).filter(pk=asked["plan"] or 0).first()):
        return start
    others = (find(plan.scenario) for find in (published_plan_of, hand_plan_of))
    return next((other for other in others if other and other != plan), None)


def plan_with_agreements(scenario: Scenario, current: Plan | None) -> Plan | None:
    """Until there is a timetable, the starts that schools have agreed to are noted on the plan that they were shown."""
    noted = listed_plans(scenario).filter(revision__gt=0).exclude(kind=PlanKind.HAND)
    return current if standing_of(scenario) else noted.first() or current


def routes_left_out(scenario: Scenario, plan: Plan) -> list[Route]:
    """Slots that the frozen timetable lacks because the assistant has left or the pupil has changed school."""
    if plan.kind != PlanKind.TIMETABLE or (standing := standing_of(scenario)) is None:
        return []
    frozen, served = thaw(plan.snapshot), {id_ for route in plan.routes for id_ in route.pupils}
    weeks = {
        id_: week
        for id_, week in _weeks_on(*standing).items()
        if id_ in frozen.problem.pupil_by_id and id_ not in served
    }
    return routes_of_weeks(frozen, weeks)


def standing_of(scenario: Scenario) -> tuple[Scenario, date] | None:
    """The scenario's school year, and the date on which a new plan would take over. None without a timetable."""
    joined = Publication.objects.filter(plan__scenario=scenario).exclude(year=None).select_related("year")
    entry = None if scenario.starts_on else joined.defer("before", "after").first()
    year = entry.year if entry and entry.year else scenario
    if (begins := year.slots.aggregate(day=Min("first_day"))["day"]) is None:
        return None
    whole = year.publications.exclude(plan=None).values_list("starts_on", flat=True).first()
    day = max(begins, scenario.asked_day or max(whole or begins, planning_day(scenario), coming_monday()))
    return year, max(begins, min(day, year.ends_on or date.max))


def _weeks_on(year: Scenario, day: date) -> _Weeks:
    weeks = defaultdict(list)
    for slot in year.slots.filter(first_day__lte=day, last_day__gte=day).order_by("weekday", "start"):
        weeks[slot.support_id].append(slot)
    return dict(weeks)


def _is_laid_down(plan: Plan, weeks: _Weeks) -> bool:
    frozen = thaw(plan.snapshot)
    planned = {
        (stop.pupil, int(route.assistant), route.day, stop.start_s, str(route.day) in agreed)
        for route in routes_by_support(plan)
        for stop in route.stops
        for agreed in [plan.fixed_starts.get(frozen.id_of(stop.pupil), ())]
    }
    return planned == {
        (id_, slot.assistant_id, slot.weekday, slot.start * 60 if frozen.problem.clock else None, slot.is_agreed)
        for id_, week in weeks.items()
        for slot in week
    }


def _drop_unused_plans(year: Scenario) -> None:
    old = year.plans.filter(kind=PlanKind.TIMETABLE, is_listed=False, created_at__lt=timezone.now() - _KEPT_UNUSED)
    used = {
        *Plan.objects.values_list("based_on", flat=True),
        *Scenario.objects.values_list("inherited_plan", flat=True),
        *Publication.objects.values_list("plan", flat=True),
        *Run.objects.values_list("options__baseline__plan", flat=True),
    }
    if old.exclude(pk__in=used - {None}).delete()[0]:
        drop_unused_snapshots()
