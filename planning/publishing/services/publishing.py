"""Putting a plan in force from a date. Publishing an earlier version's plan again puts it back."""

from collections.abc import Collection
from datetime import date

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Notice, Plan, PlanKind, Publication, User
from planning.permissions import Actor, require_planner
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.changes import changes_between
from planning.plans.queries.conflicts import late_starts
from planning.plans.queries.days import bells_of
from planning.plans.queries.published import Timeline, Version
from planning.plans.services.drafts import lock_unchanged
from planning.plans.services.outdated import Outdated, outdated
from planning.publishing.queries import Concern, cover_clashes
from planning.scenarios.queries.names import Names


def concerns_about(plan: Plan, starts_on: date, stale: Outdated | None) -> list[Concern]:
    today, timeline = timezone.localdate(), Timeline()
    replaced = timeline.on(starts_on)
    applies = {
        Concern.BROKEN_RULES: plan.fault_rows,
        Concern.LOST_STARTS: replaced and schools_to_ring(replaced.plan, plan, Names()),
        Concern.LATE_STARTS: late_starts(plan),
        Concern.COVER_CLASH: cover_clashes(plan, starts_on),
        Concern.OUT_OF_DATE: stale,
        Concern.PAST: starts_on < today and any(version.starts_on < today for version in timeline.versions),
        Concern.WAITING_VERSION: any(
            version.starts_on > today and version.starts_on >= starts_on and version.plan_id != plan.pk
            for version in timeline.since(starts_on)
        ),
        Concern.MISSED_VERSION: timeline.versions and _has_missed(plan, timeline.versions),
    }
    return [concern for concern, holds in applies.items() if holds]


def is_in_force(plan: Plan, starts_on: date) -> bool:
    """Whether the plan already counts on this date and ever after."""
    return [(old.plan_id, old.starts_on <= starts_on) for old in Timeline().since(starts_on)] == [(plan.pk, True)]


def last_version() -> int:
    return Publication.objects.values_list("version", flat=True).first() or 0


@transaction.atomic
def publish(
    actor: Actor,
    plan: Plan,
    starts_on: date,
    *,
    accept: Collection[str] = (),
    revision: int | None = None,
    after_version: int | None = None,
) -> Publication:
    """Refuses while a concern is not in `accept`. Mail is noted here, and sent by `notices.send_notices`.

    `revision` and `after_version` are the plan's revision and the last version as the planner saw them.
    """
    require_planner(actor)
    plan = lock_unchanged(plan, plan.revision if revision is None else revision)
    version = last_version()
    if after_version not in (None, version):
        raise _overtaken()
    if starts_on > (plan.scenario.ends_on or date.max):
        message = _("The school year of this scenario ends before that date. Choose an earlier one, or move the end.")
        raise ValidationError(message, "year_over")
    if is_in_force(plan, starts_on):
        raise ValidationError(_("This plan is already in force on that date."), "in_force")
    concerns = concerns_about(plan, starts_on, outdated(plan))
    if unaccepted := [concern for concern in concerns if concern not in accept]:
        raise ValidationError([ValidationError(concern.label, concern.value) for concern in unaccepted])
    replaced = Timeline().since(starts_on)
    try:
        publication = Publication.objects.create(plan=plan, version=version + 1, starts_on=starts_on)
    except IntegrityError:
        raise _overtaken() from None
    Plan.objects.filter(pk=plan.pk).update(is_listed=True, published_bells=bells_of(plan))
    plan.edits.all().delete()
    _note_mail(publication, replaced)
    audit.record(actor, Action.PUBLISHED, plan, version=publication.version, accepted=list(map(str, concerns)))
    return publication


def _overtaken() -> ValidationError:
    message = _("Someone has just published another version. Look at the changes again.")
    return ValidationError(message, "overtaken")


def _has_missed(plan: Plan, versions: list[Version]) -> bool:
    """Whether the last version follows the one from which a plan stems, or came after its first draft was begun."""
    latest, published = versions[0], {version.plan_id for version in versions}
    if plan.pk in published:
        return False
    family = Plan.objects.filter(scenario=plan.scenario_id).only("kind", "based_on", "created_at").in_bulk()
    line = [plan]
    while (parent := line[-1].based_on_id) in family and parent not in published:
        line.append(family[parent])
    if parent in published:
        return parent != latest.plan_id
    return any(step.kind == PlanKind.EDITED and step.created_at < latest.published_at for step in line)


def _note_mail(publication: Publication, replaced: list[Version]) -> None:
    earlier: list[Plan | None] = [version.plan for version in replaced]
    if not replaced or replaced[0].starts_on > publication.starts_on:
        earlier.append(None)
    names = Names()
    weeks = [week for plan in earlier for week in changes_between(plan, publication.plan, names) if week.changes]
    # An erased assistant has no code, and one whose account is disabled could not follow the link.
    disabled = set(User.objects.filter(is_active=False).values_list("assistant_id", flat=True))
    affected = {week.assistant for week in weeks if week.assistant.code and week.assistant.pk not in disabled}
    Notice.objects.bulk_create(Notice(publication=publication, assistant=assistant) for assistant in affected)
