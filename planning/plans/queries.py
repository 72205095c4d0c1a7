"""Finding plans, and turning stored routes and slots into what the solver needs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from planning.formats.clock import clock
from planning.formats.snapshots import FrozenTeams
from planning.models import Plan, PlanKind, Publication, Run, Scenario, User
from planning.permissions import Actor
from planning.scenarios.snapshots import Frozen, thaw
from solver.clock import Span, Week
from solver.plan import Route, Stop
from solver.problem import Problem
from solver.revise import not_during
from solver.starts import in_order_of_time

# Slots, or anything with their fields, by the id of their support.
_Weeks = Mapping[str, Sequence[Any]]


def plans_for(actor: Actor) -> QuerySet[Plan]:
    """Whole plans, for planners and admins. An assistant reaches only her roster, through a publication."""
    plans = Plan.objects.select_related("scenario", "snapshot").defer("snapshot__terms")
    return plans if actor is None or actor.may_plan else plans.none()


def plan_or_none(pk: int | None) -> Plan | None:
    return plans_for(None).filter(pk=pk).first() if pk else None


def listed_plans(scenario: Scenario) -> QuerySet[Plan]:
    return plans_for(None).filter(scenario=scenario, is_listed=True)


def hand_plan_of(scenario: Scenario) -> Plan | None:
    return listed_plans(scenario).filter(kind=PlanKind.HAND).first()


def newest_plan_of(scenario: Scenario) -> Plan | None:
    """The newest solved or edited plan, else the hand-made one."""
    made = listed_plans(scenario).exclude(kind__in=[PlanKind.HAND, PlanKind.TIMETABLE])
    return made.first() or hand_plan_of(scenario)


def day_asked_of(run: Run | None) -> date | None:
    """The date from which the run's plans are to hold, if one was chosen and it is still to come."""
    day = date.fromisoformat(run.options["day"]) if run and run.options.get("day") else date.min
    return day if day > timezone.localdate() else None


def plans_with_roster_for(user: User, assistant_id: int) -> QuerySet[Plan]:
    """The plans in which the user may see that roster. An assistant sees her own, once it is published."""
    if user.assistant_id == assistant_id and not user.may_plan:
        return plans_for(None).filter(pk__in=Publication.objects.values("plan_id"))
    return plans_for(user)


def routes_by_support(plan: Plan) -> tuple[Route, ...]:
    """The plan's routes with a stop for each member of a group, for use on terms that have other groups."""
    groups = {id_: [member.id for member in members] for id_, members in thaw(plan.snapshot).groups.items()}

    def split(route: Route) -> Route:
        stops = (stop._replace(pupil=id_) for stop in route.stops for id_ in groups.get(stop.pupil, [stop.pupil]))
        return Route.of(route.assistant, route.day, stops)

    return tuple(map(split, plan.routes)) if groups else plan.routes


def visited_weeks(frozen: Frozen, weeks: _Weeks) -> dict[str, Sequence[Any]]:
    """The slots by the solver's ids, less any at a school that the pupil has left. A group has its first member's."""
    found = {}
    for id_, pupil in frozen.problem.pupil_by_id.items():
        school_id = frozen.places[pupil.school].id
        for own in [member.id for member in frozen.groups[id_]] if id_ in frozen.groups else [id_]:
            if (week := weeks.get(own)) and week[0].school_id == school_id:
                found[id_] = week
                break
    return found


def routes_of_weeks(frozen: Frozen, weeks: _Weeks) -> list[Route]:
    days = defaultdict(list)
    for id_, week in weeks.items():
        pupil = frozen.problem.pupil_by_id.get(id_)
        unused = dict(enumerate(pupil.lengths)) if pupil else {}
        for slot in week:
            length = next((at for at, one in unused.items() if one.duration_s == slot.minutes * 60), 0)
            unused.pop(length, None)
            days[str(slot.assistant_id), slot.weekday].append(Stop(id_, slot.start * 60, Week(slot.week), length))
    return [Route.of(*key, in_order_of_time(stops)) for key, stops in days.items()]


def agreed_starts_of(weeks: _Weeks) -> dict[str, dict[str, str]]:
    """The agreed starts of these slots, in the shape of `Plan.fixed_starts`."""

    def starts(week: Iterable[Any]) -> dict[str, str]:
        return {str(slot.weekday): clock(slot.start) for slot in week if slot.is_agreed}

    return {id_: own for id_, week in weeks.items() if (own := starts(week))}


class TeamPart(NamedTuple):
    problem: Problem
    other_routes: tuple[Route, ...]


def part_of_teams(problem: Problem, teams: FrozenTeams, chosen: Collection[int], now: Sequence[Route]) -> TeamPart:
    """The part of a problem that the chosen teams plan by themselves, while all other weeks stay as they are.

    It has their assistants, the pupils whom those teach `now`, and the pupils at their schools whom nobody teaches.
    """
    if not (chosen and teams.of_places):
        return TeamPart(problem, ())
    staff = {one.id: one for one in problem.assistants if teams.of(one.home) in chosen}
    others = tuple(
        route for route in now if route.assistant in problem.assistant_by_id and route.assistant not in staff
    )
    theirs = {id_ for route in now if route.assistant in staff for id_ in route.pupils}
    elsewhere = {id_ for route in others for id_ in route.pupils}
    taken: dict[str, list[tuple[int, Span]]] = defaultdict(list)
    for route in others if problem.clock else ():
        for stop in route.stops:
            for sibling in problem.same_person.get(stop.pupil, ()) if stop.start_s is not None else ():
                start_s, duration_s = stop.start_s or 0, problem.pupil_by_id[stop.pupil].length(stop.length).duration_s
                taken[sibling].append((route.day, (start_s, start_s + duration_s)))
    pupils = tuple(
        not_during(pupil, taken[pupil.id], problem.days)
        for pupil in problem.pupils
        if pupil.id not in elsewhere and (pupil.id in theirs or teams.of(pupil.school) in chosen)
    )
    part = replace(problem, assistants=tuple(staff.values()), pupils=pupils, max_moves=problem.moves_left(others))
    return TeamPart(part, others)
