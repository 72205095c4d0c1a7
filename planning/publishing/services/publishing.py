"""Putting a plan in force from a date. Publishing an earlier version's plan again puts it back."""

from collections.abc import Collection
from datetime import date

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Claim, ClaimState, Plan, Publication
from planning.permissions import Actor, require_planner
from planning.plans.queries.agreed_starts import AgreedStarts, schools_to_ring
from planning.plans.queries.changes import changes_between
from planning.plans.queries.conflicts import late_starts
from planning.plans.queries.days import bells_of
from planning.plans.queries.drafts import pins_of
from planning.plans.queries.merging import Merge, merge_for, missed_version
from planning.plans.queries.own_part import OwnPart
from planning.plans.queries.published import Timeline, Version
from planning.plans.services.drafts import derive_draft, lock_unchanged, set_pins
from planning.plans.services.outdated import Outdated, outdated
from planning.publishing.queries import Concern, cover_clashes, left_out
from planning.publishing.services.notices import tell_of_version
from planning.scenarios.queries.limits import limit_of
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.services.snapshots import freeze
from planning.scenarios.years import enter_year, year_holding
from planning.visits.slots import replace_slots, weeks_of_plan, weeks_on
from solver.plan import Route


def concerns_about(plan: Plan, starts_on: date, stale: Outdated | None) -> list[Concern]:
    today, timeline = timezone.localdate(), Timeline()
    replaced = timeline.on(starts_on)
    claims = Claim.objects.exclude(state=ClaimState.SENT_BACK)
    applies = {
        Concern.BROKEN_RULES: plan.fault_rows,
        Concern.LEFT_OUT: left_out(plan, starts_on),
        Concern.LOST_STARTS: replaced and schools_to_ring(replaced.plan, plan, Names()),
        Concern.LATE_STARTS: late_starts(plan),
        Concern.COVER_CLASH: cover_clashes(plan, starts_on),
        Concern.OUT_OF_DATE: stale,
        Concern.PAST: starts_on < today and any(version.starts_on < today for version in timeline.versions),
        Concern.CLAIMED: claims.filter(month__range=(starts_on.replace(day=1), plan.scenario.ends_on or date.max)),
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
    """Refuses while a concern is not in `accept`.

    A draft that missed a version is published with that version's changes; where both changed a week, its own counts.
    `revision` and `after_version` are the plan's revision and the last version as the planner saw them.
    """
    require_planner(actor)
    plan = lock_unchanged(plan, plan.revision if revision is None else revision)
    version = last_version()
    if after_version not in (None, version):
        raise _overtaken()
    starts_on = enter_year(actor, plan.scenario, starts_on)
    if is_in_force(plan, starts_on):
        raise ValidationError(_("This plan is already in force on that date."), "in_force")
    concerns = []
    if merge := merge_for(plan):
        concerns += [Concern.MISSED_VERSION] if merge.clashes else []
        plan = _store_merge(actor, merge)
    if own_part_needed(actor, plan, starts_on):
        raise ValidationError(_("It changes the weeks of other teams."), "other_team")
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
    year = year_holding(starts_on) or plan.scenario
    old, new = weeks_on(year, starts_on), weeks_of_plan(plan)
    changed = [id_ for id_ in old | new if old.get(id_) != new.get(id_)]
    publication.before, publication.after = ({id_: weeks.get(id_, []) for id_ in changed} for weeks in (old, new))
    publication.year, publication.user = year, actor
    publication.save()
    replace_slots(year, starts_on, publication.after)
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


def own_part_needed(actor: Actor, plan: Plan, starts_on: date) -> bool:
    """Whether she is limited to her own teams, and the plan would change another's weeks."""
    if (limit := limit_of(actor)) is None:
        return False
    part = OwnPart(limit, plan, starts_on)
    return part.is_of_other_scenario or not part.keeps_others(plan)


@transaction.atomic
def take_own_part(actor: Actor, plan: Plan, revision: int, starts_on: date) -> Plan:
    """A new draft, on today's terms, that a limited planner may publish from that date."""
    if (limit := limit_of(actor)) is None:
        return plan
    plan = lock_unchanged(plan, revision)
    part = OwnPart(limit, plan, starts_on)
    if part.is_of_other_scenario:
        message = _("Another scenario is in force then. Only a planner who is not limited can replace it.")
        raise ValidationError(message, "other_scenario")
    if part.overrules_others:
        message = _("Another team’s weeks change after that date. Choose the start of the last version, or later.")
        raise ValidationError(message, "overrules_others")
    draft = _store(part.in_force or plan, plan, *part.result())
    if not part.keeps_others(draft):
        message = _(
            "Pupils of another team would lose or change visits: your assistants teach them, or that team has changes "
            "that it has not published. Ask a planner who is not limited."
        )
        raise ValidationError(message, "other_team")
    audit.record(actor, Action.ADDED, draft, based_on=plan.pk)
    return draft


def _store_merge(actor: Actor, merge: Merge, theirs_for: Collection[str] = ()) -> Plan:
    draft = _store(merge.theirs, merge.mine, *merge.result(theirs_for))
    audit.record(actor, Action.ADDED, draft, based_on=merge.mine.pk, version=merge.version)
    return draft


def _store(theirs: Plan, mine: Plan, routes: list[Route], starts: AgreedStarts) -> Plan:
    """On today's terms, since either side may have placed a new pupil."""
    snapshot = freeze(mine.scenario)
    agreed = {thaw(snapshot).id_of(id_): days for id_, days in starts.items()}
    draft = derive_draft(theirs, snapshot, routes, name=mine.name, fixed_starts=agreed)
    set_pins(draft, pins_of(draft) | pins_of(mine))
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
    # An erased assistant has no code.
    tell_of_version(publication, {week.assistant for week in weeks if week.assistant.code})
