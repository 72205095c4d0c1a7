"""Removing past school years and old claims, once an admin has set how long they are kept.

A notice counts what goes by trying the removal and rolling it back, so the two cannot differ.
"""

from collections import Counter
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.apps import apps
from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.utils import timezone
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from planning import audit
from planning.audit import take_turn
from planning.claims.services import forget_claims_before, reword_claims_before
from planning.models import (
    Action,
    Appointment,
    Assistant,
    AuditEntry,
    Claim,
    ClaimState,
    Institute,
    Plan,
    Publication,
    Pupil,
    RetentionNotice,
    Scenario,
    School,
    Site,
    UnplacedDay,
    Visit,
    Workday,
)
from planning.people.institute import save_setting
from planning.people.services import drop_unused_people, forget_unused_positions
from planning.people.years import remove_scenario
from planning.permissions import Actor, require_admin
from planning.privacy.erasure import flush_deleted_rows, forget_account_of, reword_in_claims
from planning.privacy.mentions import NameFinder
from planning.scenarios.snapshots import frozen_ids
from planning.scenarios.years import lock_scenario
from planning.visits.following import forget_before
from planning.visits.reconcile import lock_timetable

_CHANGES = (Action.ADDED, Action.CHANGED, Action.REMOVED, Action.IMPORTED, Action.PUBLISHED)
# In a notice's counts: assistants who stay only as the name on their claims.
HOMES = "homes"
_LABELS = {
    HOMES: _("home and contact details of a former assistant"),
    "auditentry": _("Audit trail"),
    "school": _("place"),  # of appointments; a school never goes
}
NOTICE = timedelta(days=30)
# All that a kept claim needs to say whom it paid.
_OF_A_PAYEE = ("id", "code", "name")


class DueRemoval(NamedTuple):
    removal_on: date
    scenarios: list[Scenario]
    counts: list[tuple[str, int]]
    is_routine: bool  # only the audit trail loses its oldest month


def kept_from(years: int, today: date) -> date:
    return today.replace(year=today.year - years, day=28 if (today.month, today.day) == (2, 29) else today.day)


def expired_scenarios(years: int | None, today: date) -> list[Scenario]:
    """The scenarios that ended before the period and were not changed within it. One without an end never expires."""
    if years is None:
        return []
    since = kept_from(years, today)
    ended = Scenario.objects.filter(ends_on__lt=since, created_at__date__lt=since)
    return [scenario for scenario in ended if not _was_touched(scenario, since)]


def claims_holding(scenario: Scenario) -> QuerySet[Claim]:
    """The claims that keep a year from being removed: they were sent back, and need its workdays."""
    first = scenario.publications.order_by("starts_on").first()
    if first is None:
        return Claim.objects.none()
    return Claim.objects.filter(
        state=ClaimState.SENT_BACK, month__range=(first.starts_on.replace(day=1), scenario.ends_on)
    )


def due_removal() -> DueRemoval | None:
    """The removal that admins have notice of. A notice lapses once all of its scenarios are changed."""
    if (notice := RetentionNotice.objects.first()) is None:
        return None
    expired = expired_scenarios(Institute.load().retention_years, notice.given_on) if notice.scenario_ids else []
    scenarios = [scenario for scenario in expired if scenario.pk in notice.scenario_ids]
    if notice.scenario_ids and not scenarios:
        return None
    counts: Counter[str] = Counter()
    for name, count in notice.counts.items():
        counts[str(label_of_rows(name) or _("other records"))] += count
    return DueRemoval(notice.removal_on, scenarios, counts.most_common(), set(notice.counts) == {"auditentry"})


def label_of_rows(name: str) -> str | Promise | None:
    """What users call the rows of a table, or None for a table that they never meet."""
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
    # Someone who is also in another year stays anyway, so a change to that person keeps no old year.
    others = Scenario.objects.exclude(pk=scenario.pk)
    for model in (Assistant, Pupil):
        only_here = model.objects.filter(terms__scenario=scenario).exclude(terms__scenario__in=others)
        about |= Q(subject_type=model._meta.model_name, subject_id__in=only_here.values("pk"))
    return (
        scenario.plans.filter(created_at__date__gte=since).exists()
        or versions.filter(Q(published_at__date__gte=since) | Q(starts_on__gte=since)).exists()
        or AuditEntry.objects.filter(about, action__in=_CHANGES, at__date__gte=since).exists()
    )


