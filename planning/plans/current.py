"""The current plan: the timetable frozen as a plan, and the baseline from which a run counts its changes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Min
from django.utils import timezone

from planning.models import Plan, PlanKind, Publication, Run, Scenario, Slot, Snapshot, routes_from_json, routes_to_json
from planning.models.plans import StoredBaseline
from planning.plans.accepted import (
    AgreedStarts,
    accepted_digests,
    at_agreed_starts,
    pair_digests,
    starts_at_same_school,
    starts_of_visits,
    with_accepted_pairs,
)
from planning.plans.queries import (
    agreed_starts_of,
    day_asked_of,
    hand_plan_of,
    listed_plans,
    plan_or_none,
    plans_for,
    routes_by_support,
    routes_of_weeks,
    visited_weeks,
)
from planning.plans.services import fitted_routes, store_plan
from planning.scenarios.snapshots import (
    UnsavedSnapshot,
    drop_unused_snapshots,
    present_of,
    problem_of,
    store_snapshot,
    thaw,
)
from planning.scenarios.terms import coming_monday, planning_day
from planning.scenarios.years import year_of
from solver.clock import Week
from solver.plan import Route, Stop, placements
from solver.problem import Problem, SolverPupil

# Someone may still have a page of it open.
_KEPT_UNUSED = timedelta(days=1)
_Weeks = dict[str, list[Slot]]


def present_on(year: Scenario, day: date) -> UnsavedSnapshot:
    """Today's data for that date. The timetable always has a clock."""
    then = year.on(day)
    then.has_clock = True
    return present_of(then)


def timetable_plan(year: Scenario, day: date) -> Plan:
    """The slots that hold on that date, as a plan. Raises ValidationError if the distances cannot be had."""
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
        return plan_or_none(scenario.inherited_plan_id)
    year, day = standing
    last = plans_for(None).filter(pk__in=year.publications.values("plan")[:1]).first()
    if not (last and _has_these_slots(last, _weeks_on(year, day))):
        with suppress(ValidationError):
            return timetable_plan(year, day)
    return last


def current_plan_of(scenario: Scenario) -> Plan | None:
    """The plan from which moves are counted."""
    return published_plan_of(scenario) or hand_plan_of(scenario)


def counterpart_of(plan: Plan) -> Plan | None:
    """What a plan's figures are set against: a study's start, else its date's timetable or the hand-made plan."""
    asked = plan.run.options.get("baseline") if plan.run and not plan.is_listed else None
    if asked and (start := plan_or_none(asked["plan"])):
        return start
    then = plan.scenario.on(day_asked_of(plan.run))
    others = (find(then) for find in (published_plan_of, hand_plan_of))
    return next((other for other in others if other and other != plan), None)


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


def _routes_left_out(plan: Plan, weeks: _Weeks) -> list[Route]:
    """The slots that a frozen timetable lacks because the assistant has left or the pupil has changed school."""
    frozen = thaw(plan.snapshot)
    lacking = frozen.problem.pupil_by_id.keys() - placements(plan.routes).keys()
    return routes_of_weeks(frozen, {id_: week for id_, week in weeks.items() if id_ in lacking})


def _has_these_slots(plan: Plan, weeks: _Weeks) -> bool:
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


@dataclass(frozen=True)
class Baseline:
    """What a run starts from. The run holds a copy, because a hand-made plan can change while it waits."""

    plan_id: int | None = None
    routes: tuple[Route, ...] = ()
    is_published: bool = False
    agreements_id: int | None = None  # of the plan whose agreed starts must be kept
    accepted: tuple[str, ...] = ()  # the digests of broken rules

    @classmethod
    def of_plan(cls, plan: Plan, limits_changes: bool = False) -> "Baseline":
        """The pairs of a plan that is not published count as accepted only for a run that `limits_changes`."""
        is_published = plan.kind == PlanKind.TIMETABLE or plan.is_published
        if is_published and (year := year_of(plan.scenario)):
            accepted = accepted_digests(year, planning_day(year))
        else:
            accepted = pair_digests(plan) if limits_changes else set()
        agreements_id = plan.pk if plan.fixed_starts else None
        return cls(plan.pk, routes_by_support(plan), is_published, agreements_id, tuple(sorted(accepted)))

    @classmethod
    def of_scenario(cls, scenario: Scenario, limits_changes: bool = False) -> "Baseline":
        plan = current_plan_of(scenario)
        baseline, agreed = cls.of_plan(plan, limits_changes) if plan else cls(), plan
        if (standing := standing_of(scenario)) is None:
            # Until there is a timetable, agreed starts stand on the plan that the schools were shown.
            agreed = listed_plans(scenario).filter(revision__gt=0).exclude(kind=PlanKind.HAND).first() or plan
        elif plan and plan.kind == PlanKind.TIMETABLE:
            baseline = replace(baseline, routes=(*baseline.routes, *_routes_left_out(plan, _weeks_on(*standing))))
        return replace(baseline, agreements_id=agreed.pk if agreed and agreed.fixed_starts else None)

    @classmethod
    def from_json(cls, stored: StoredBaseline) -> "Baseline":
        routes, accepted = routes_from_json(stored["routes"]), tuple(stored["accepted"])
        return cls(stored["plan"], routes, stored["is_published"], stored["agreements"], accepted)

    def to_json(self) -> StoredBaseline:
        return {
            "plan": self.plan_id,
            "routes": routes_to_json(self.routes),
            "is_published": self.is_published,
            "agreements": self.agreements_id,
            "accepted": list(self.accepted),
        }

    @cached_property
    def agreements(self) -> Plan | None:
        return plan_or_none(self.agreements_id)

    def starts_kept(self, snapshot: Snapshot, routes: Iterable[Route]) -> AgreedStarts:
        return starts_of_visits(starts_at_same_school(self.agreements, snapshot), routes) if self.agreements else {}


