"""Removing past school years, once an admin has set how long they are kept."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from planning.agenda.services.forgetting import forget_before
from planning.audit import services as audit
from planning.claims.services.claims import forget_claims_before
from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Institute,
    Plan,
    Publication,
    Pupil,
    RetentionNotice,
    Scenario,
)
from planning.permissions import Actor, require_admin
from planning.privacy.queries.retention import expired_scenarios, kept_from
from planning.privacy.services.erasure import flush_deleted_rows
from planning.scenarios.services.institute import save_setting
from planning.scenarios.services.people import drop_unused_people
from planning.scenarios.services.scenarios import lock_scenario, remove_scenario

NOTICE = timedelta(days=30)


@transaction.atomic
def set_retention(actor: Actor, years: int | None) -> None:
    require_admin(actor)
    institute = Institute.objects.select_for_update().first() or Institute(pk=1)
    if years != institute.retention_years:
        institute.retention_years = years
        save_setting(actor, institute, ["retention_years"])
    _give_notice(years)


@transaction.atomic
def apply_retention(actor: Actor) -> None:
    """Scenarios whose notice has run out go with their plans, and so do people whom nothing else needs."""
    require_admin(actor)
    years = Institute.objects.select_for_update().values_list("retention_years", flat=True).first()
    for scenario_id in RetentionNotice.objects.order_by("scenario").values_list("scenario", flat=True):
        lock_scenario(scenario_id)
    _give_notice(years)
    if years is None:
        return
    for notice in RetentionNotice.objects.filter(removal_on__lte=timezone.localdate()):
        _remove_year(actor, notice.scenario)
    # A period that was mistyped can be put right for as long as a notice lasts.
    sets_period = Q(action=Action.ADDED) | Q(details__fields__0="retention_years")
    if not AuditEntry.objects.filter(sets_period, subject_type="institute", at__gt=timezone.now() - NOTICE).exists():
        _remove_loose_rows(actor, kept_from(years))
    transaction.on_commit(flush_deleted_rows)


def _give_notice(years: int | None) -> None:
    expired = expired_scenarios(years)
    RetentionNotice.objects.exclude(scenario__in=expired).delete()
    for scenario in expired:
        RetentionNotice.objects.get_or_create(scenario=scenario, defaults={"removal_on": timezone.localdate() + NOTICE})


def _remove_year(actor: Actor, scenario: Scenario) -> None:
    before, removed = _counts(), Scenario(pk=scenario.pk)
    Publication.objects.filter(plan__scenario=scenario).delete()
    remove_scenario(actor, scenario)
    audit.record(actor, Action.ERASED, removed, ended_on=str(scenario.ends_on), **_fewer_than(before))


def _remove_loose_rows(actor: Actor, since: date) -> None:
    before = _counts()
    drop_unused_people(_untouched(Assistant.objects.all(), since), _untouched(Pupil.objects.all(), since))
    # A year that is still kept needs its dated facts, however old.
    first_version = Publication.objects.order_by("starts_on").values_list("starts_on", flat=True).first()
    kept = min(filter(None, (first_version, since)))
    records = forget_before(kept) + forget_claims_before(kept)
    records += AuditEntry.objects.filter(at__date__lt=since).delete()[0]
    if removed := _fewer_than(before) | ({"old_records": records} if records else {}):
        audit.record(actor, Action.ERASED, Institute(pk=1), **removed)


def _untouched(people: QuerySet[Assistant] | QuerySet[Pupil], since: date) -> list[int]:
    """Those who are in no scenario."""
    entries = AuditEntry.objects.filter(subject_type=people.model._meta.model_name, at__date__gte=since)
    return list(people.filter(terms=None).exclude(pk__in=entries.values("subject_id")).values_list("pk", flat=True))


def _counts() -> dict[str, int]:
    return {"plans": Plan.objects.count(), "pupils": Pupil.objects.count(), "assistants": Assistant.objects.count()}


def _fewer_than(before: dict[str, int]) -> dict[str, int]:
    return {name: before[name] - count for name, count in _counts().items() if count < before[name]}
