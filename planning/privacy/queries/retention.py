"""Which school years are past their retention period, and what the notice of their removal says."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from django.apps import apps
from django.db.models import Q, QuerySet
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Claim,
    ClaimState,
    Institute,
    Pupil,
    RetentionNotice,
    Scenario,
)

_CHANGES = (Action.ADDED, Action.CHANGED, Action.REMOVED, Action.IMPORTED, Action.PUBLISHED)
# In a notice's counts: assistants who stay only as the name on their claims.
HOMES = "homes"
_LABELS = {
    HOMES: _("home and contact details of a former assistant"),
    "auditentry": _("Audit trail"),
    "school": _("place"),  # of appointments; a school never goes
}


class Due(NamedTuple):
    removal_on: date
    scenarios: list[Scenario]
    counts: list[tuple[str, int]]
    is_routine: bool  # only the audit trail loses its oldest month


def kept_from(years: int, today: date) -> date:
    return today.replace(year=today.year - years, day=28 if (today.month, today.day) == (2, 29) else today.day)


def expired_scenarios(years: int | None, today: date) -> list[Scenario]:
    """Those that ended before the period and were not touched within it. One without an end date never expires."""
    if years is None:
        return []
    since = kept_from(years, today)
    ended = Scenario.objects.filter(ends_on__lt=since, created_at__date__lt=since)
    return [scenario for scenario in ended if not _was_touched(scenario, since)]


def claims_holding(scenario: Scenario) -> QuerySet[Claim]:
    """Those that were sent back, and need its workdays to be submitted again. Other claims are whole in themselves."""
    first = scenario.publications.order_by("starts_on").first()
    if first is None:
        return Claim.objects.none()
    return Claim.objects.filter(
        state=ClaimState.SENT_BACK, month__range=(first.starts_on.replace(day=1), scenario.ends_on)
    )


def due_removal() -> Due | None:
    """A notice lapses once all of its scenarios are touched. The next sweep gives a new one."""
    if (notice := RetentionNotice.objects.first()) is None:
        return None
    expired = expired_scenarios(Institute.load().retention_years, notice.given_on) if notice.scenario_ids else []
    scenarios = [scenario for scenario in expired if scenario.pk in notice.scenario_ids]
    if notice.scenario_ids and not scenarios:
        return None
    counts: Counter[str] = Counter()
    for name, count in notice.counts.items():
        counts[str(label_of_rows(name) or _("other records"))] += count
    return Due(notice.removal_on, scenarios, counts.most_common(), set(notice.counts) == {"auditentry"})


def label_of_rows(name: str) -> str | Promise | None:
    """None for a table that users never meet."""
    model = apps.all_models["planning"].get(name)
    return _LABELS.get(name) or (
        model._meta.verbose_name if model and isinstance(model._meta.verbose_name, Promise) else None
    )


def past_removals() -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(action=Action.ERASED, subject_type="scenario")


def _was_touched(scenario: Scenario, since: date) -> bool:
    versions = scenario.publications.all()
    about = (
        Q(subject_type="scenario", subject_id=scenario.pk)
        | Q(subject_type="plan", subject_id__in=scenario.plans.values("pk"))
        | Q(details__scenario=scenario.pk)
    )
    # Someone who is also in another year stays anyway, so a new phone number for her keeps no old year.
    others = Scenario.objects.exclude(pk=scenario.pk)
    for model in (Assistant, Pupil):
        only_here = model.objects.filter(terms__scenario=scenario).exclude(terms__scenario__in=others)
        about |= Q(subject_type=model._meta.model_name, subject_id__in=only_here.values("pk"))
    return (
        scenario.plans.filter(created_at__date__gte=since).exists()
        or versions.filter(Q(published_at__date__gte=since) | Q(starts_on__gte=since)).exists()
        or AuditEntry.objects.filter(about, action__in=_CHANGES, at__date__gte=since).exists()
    )