def problem_from_baseline(
    snapshot: Snapshot,
    baseline: Baseline,
    max_moves: int | None = None,
    keep_pupils: Collection[int] = (),
    keep_needs: Collection[int] = (),
) -> Problem:
    """The snapshot's problem with each pupil's current assistant, days and starts, and the default priorities.

    `max_moves` counts children. One whose assistant has left must move, which does not count against it.
    An agreed start is the only time left for its visit, if there is a clock. An accepted pair is allowed.
    """
    frozen = thaw(snapshot)
    now = placements(baseline.routes)
    kept_pupils, kept_needs = set(map(int, keep_pupils)), set(map(int, keep_needs))
    stops: dict[str, dict[int, Stop]] = defaultdict(dict)
    for route in baseline.routes if frozen.problem.clock else ():
        for stop in route.stops:
            stops[stop.pupil][route.day] = stop

    # Under a cap, a pupil whose assistant has left comes after those who keep theirs, but still before a new one.
    keepers_first = max_moves is not None and frozen.problem.pupil_by_id.keys() <= now.keys()

    def placed(pupil: SolverPupil) -> SolverPupil:
        if pupil.id not in now:
            return pupil
        assistant_id, days = now[pupil.id]
        assistant = frozen.problem.assistant_by_id.get(assistant_id)
        if baseline.is_published and pupil.id not in frozen.no_priority and (assistant or not keepers_first):
            pupil = replace(pupil, priority=True)
        if assistant is None:
            return pupil
        is_kept = any(one.pupil_pk in kept_pupils or one.need_pk in kept_needs for one in frozen.members_of(pupil.id))
        pin = assistant_id if is_kept and pupil.allows(assistant) else pupil.pinned_ta
        pupil = replace(pupil, current_ta=assistant_id, current_days=tuple(sorted(set(days))), pinned_ta=pin)
        return _with_current_times(pupil, [stop for _day, stop in sorted(stops[pupil.id].items())])

    def with_members(pupil: SolverPupil) -> SolverPupil:
        """The children of a group that has changed can have had different assistants, or none."""
        had = ((str(one.pupil_pk), now[one.id].assistant) for one in frozen.groups.get(pupil.id, ()) if one.id in now)
        ties = tuple(sorted({tie for tie in had if tie[1] in frozen.problem.assistant_by_id}))
        return replace(pupil, mixed_current_tas=ties) if ties and ties != pupil.current_tas else pupil

    accepting = with_accepted_pairs(frozen, baseline.routes, baseline.accepted)
    pupils = tuple(with_members(placed(pupil)) for pupil in accepting.pupils)
    problem = replace(frozen.problem, pupils=pupils, max_moves=max_moves)
    if not (problem.clock and (plan := baseline.agreements)):
        return problem
    return at_agreed_starts(problem, starts_at_same_school(plan, snapshot), routes_by_support(plan))


def without_agreements(problem: Problem, snapshot: Snapshot, ids: Collection[str]) -> Problem | None:
    """Free these pupils from their agreed starts, for a second try. None if they had no such starts."""
    plain = problem_of(snapshot).pupil_by_id
    pupils = tuple(
        replace(one, days=plain[one.id].days, windows=plain[one.id].windows, lengths=plain[one.id].lengths)
        if one.id in ids
        else one
        for one in problem.pupils
    )
    return None if pupils == problem.pupils else replace(problem, pupils=pupils)


def _with_current_times(pupil: SolverPupil, stops: list[Stop]) -> SolverPupil:
    starts_s = tuple(stop.start_s for stop in stops if stop.start_s is not None)
    if not stops or len(starts_s) < len(stops):
        return pupil
    lengths = tuple(stop.length for stop in stops)
    return replace(
        pupil,
        current_starts_s=starts_s,
        current_week=stops[0].week if pupil.every_other_week and stops[0].week != Week.BOTH else None,
        current_lengths=lengths if sorted(lengths) == list(range(len(pupil.lengths))) else None,
    )
