"""Removing past school years, once an admin has set how long they are kept."""

from django.db import transaction

from planning.models import Assistant, AuditEntry, Institute, Publication, Pupil, StruckDay
from planning.permissions import Actor, require_admin
from planning.privacy.queries.retention import expired_scenarios, kept_from
from planning.privacy.services.erasure import flush_deleted_rows
from planning.scenarios.services.institute import save_setting
from planning.scenarios.services.people import drop_unused_people
from planning.scenarios.services.scenarios import remove_scenario


@transaction.atomic
def set_retention(actor: Actor, years: int | None) -> None:
    institute = Institute.load()
    institute.retention_years = years
    save_setting(actor, institute, ["retention_years"])
    apply_retention(actor)


@transaction.atomic
def apply_retention(actor: Actor) -> None:
    """Expired scenarios go with their plans, published ones too, and so do people whom nothing else needs."""
    require_admin(actor)
    years = Institute.load().retention_years
    if years is None:
        return
    for scenario in expired_scenarios(years):
        Publication.objects.filter(plan__scenario=scenario).delete()
        remove_scenario(actor, scenario)
    drop_unused_people(
        list(Assistant.objects.filter(terms=None).values_list("pk", flat=True)),
        list(Pupil.objects.filter(terms=None).values_list("pk", flat=True)),
    )
    # Statements of a year that is still kept need its struck days, however old.
    first_version = Publication.objects.order_by("starts_on").values_list("starts_on", flat=True).first()
    StruckDay.objects.filter(day__lt=min(filter(None, (first_version, kept_from(years))))).delete()
    AuditEntry.objects.filter(at__date__lt=kept_from(years)).delete()
    transaction.on_commit(flush_deleted_rows)
