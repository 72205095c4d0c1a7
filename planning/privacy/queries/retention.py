"""Which school years are past their retention period."""

from datetime import date

from django.db.models import Q, QuerySet
from django.utils import timezone

from planning.models import Action, Assistant, AuditEntry, Institute, Publication, Pupil, RetentionNotice, Scenario

_CHANGES = (Action.ADDED, Action.CHANGED, Action.REMOVED, Action.IMPORTED, Action.PUBLISHED)


def kept_from(years: int) -> date:
    today = timezone.localdate()
    return today.replace(year=today.year - years, day=28 if (today.month, today.day) == (2, 29) else today.day)


def expired_scenarios(years: int | None) -> list[Scenario]:
    """Those that ended before the period and were not touched within it. One without an end date never expires."""
    if years is None:
        return []
    since = kept_from(years)
    ended = Scenario.objects.filter(ends_on__lt=since, created_at__date__lt=since)
    return [scenario for scenario in ended if not _was_touched(scenario, since)]


def due_removals() -> list[RetentionNotice]:
    """The soonest first. A scenario that was touched since the last sweep is no longer among them."""
    notices = list(RetentionNotice.objects.select_related("scenario"))
    expired = expired_scenarios(Institute.load().retention_years) if notices else []
    return [notice for notice in notices if notice.scenario in expired]


def past_removals() -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(action=Action.ERASED, subject_type="scenario")


def _was_touched(scenario: Scenario, since: date) -> bool:
    versions = Publication.objects.filter(plan__scenario=scenario)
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