@transaction.atomic
def set_retention(actor: Actor, years: int | None, claim_years: int | None = None) -> None:
    """Save the periods. A change starts a new notice, so a mistyped period can be put right in time."""
    require_admin(actor)
    institute = Institute.objects.select_for_update().first() or Institute(pk=1)
    periods = {"retention_years": years, "claim_years": claim_years or institute.claim_years}
    if changed := [name for name, value in periods.items() if value != getattr(institute, name)]:
        for name in changed:
            setattr(institute, name, periods[name])
        save_setting(actor, institute, changed)
        RetentionNotice.objects.all().delete()
    _give_notice(institute)


@transaction.atomic
def apply_retention(actor: Actor) -> None:
    """Carry out a notice that has run out, and give notice of what has expired since."""
    require_admin(actor)
    institute = Institute.objects.select_for_update().first() or Institute(pk=1)
    notice = _give_notice(institute)
    if notice and notice.removal_on <= timezone.localdate():
        _remove(actor, institute, notice)
        notice.delete()
        _give_notice(institute)
        transaction.on_commit(flush_deleted_rows)


def _give_notice(institute: Institute) -> RetentionNotice | None:
    """A running notice keeps its date, unless more would go than it has told."""
    told, notice = RetentionNotice.objects.first(), None
    if institute.retention_years is not None:
        notice = told and _notice(institute, told.given_on)
        if not (told and notice and _is_within(notice, told)):
            notice = _notice(institute, timezone.localdate())
    RetentionNotice.objects.all().delete()
    if notice:
        notice.save()
    return notice


def _is_within(notice: RetentionNotice, told: RetentionNotice) -> bool:
    return set(notice.scenario_ids) <= set(told.scenario_ids) and all(
        count <= told.counts.get(name, 0) for name, count in notice.counts.items() if label_of_rows(name)
    )


def _notice(institute: Institute, day: date) -> RetentionNotice | None:
    """A notice of everything that is past its period on `day`, or None if nothing is."""
    lock_timetable()
    for scenario in sorted(expired_scenarios(institute.retention_years, day), key=lambda each: each.pk):
        lock_scenario(scenario.pk)
    take_turn("claims")
    ids = [each.pk for each in expired_scenarios(institute.retention_years, day) if not claims_holding(each).exists()]
    notice = RetentionNotice(given_on=day, removal_on=day + NOTICE, scenario_ids=ids)
    with transaction.atomic():
        rows = {name: (stored, stored.count()) for name, stored in _stored_rows().items()}
        homes = _remove(None, institute, notice)
        gone = {name: count - stored.count() for name, (stored, count) in rows.items()} | {HOMES: homes}
        transaction.set_rollback(True)
    notice.counts = {name: count for name, count in gone.items() if count > 0}
    return notice if any(map(label_of_rows, notice.counts)) else None


def _stored_rows() -> dict[str, QuerySet[Any]]:
    """Each table's rows as they are now, without any that are added later."""
    tables = {
        str(model._meta.model_name): model._base_manager for model in apps.get_app_config("planning").get_models()
    }
    return {name: rows.filter(pk__lte=rows.aggregate(last=Max("pk"))["last"] or 0) for name, rows in tables.items()}


