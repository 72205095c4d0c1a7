"""Entering the hand-made plan, one assistant's week at a time."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.models import Plan, Scenario
from planning.models.week import DAYS
from planning.permissions import Actor
from planning.plans.queries.plans import hand_plan_of
from planning.plans.services.plans import store_hand_plan
from planning.scenarios.services.scenarios import lock_scenario
from solver.plan import Route

EnteredWeek = tuple[tuple[str, ...], ...]  # for each day, the pupils in order


def entered_week(plan: Plan | None, assistant_id: int) -> EnteredWeek:
    days = {route.day: route.pupils for route in (plan.routes if plan else ()) if route.assistant == str(assistant_id)}
    return tuple(days.get(day, ()) for day in range(DAYS))


@transaction.atomic
def enter_week(
    actor: Actor,
    scenario: Scenario,
    assistant_id: int,
    week: EnteredWeek,
    seen: EnteredWeek,
    starts: dict[tuple[int, str], int] | None = None,
) -> Plan:
    """`seen` is her week as the form showed it. Two planners can enter different assistants' weeks at once."""
    lock_scenario(scenario.pk)
    plan, id_ = hand_plan_of(scenario), str(assistant_id)
    if entered_week(plan, assistant_id) not in (seen, week):
        message = _("Someone changed this week while you had it open. Nothing was saved; save again to overrule it.")
        raise ValidationError(message, "stale")
    others = [route for route in plan.routes if route.assistant != id_] if plan else []
    # A day that she left as it was keeps its times.
    stored = {route[:3]: route for route in plan.routes} if plan else {}
    own = [stored.get((id_, day, pupils)) or Route(id_, day, pupils) for day, pupils in enumerate(week)]
    for (day, pupil), minutes in (starts or {}).items():
        stops = (stop._replace(start_s=minutes * 60) if stop.pupil == pupil else stop for stop in own[day].stops)
        own[day] = Route.of(id_, day, stops)
    return store_hand_plan(actor, scenario, [*others, *own], has_guessed_days=bool(plan and plan.has_guessed_days))
