from collections.abc import Sequence
from uuid import uuid4

from django.core.exceptions import ValidationError

from planning.models import Place, Scenario
from planning.places.services.distances import describe_sources, measure


def lock_scenario(scenario_id: int) -> None:
    """Until the transaction ends. Whoever changes a scenario or its plans locks first, and only then reads."""
    list(Scenario.objects.select_for_update(no_key=True).filter(pk=scenario_id).values_list("pk"))


def renew_revision(scenario: Scenario | None = None) -> None:
    """Of this scenario, or of all. Enough after a change of terms that no visit or workday depends on."""
    for each in [scenario] if scenario else Scenario.objects.only("pk").order_by("pk"):
        each.revision = uuid4()
        Scenario.objects.filter(pk=each.pk).update(revision=each.revision)


def km_sources_of(places: Sequence[Place]) -> str:
    """Where a new plan's km would come from, or what stands in the way."""
    try:
        return describe_sources(measure(places).sources)
    except ValidationError as error:
        return " ".join(error.messages)
