"""An institute to try the product on. Everyone in it is invented; only the towns are real."""

from datetime import date, timedelta
from itertools import combinations
from random import Random

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.agenda.services.calendar import fill_holidays
from planning.models import (
    Institute,
    PlanKind,
    Publication,
    Role,
    Scenario,
    User,
)
from planning.operation.services.demo_cast import Cast
from planning.operation.services.demo_year import add_year
from planning.plans.services.plans import store_hand_plan, store_plan
from solver import generate
from solver.check import legs_m
from solver.plan import Route
from solver.problem import Problem

_SEED = 1
_ACCOUNTS = {"admin": Role.ADMIN, "planner": Role.PLANNER, "assistant": Role.ASSISTANT}
_EXCHANGE_CANDIDATES = 200


@transaction.atomic
def add_demo(password: str, size: int = 1) -> None:
    """Add `size` institutes as one scenario. If the demo is there already, only its password changes."""
    institute = Institute.load()
    if not institute.is_demo:
        if User.objects.exists():
            message = _("This installation has real accounts. Give the demo a data folder of its own.")
            raise ValidationError(message, "not_a_demo")
        institute.name, institute.is_demo, institute.budget_eur = "Invented Institute", True, 100_000 * size
        institute.save()
        assistant_id = _add_institute(size)
        add_year(assistant_id)
        for username, role in _ACCOUNTS.items():
            User.objects.create_user(username, role=role, assistant_id=assistant_id if role == Role.ASSISTANT else None)
    for user in User.objects.filter(username__in=_ACCOUNTS):
        user.set_password(password)
        user.save()


def _add_institute(size: int) -> int:
    """Publishes the hand-made plan, then one with two pupils exchanged. Returns an assistant whose week changed."""
    today = timezone.localdate()
    year = today.year if today.month >= 9 else today.year - 1
    scenario = Scenario.objects.create(
        name=f"Demo {year}-{(year + 1) % 100:02} (invented people)", ends_on=date(year + 1, 6, 30)
    )
    problem, routes = generate.institute(_SEED, size=size)
    assistant_ids, pupil_ids = Cast(scenario, problem, Random(_SEED)).add()

    def stored(routes: tuple[Route, ...]) -> list[Route]:
        return [Route(assistant_ids[r.assistant], r.day, tuple(pupil_ids[p] for p in r.pupils)) for r in routes]

    hand_plan = store_hand_plan(None, scenario, stored(routes))
    exchanged = stored(_with_exchange(problem, routes))
    changed = min(set(exchanged) - set(hand_plan.routes))
    agreed = {changed.pupils[0]: {str(changed.day): "08:45"}}
    edited = store_plan(
        scenario, hand_plan.snapshot, exchanged, PlanKind.EDITED, based_on=hand_plan, fixed_starts=agreed
    )
    fill_holidays(None, year)
    first_day = date(year, 9, 1)
    version = Publication.objects.count()
    Publication.objects.create(plan=hand_plan, version=version + 1, starts_on=first_day)
    Publication.objects.create(plan=edited, version=version + 2, starts_on=max(first_day, today - timedelta(days=7)))
    return int(changed.assistant)


def _with_exchange(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """Exchange the two like pupils of different assistants that save most, as a planner might. No rule is touched."""
    route_of = {pupil: route for route in routes for pupil in route.pupils}
    once = [pupil for pupil in problem.pupils if pupil.visits == 1][:_EXCHANGE_CANDIDATES]

    def exchanged(route: Route, first: str, second: str) -> Route:
        other = {first: second, second: first}
        return route._replace(pupils=tuple(other.get(pupil, pupil) for pupil in route.pupils))

    def change_m(pair: tuple[str, str]) -> int:
        touched = [route_of[pupil] for pupil in pair]
        return sum(sum(legs_m(problem, exchanged(route, *pair))) - sum(legs_m(problem, route)) for route in touched)

    teacher = {pupil.id: problem.assistant_by_id[route_of[pupil.id].assistant] for pupil in once}
    pairs = [
        (first.id, second.id)
        for first, second in combinations(once, 2)
        if first.hours == second.hours and teacher[first.id] != teacher[second.id]
        if first.allows(teacher[second.id]) and second.allows(teacher[first.id])
    ]
    best = min(pairs, key=change_m)
    return tuple(exchanged(route, *best) for route in routes)
