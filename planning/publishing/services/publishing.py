"""Putting a plan in force from a date. Publishing an earlier version's plan again puts it back."""

from collections.abc import Collection
from datetime import date

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Notice, Plan, Publication, User
from planning.permissions import Actor, require_planner
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.changes import changes_between
from planning.plans.queries.conflicts import late_starts
from planning.plans.queries.days import bells_of
from planning.plans.queries.drafts import pins_of
from planning.plans.queries.merging import Merge, merge_for, missed_version
from planning.plans.queries.published import Timeline, Version
from planning.plans.services.drafts import derive_draft, lock_unchanged, set_pins
from planning.plans.services.outdated import Outdated, outdated
from planning.publishing.queries import Concern, cover_clashes
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.services.snapshots import freeze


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
        Concern.MISSED_VERSION: missed_version(plan) and ((merge := merge_for(plan)) is None or merge.clashes),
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

    A draft that missed a version is published with that version's changes; where both changed a week, its own counts.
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
    concerns = []
    if merge := merge_for(plan):
        concerns += [Concern.MISSED_VERSION] if merge.clashes else []
        plan = _store_merge(actor, merge)
    concerns += concerns_about(plan, starts_on, outdated(plan))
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


@transaction.atomic
def combine(actor: Actor, plan: Plan, revision: int, version: int, theirs_for: Collection[str] = ()) -> Plan:
    """A new draft with the changes of this one and of the version that it missed. See `Merge.result`."""
    require_planner(actor)
    merge = merge_for(lock_unchanged(plan, revision))
    if merge is None or merge.version != version:
        raise _overtaken()
    return _store_merge(actor, merge, theirs_for)


def _store_merge(actor: Actor, merge: Merge, theirs_for: Collection[str] = ()) -> Plan:
    """On today's terms, since either side may have placed a new pupil."""
    snapshot, (routes, starts) = freeze(merge.mine.scenario), merge.result(theirs_for)
    agreed = {thaw(snapshot).id_of(id_): days for id_, days in starts.items()}
    draft = derive_draft(merge.theirs, snapshot, routes, name=merge.mine.name, fixed_starts=agreed)
    set_pins(draft, pins_of(draft) | pins_of(merge.mine))
    audit.record(actor, Action.ADDED, draft, based_on=merge.mine.pk, version=merge.version)
    return draft


def _overtaken() -> ValidationError:
    message = _("Someone has just published another version. Look at the changes again.")
    return ValidationError(message, "overtaken")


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
