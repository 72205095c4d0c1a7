"""What topics below the agenda ask of it."""

from datetime import date
from typing import Any

from django.dispatch import receiver

from planning.agenda.queries.clashes import clashes_if_published
from planning.models import Plan
from planning.publishing.queries import clashes_wanted
from planning.scenarios.queries.names import Names


@receiver(clashes_wanted)
def _describe_clashes(plan: Plan, starts_on: date, **kwargs: Any) -> list[str]:
    names = Names()
    return [clash.sentence(names) for clash in clashes_if_published(plan, starts_on)]
