"""Changing a plan. Only drafts change, one planner at a time, and every change can be undone."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Edit, Pin, Plan, PlanKind, Pupil, Snapshot
from planning.permissions import Actor, require_planner
from planning.plans.queries.drafts import edit_to_redo, edit_to_undo, is_draft, pins_of
from planning.plans.services.plans import set_routes, store_plan
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.services.scenarios import lock_scenario
from solver.plan import Route

# A draft in parts, so that an edit stores only those that it changed. Keys are "route:ASSISTANT:DAY",
# "start:PUPIL:DAY" and "pin:PUPIL"; None is a part that is absent.
_Parts = dict[str, Any]


def lock_unchanged(plan: Plan, revision: int) -> Plan:
    """The plan read afresh and held until the transaction ends, if it is still as it was shown."""
    lock_scenario(plan.scenario_id)
    locked = Plan.objects.select_for_update().filter(pk=plan.pk, revision=revision).first()
    if locked is None:
        message = _("Someone changed this plan while you had it open, so nothing was saved. Look at it again first.")
        raise ValidationError(message, "stale")
    if locked.snapshot_id == plan.snapshot_id:
        locked.snapshot = plan.snapshot
    return locked


@transaction.atomic
def draft_of(actor: Actor, plan: Plan) -> Plan:
    """The plan itself if it is a draft, else a new draft that starts as its copy."""
    require_planner(actor)
    if is_draft(plan):
        return plan
    draft = derive_draft(plan, plan.snapshot, plan.routes)
    audit.record(actor, Action.ADDED, draft, based_on=plan.pk)
    return draft


def derive_draft(plan: Plan, snapshot: Snapshot, routes: Iterable[Route], **fields: Any) -> Plan:
    """A new draft with the plan's pins and those of its fixed starts that still apply. The caller audits it."""
    routes = tuple(routes)
    fields = {"based_on": plan, "fixed_starts": starts_kept(plan, snapshot, routes)} | fields
    draft = store_plan(plan.scenario, snapshot, routes, PlanKind.EDITED, **fields)
    set_pins(draft, pins_of(plan) & {pupil for route in draft.routes for pupil in route.pupils})
    return draft


def starts_kept(plan: Plan, snapshot: Snapshot, routes: Iterable[Route]) -> dict[str, dict[str, str]]:
    """The plan's fixed starts for the visits that these routes make on the same day, at the same school."""
    return _starts_of_visits(_starts_at_same_school(plan, snapshot), routes)


@contextmanager
def editing(actor: Actor, plan: Plan, revision: int, snapshot: Snapshot | None = None) -> Iterator[Plan]:
    """Yields the draft to change (routes, `fixed_starts`, pins), then saves that as one step of its history.

    `revision` is the plan's as the planner saw it. With another `snapshot` the draft first moves to those terms.
    """
    require_planner(actor)
    with transaction.atomic():
        draft = draft_of(actor, lock_unchanged(plan, revision))
        if snapshot and snapshot.pk != draft.snapshot_id:
            _move_to_terms(draft, snapshot)
        before = _parts_of(draft)
        yield draft
        draft.fixed_starts = _starts_of_visits(draft.fixed_starts, draft.routes)
        draft.pins.filter(pupil__in=[entry.pupil for entry in draft.unserved]).delete()
        after = _parts_of(draft)
        if changed := [key for key in before | after if before.get(key) != after.get(key)]:
            draft.edits.filter(is_undone=True).delete()
            draft.edits.create(
                user=actor,
                before={key: before.get(key) for key in changed},
                after={key: after.get(key) for key in changed},
            )
        _save(actor, draft)


def set_pins(draft: Plan, pupils: Collection[str]) -> None:
    """Pupils who have been erased are passed over."""
    draft.pins.exclude(pupil__in=[int(id_) for id_ in pupils]).delete()
    existing = Pupil.objects.filter(pk__in=pupils).values_list("pk", flat=True)
    Pin.objects.bulk_create((Pin(plan=draft, pupil_id=id_) for id_ in existing), ignore_conflicts=True)


@transaction.atomic
def undo(actor: Actor, plan: Plan, revision: int) -> Plan:
    require_planner(actor)
    draft = lock_unchanged(plan, revision)
    if not (edit := edit_to_undo(draft)):
        raise ValidationError(_("There is nothing to undo."), "no_edit")
    return _replay(actor, draft, edit)


@transaction.atomic
def redo(actor: Actor, plan: Plan, revision: int) -> Plan:
    require_planner(actor)
    draft = lock_unchanged(plan, revision)
    if not (edit := edit_to_redo(draft)):
        raise ValidationError(_("There is nothing to redo."), "no_edit")
    return _replay(actor, draft, edit)


def _replay(actor: Actor, draft: Plan, edit: Edit) -> Plan:
    _set_parts(draft, _parts_of(draft) | (edit.after if edit.is_undone else edit.before))
    edit.is_undone = not edit.is_undone
    edit.save(update_fields=["is_undone"])
    _save(actor, draft)
    return draft


def _save(actor: Actor, draft: Plan) -> None:
    draft.revision += 1
    draft.save()
    audit.record(actor, Action.CHANGED, draft, revision=draft.revision)


def _move_to_terms(draft: Plan, snapshot: Snapshot) -> None:
    """The history ends here, because its steps may name people who no longer take part."""
    draft.fixed_starts = _starts_at_same_school(draft, snapshot)
    draft.snapshot = snapshot
    set_routes(draft, draft.routes)
    draft.edits.all().delete()


def _starts_at_same_school(plan: Plan, snapshot: Snapshot) -> dict[str, dict[str, str]]:
    """A start was agreed with one school, and does not follow the pupil to another."""
    old, new = (
        {pupil.id: frozen.places[pupil.school].id for pupil in frozen.problem.pupils}
        for frozen in (thaw(plan.snapshot), thaw(snapshot))
    )
    return {pupil: starts for pupil, starts in plan.fixed_starts.items() if old.get(pupil) == new.get(pupil)}


def _starts_of_visits(starts: dict[str, dict[str, str]], routes: Iterable[Route]) -> dict[str, dict[str, str]]:
    kept: dict[str, dict[str, str]] = {}
    for route in routes:
        for pupil in route.pupils:
            if start := starts.get(pupil, {}).get(str(route.day)):
                kept.setdefault(pupil, {})[str(route.day)] = start
    return kept


def _parts_of(draft: Plan) -> _Parts:
    parts: _Parts = {f"route:{route.assistant}:{route.day}": list(route.pupils) for route in draft.routes}
    parts |= {f"start:{id_}:{day}": start for id_, days in draft.fixed_starts.items() for day, start in days.items()}
    return parts | {f"pin:{id_}": True for id_ in pins_of(draft)}


def _set_parts(draft: Plan, parts: _Parts) -> None:
    routes, pins = [], set()
    draft.fixed_starts = {}
    for key, value in parts.items():
        match key.split(":") if value else None:
            case ["route", assistant, day]:
                routes.append(Route(assistant, int(day), tuple(value)))
            case ["start", pupil, day]:
                draft.fixed_starts.setdefault(pupil, {})[day] = value
            case ["pin", pupil]:
                pins.add(pupil)
    set_routes(draft, routes)
    set_pins(draft, pins)
