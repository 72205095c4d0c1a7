from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit.rows import remove_row, save_row
from planning.models import Place, Scenario
from planning.permissions import Actor, require_planner
from planning.places.services.distances import describe_sources, measure
from planning.scenarios.services.people import drop_unused_people
from planning.scenarios.services.snapshots import drop_unused_snapshots
from planning.scenarios.years import change_year_dates


def lock_scenario(scenario_id: int) -> None:
    """Until the transaction ends. Whoever changes a scenario or its plans locks first, and only then reads."""
    list(Scenario.objects.select_for_update(no_key=True).filter(pk=scenario_id).values_list("pk"))


@transaction.atomic
def save_scenario(actor: Actor, scenario: Scenario, changed: Sequence[str] = (), agreed_end: str = "") -> None:
    require_planner(actor)
    if scenario.pk:
        lock_scenario(scenario.pk)
        change_year_dates(actor, scenario, agreed_end)
    save_row(actor, scenario, changed)


@transaction.atomic
def remove_scenario(actor: Actor, scenario: Scenario) -> None:
    """With its plans and runs, and the people who are in no other scenario or plan."""
    require_planner(actor)
    lock_scenario(scenario.pk)
    assistant_ids = list(scenario.assistant_terms.values_list("assistant_id", flat=True))
    pupil_ids = list(scenario.pupil_terms.values_list("pupil_id", flat=True))
    remove_row(actor, scenario, _("This scenario has a published plan, on which km statements rest, so it is kept."))
    drop_unused_snapshots()
    drop_unused_people(assistant_ids, pupil_ids)


def km_sources_of(places: Sequence[Place]) -> str:
    """Where a new plan's km would come from, or what stands in the way."""
    try:
        return describe_sources(measure(places).sources)
    except ValidationError as error:
        return " ".join(error.messages)