def _remove(actor: Actor, institute: Institute, notice: RetentionNotice) -> int:
    """Remove what the notice names. Returns how many former assistants stay only as a name on their claims."""
    assert institute.retention_years is not None
    since = kept_from(institute.retention_years, notice.given_on)
    # Claims outlive the pupils, whose names are known only now.
    pupils = list(Pupil.objects.all())
    visited = list(School.objects.filter(is_office=True).exclude(appointments=None).values_list("pk", flat=True))
    for scenario in Scenario.objects.filter(pk__in=notice.scenario_ids):
        _remove_year(actor, scenario)
    before = _counts()
    # A year that is still kept needs its visits however old, and without its claims it could be paid again.
    first_version = Publication.objects.order_by("starts_on").values_list("starts_on", flat=True).first() or date.max
    records = forget_before(min(first_version, since))
    records += forget_claims_before(min(first_version, date(notice.given_on.year - institute.claim_years, 1, 1)))
    homes = _remove_former_people(actor, since)
    staying = set(Pupil.objects.values_list("pk", flat=True))
    gone = NameFinder(pupil for pupil in pupils if pupil.pk not in staying)
    reword_claims_before(since, lambda text: gone.strike(text, "…"))
    _remove_offices(visited, gone)
    # A restore and payroll's sheet need to know who was erased, and when.
    erasures = Q(action=Action.ERASED, subject_type__in=("assistant", "pupil"))
    records += AuditEntry.objects.filter(at__date__lt=since).exclude(erasures).delete()[0]
    if removed := _fewer_than(before) | ({"old_records": records} if records else {}):
        audit.record(actor, Action.ERASED, Institute(pk=1), **removed)
    return homes


def _remove_year(actor: Actor, scenario: Scenario) -> None:
    before, removed = _counts(), Scenario(pk=scenario.pk)
    scenario.slots.all().delete()
    if scenario.starts_on:
        # Visits in the register outlast a last day that was brought forward.
        later = Scenario.objects.filter(starts_on__gt=scenario.starts_on).values_list("starts_on", flat=True)
        for model in (Visit, Workday, UnplacedDay, Appointment):
            model.objects.filter(
                day__gte=scenario.starts_on, day__lt=min(filter(None, later), default=date.max)
            ).delete()
    scenario.publications.all().delete()
    remove_scenario(actor, scenario)
    audit.record(actor, Action.ERASED, removed, ended_on=str(scenario.ends_on), **_fewer_than(before))


def _remove_offices(ids: list[int], gone: NameFinder) -> None:
    """Remove the offices whose last appointment has gone, since an office may be a family's home."""
    unused = School.objects.filter(pk__in=ids, appointments=None, meetings=None, enrolments=None)
    if offices := list(unused.exclude(pk__in=ids and frozen_ids("school"))):
        reword_in_claims(offices, lambda name: gone.strike(name, "…"))
        School.objects.filter(pk__in=[office.pk for office in offices]).delete()
        forget_unused_positions()


def _remove_former_people(actor: Actor, since: date) -> int:
    """Remove people who are in no scenario and cannot log in. An assistant with a claim keeps name and code."""
    ids = set(_untouched(Assistant.objects.exclude(user__is_active=True), since))
    former = Assistant.objects.filter(pk__in=ids and ids - frozen_ids("assistant"))
    for assistant in former.exclude(user=None):
        forget_account_of(actor, assistant)
    drop_unused_people(ids, _untouched(Pupil.objects.all(), since))
    blank = {
        field.name: field.get_default() for field in Assistant._meta.concrete_fields if field.name not in _OF_A_PAYEE
    }
    Site.objects.filter(assistant__in=former).delete()
    if homes := former.exclude(**blank).update(**blank):
        forget_unused_positions()
    return homes


def _untouched(people: QuerySet[Assistant] | QuerySet[Pupil], since: date) -> list[int]:
    """The ids of the people who are in no scenario, and were not changed since that day."""
    entries = AuditEntry.objects.filter(subject_type=people.model._meta.model_name, at__date__gte=since)
    return list(people.filter(terms=None).exclude(pk__in=entries.values("subject_id")).values_list("pk", flat=True))


def _counts() -> dict[str, int]:
    return {"plans": Plan.objects.count(), "pupils": Pupil.objects.count(), "assistants": Assistant.objects.count()}


def _fewer_than(before: dict[str, int]) -> dict[str, int]:
    return {name: before[name] - count for name, count in _counts().items() if count < before[name]}
