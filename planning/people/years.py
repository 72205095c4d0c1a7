"""Saving and removing a school year or a what-if, and settling the holidays that a year began without."""

from collections.abc import Collection, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning import audit
from planning.audit import remove_row, save_row, take_turn
from planning.models import Action, Institute, Scenario
from planning.people.services import drop_unused_people
from planning.permissions import Actor, require_planner
from planning.scenarios.snapshots import drop_unused_snapshots
from planning.scenarios.years import add_breaks, check_year_dates, lock_scenario, passed_holidays, renew_revision
from planning.visits.facts import Past
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile


@transaction.atomic
def save_scenario(actor: Actor, scenario: Scenario, changed: Sequence[str] = (), agreed_end: str = "") -> None:
    """A year's new last day names the dates that it adds or drops, so they change even if they have passed."""
    require_planner(actor)
    lock_timetable()
    old_end = Scenario.objects.filter(pk=scenario.pk).values_list("ends_on", flat=True).first()
    if scenario.pk:
        lock_scenario(scenario.pk)
        check_year_dates(scenario, agreed_end)
    save_row(actor, scenario, changed)
    renew_revision(scenario)
    if scenario.starts_on and old_end and scenario.ends_on and old_end != scenario.ends_on:
        early, late = sorted((old_end, scenario.ends_on))
        tell_assistants(actor, reconcile(early + date.resolution, late, past=Past.FOLLOWS_SLOTS))


@transaction.atomic
def remove_scenario(actor: Actor, scenario: Scenario) -> None:
    """With its plans and runs, and the people whom nothing else names."""
    require_planner(actor)
    lock_timetable()
    lock_scenario(scenario.pk)
    if scenario.slots.exists():
        raise ValidationError(
            _("This school year has a timetable, on which hours and km rest, so it is kept."), "in_use"
        )
    assistant_ids = list(scenario.assistant_terms.values_list("assistant_id", flat=True))
    pupil_ids = list(scenario.pupil_terms.values_list("pupil_id", flat=True))
    remove_row(actor, scenario)
    drop_unused_snapshots()
    drop_unused_people(assistant_ids, pupil_ids)


@transaction.atomic
def settle_passed_holidays(actor: Actor, first_days: Collection[str]) -> int:
    """Add the passed holidays that begin on these ISO dates, and say how many. The others were school days."""
    require_planner(actor)
    lock_timetable()
    take_turn("filling in holidays")
    institute = Institute.load()
    chosen = [entry for entry in passed_holidays(institute) if entry.first_day.isoformat() in first_days]
    add_breaks(actor, institute.community, chosen)
    for entry in chosen:
        reconcile(entry.first_day, entry.last_day, past=Past.FOLLOWS_SLOTS)
    if Institute.objects.exclude(unfilled_until=None).update(unfilled_until=None):
        audit.record(actor, Action.CHANGED, institute, fields=["unfilled_until"])
    return len(chosen)
