"""The assistants, pupils and schools that a user may see. Every page about one of them starts here."""

from typing import Any

from django.db.models import Q, QuerySet

from planning.models import Assistant, Pupil, Scenario, School
from planning.permissions import Actor
from planning.scenarios.queries.limits import limit_of, within

Listed = Assistant | Pupil | School
KINDS: dict[str, type[Listed]] = {"pupils": Pupil, "schools": School, "assistants": Assistant}


def listed_for(actor: Actor, model: type[Listed]) -> QuerySet[Any]:
    return within(limit_of(actor), model.objects.all()) if actor is None or actor.may_plan else model.objects.none()


def own_team_ids(actor: Actor) -> frozenset[int]:
    """The teams that a planner sees first. Most institutes have none."""
    return frozenset(actor.teams.values_list("pk", flat=True)) if actor else frozenset()


def edited_elsewhere(scenario: Scenario, model: type[Assistant | Pupil]) -> dict[int, Scenario]:
    """By id, the people whose name and contact details a what-if may not change, with the scenario that may.

    That is the original, else another real scenario, else the first what-if that has them.
    """
    if not scenario.is_what_if:
        return {}
    real = Scenario.objects.filter(Q(original=None) | Q(plans__publications__isnull=False))
    scenarios, real_ids = Scenario.objects.in_bulk(), set(real.values_list("pk", flat=True))
    pairs = model.objects.filter(terms__isnull=False).values_list("pk", "terms__scenario")
    homes = dict(sorted(pairs, key=lambda pair: (pair[1] == scenario.original_id, pair[1] in real_ids, -pair[1])))
    return {pk: scenarios[home] for pk, home in homes.items() if home != scenario.pk}
