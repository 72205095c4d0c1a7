"""Changing a plan. Only drafts change, one planner at a time, and every change can be undone."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.formats.supports import pupil_pk_of
from planning.models import Action, Assistant, Edit, Pin, Plan, PlanKind, Pupil, Snapshot, routes_from_json
from planning.permissions import Actor, require_planner
from planning.plans.queries.agreed_starts import starts_at_same_school, starts_of_visits
from planning.plans.queries.drafts import edit_to_redo, edit_to_undo, is_draft, pins_of
from planning.plans.queries.plans import routes_by_support
from planning.plans.services.plans import set_routes, store_plan
from planning.scenarios.queries.limits import require_own
from planning.scenarios.services.scenarios import lock_scenario
from solver.plan import Route

# A draft in parts, so that an edit stores only those that it changed. Keys are "route:ASSISTANT:DAY",
# "start:PUPIL:DAY" and "pin:PUPIL"; None is a part that is absent. A route is its row, or just its pupils.
_Parts = dict[str, Any]
_COPIED = ("route_rows", "unserved_rows", "fault_rows", "total_m", "fixed_starts")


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
    # The same routes on the same terms need no new verdict.
    copied = {name: deepcopy(getattr(plan, name)) for name in _COPIED}
    draft = Plan.objects.create(
        scenario=plan.scenario, snapshot=plan.snapshot, kind=PlanKind.EDITED, based_on=plan, **copied
    )
    set_pins(draft, pins_of(plan))
    audit.record(actor, Action.ADDED, draft, based_on=plan.pk)
    return draft


def derive_draft(plan: Plan, snapshot: Snapshot, routes: Iterable[Route], **fields: Any) -> Plan:
    """A new draft with the plan's pins and those of its fixed starts that still apply. The caller audits it."""
    routes = tuple(routes)
    fields = {
        "based_on": plan,
        "fixed_starts": starts_of_visits(starts_at_same_school(plan, snapshot), routes),
    } | fields
    draft = store_plan(plan.scenario, snapshot, routes, PlanKind.EDITED, **fields)
    set_pins(draft, pins_of(plan) & {pupil for route in draft.routes for pupil in route.pupils})
    return draft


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
        draft.fixed_starts = starts_of_visits(draft.fixed_starts, draft.routes)
        served = {pupil_pk_of(id_) for row in draft.route_rows for id_ in row["pupils"]}
        draft.pins.filter(pupil__in={pupil_pk_of(entry.pupil) for entry in draft.unserved} - served).delete()
        after = _parts_of(draft)
        if changed := [key for key in before | after if before.get(key) != after.get(key)]:
            _require_own_parts(actor, changed, before, after)
            draft.edits.filter(is_undone=True).delete()
            draft.edits.create(
                user=actor,
                before={key: before.get(key) for key in changed},
                after={key: after.get(key) for key in changed},
            )
        _save(actor, draft)


def set_pins(draft: Plan, pupils: Collection[str]) -> None:
    """A pin holds all of a pupil's supports. Pupils who have been erased are passed over."""
    pks = set(map(pupil_pk_of, pupils))
    draft.pins.exclude(pupil__in=pks).delete()
    existing = Pupil.objects.filter(pk__in=pks).values_list("pk", flat=True)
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
    _require_own_parts(actor, edit.after, edit.before, edit.after)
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
    draft.fixed_starts, routes = starts_at_same_school(draft, snapshot), routes_by_support(draft)
    draft.snapshot = snapshot
    set_routes(draft, routes)
    draft.edits.all().delete()


def _parts_of(draft: Plan) -> _Parts:
    rows = draft.route_rows
    parts: _Parts = {f"route:{row['ta']}:{row['day']}": row if "starts_s" in row else row["pupils"] for row in rows}
    parts |= {f"start:{id_}:{day}": start for id_, days in draft.fixed_starts.items() for day, start in days.items()}
    return parts | {f"pin:{pk}": True for pk in draft.pins.values_list("pupil_id", flat=True)}


def _require_own_parts(actor: Actor, changed: Iterable[str], before: _Parts, after: _Parts) -> None:
    """A limited planner changes only her own assistants' days, and moves only her own pupils."""
    assistants, pupils = set(), set()
    for key in changed:
        kind, id_, *_day = key.split(":")
        if kind == "route":
            assistants.add(int(id_))
            rows = (parts.get(key) or [] for parts in (before, after))
            old, new = (set(row["pupils"] if isinstance(row, dict) else row) for row in rows)
            pupils |= old ^ new
        else:
            pupils.add(id_)
    require_own(actor, Assistant, *assistants)
    require_own(actor, Pupil, *map(pupil_pk_of, pupils))


def _set_parts(draft: Plan, parts: _Parts) -> None:
    rows, pins = [], set()
    draft.fixed_starts = {}
    for key, value in parts.items():
        match key.split(":") if value else None:
            case ["route", assistant, day]:
                rows.append(value if isinstance(value, dict) else {"ta": assistant, "day": int(day), "pupils": value})
            case ["start", pupil, day]:
                draft.fixed_starts.setdefault(pupil, {})[day] = value
            case ["pin", pupil]:
                pins.add(pupil)
    set_routes(draft, routes_from_json(rows))
    set_pins(draft, pins)
