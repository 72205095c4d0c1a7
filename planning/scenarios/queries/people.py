"""The assistants, pupils and schools that a user may see. Every page about one of them starts here."""

from typing import Any

from django.db.models import QuerySet

from planning.models import Assistant, Pupil, School
from planning.permissions import Actor
from planning.scenarios.queries.limits import limit_of, within

Listed = Assistant | Pupil | School
KINDS: dict[str, type[Listed]] = {"pupils": Pupil, "schools": School, "assistants": Assistant}


def listed_for(actor: Actor, model: type[Listed]) -> QuerySet[Any]:
    return within(limit_of(actor), model.objects.all()) if actor is None or actor.may_plan else model.objects.none()


def own_team_ids(actor: Actor) -> frozenset[int]:
    """The teams that a planner sees first. Most institutes have none."""
    return frozenset(actor.teams.values_list("pk", flat=True)) if actor else frozenset()
