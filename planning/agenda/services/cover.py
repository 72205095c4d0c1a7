"""Deciding what becomes of the visits that an absence hits, and catch-ups for hours lost earlier."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.agenda.queries.absences import agenda_with_catch_ups, is_open, slots_hit_by, token_of
from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.best_cover import best_stand_ins
from planning.agenda.queries.choices import Choice, ChoiceFinder, Slot
from planning.agenda.queries.days import together
from planning.agenda.queries.hours import wished_visit
from planning.agenda.queries.visits import CATCH_UP_KEY, DatedVisit
from planning.agenda.services.absences import drop_covers, lock_agenda, record
from planning.agenda.services.mails import Concerned, tell_assistants
from planning.formats.clock import DAY_MINUTES
from planning.models import Absence, Action, Assistant, CatchUp, Cover, Scenario, School, Snapshot
from planning.permissions import Actor, require_planner
from planning.scenarios.queries.limits import require_own
from planning.scenarios.services.snapshots import freeze


class When(NamedTuple):
    """A choice as a page sends it back."""

    assistant_id: int
    day: date
    start: int


class CoverOutcome(NamedTuple):
    """Counts of visits."""

    covered: int
    caught_up: int
    left: int
    concerned: Concerned


@transaction.atomic
def decide(actor: Actor, absence: Absence, token: str, when: When | None) -> Concerned:
    """Give one visit to a stand-in or catch it up; without `when`, cancel it."""
    require_planner(actor)
    lock_agenda()
    slot = next((slot for slot in slots_hit_by(absence) if token_of(slot) == token and is_open(slot)), None)
    if slot is None:
        raise ValidationError(_("That visit has changed since you opened the page. Look at it again."), "stale")
    agenda, choice = agenda_with_catch_ups(slot[0].day, slot[0].day), None
    if when:
        choice = _checked(agenda, slot, when)
    _store(actor, absence, agenda, slot, choice)
    return tell_assistants(actor, {(choice.assistant_id, choice.day)} if choice else set())


@transaction.atomic
def undo(actor: Actor, absence: Absence, token: str) -> Concerned:
    """The visit is open again."""
    require_planner(actor)
    lock_agenda()
    covers = {f"{cover.day} {cover.key}": cover for cover in absence.covers.all()}
    if (first := covers.get(token)) is None:
        return set()
    slot = _slot_of(first.day, first.key)
    if any(visit.is_registered for visit in slot):
        raise ValidationError(_("That visit is in the register already."), "registered")
    group = absence.covers.filter(day=first.day, key__in=[first.key, *(visit.key for visit in slot)])
    for cover in group:
        record(actor, Action.REMOVED, cover)
    return tell_assistants(actor, drop_covers(group))


@transaction.atomic
def cover_all(
    actor: Actor,
    absence: Absence,
    first: date,
    last: date,
    *,
    replacement: Assistant | None = None,
    settle_rest: bool = False,
) -> CoverOutcome:
    """Find stand-ins for the open visits of these dates: the `replacement`, or whoever is best.

    With `settle_rest`, a visit that nobody can take is caught up or else cancelled. Otherwise it stays open.
    """
    require_planner(actor)
    lock_agenda()
    slots = [slot for slot in slots_hit_by(absence) if is_open(slot) and first <= slot[0].day <= last]
    if not slots:
        return CoverOutcome(0, 0, 0, set())
    agenda = agenda_with_catch_ups(slots[0][0].day, slots[-1][0].day)
    snapshot = _snapshot_with(replacement, agenda, slots) if replacement else None
    newcomers = {replacement.pk: snapshot} if replacement and snapshot else {}
    finder = ChoiceFinder(agenda, (visit.pupil_id for slot in slots for visit in slot), newcomers)
    wanted = [slot for slot in slots if slot[0].needs_cover]
    among = [replacement.pk] if replacement else None
    chosen = {choice.slot: choice for choice in best_stand_ins(finder, wanted, among)}
    covered = len(chosen)
    for slot in slots:
        if slot not in chosen and settle_rest and (catch_ups := finder.catch_ups(slot)):
            finder.take(chosen.setdefault(slot, catch_ups[0]))
        if slot in chosen or settle_rest:
            _store(actor, absence, agenda, slot, chosen.get(slot), snapshot)
    concerned = tell_assistants(actor, {(choice.assistant_id, choice.day) for choice in chosen.values()})
    return CoverOutcome(covered, len(chosen) - covered, len(slots) - len(chosen), concerned)


@transaction.atomic
def plan_catch_up(actor: Actor, support_id: str, minutes: int, when: When) -> Concerned:
    """For hours that a support lost in general."""
    require_planner(actor)
    lock_agenda()
    today = timezone.localdate()
    agenda = agenda_with_catch_ups(today, today)
    support = agenda.fortnights[today].supports.get(support_id) if today in agenda.fortnights else None
    if support is None or when.day <= today or not 0 < minutes <= support.visit_minutes:
        raise _taken()
    require_own(actor, School, support.school_id)
    choice = _checked(agenda, (wished_visit(support, minutes, today),), when)
    record(actor, Action.ADDED, CatchUp.objects.create(**_columns(choice.slot[0], choice)))
    return tell_assistants(actor, {(choice.assistant_id, choice.day)})


@transaction.atomic
def remove_catch_up(actor: Actor, catch_up: CatchUp) -> Concerned:
    """For the whole group. The visit that it made up for stays cancelled."""
    require_planner(actor)
    lock_agenda()
    same = {field: getattr(catch_up, field) for field in ("day", "assistant_id", "school_id", "start")}
    concerned = {(catch_up.assistant_id, catch_up.day)}
    for each in CatchUp.objects.filter(**same):
        record(actor, Action.REMOVED, each)
        concerned |= drop_covers(Cover.objects.filter(day=each.day, key=f"{CATCH_UP_KEY}{each.pk}"))
        each.delete()
    return tell_assistants(actor, concerned)


def _checked(agenda: Agenda, slot: Slot, when: When) -> Choice:
    finder = ChoiceFinder(agenda, ())
    if not (0 <= when.start < DAY_MINUTES and (choice := finder.choice_at(slot, *when))):
        raise _taken()
    return choice


def _taken() -> ValidationError:
    return ValidationError(_("That choice is no longer possible, so nothing was saved. Choose again."), "taken")


def _snapshot_with(replacement: Assistant, agenda: Agenda, slots: Sequence[Slot]) -> Snapshot | None:
    """Today's terms and distances, if she joined after the publication."""
    for day in (slot[0].day for slot in slots):
        if (version := agenda.versions[day]) and not agenda.fortnights[day].has_assistant(replacement.pk):
            return freeze(Scenario.objects.get(pk=version.scenario_id))
    return None


def _store(
    actor: Actor, absence: Absence, agenda: Agenda, slot: Slot, choice: Choice | None, snapshot: Snapshot | None = None
) -> None:
    stand_in, decided = choice if choice and not choice.is_catch_up else None, agenda.decisions.get(slot[0].day, {})
    for visit in [*slot, *(_absent_members(agenda, slot) if stand_in else ())]:
        # When a stand-in falls ill in turn, the new decision still ends with the first absence.
        earlier = decided.get(visit.key) if visit.needs_cover else None
        values = _columns(visit, stand_in) | {"absence_id": earlier.absence_id if earlier else absence.pk}
        values["snapshot_id"] = snapshot.pk if snapshot else _earlier_snapshot(agenda, stand_in)
        cover, is_new = Cover.objects.update_or_create(day=visit.day, key=visit.key, defaults=values)
        record(actor, Action.ADDED if is_new else Action.CHANGED, cover)
        if choice and choice.is_catch_up:
            record(actor, Action.ADDED, CatchUp.objects.create(cover=cover, **_columns(visit, choice)))


def _earlier_snapshot(agenda: Agenda, stand_in: Choice | None) -> int | None:
    """That of the other visits that a replacement has on that day."""
    return stand_in and agenda.snapshot_id_of(stand_in.assistant_id, stand_in.day)


def _absent_members(agenda: Agenda, slot: Slot) -> list[DatedVisit]:
    """Of the group, who come along if their own absence turns out shorter."""
    first, known = slot[0], {*(visit.key for visit in slot), *agenda.decisions.get(slot[0].day, {})}
    return [
        visit
        for visit in agenda.visits_of(first.assistant_id, first.day)
        if first.position is not None and (visit.assistant_id, visit.position) == (first.assistant_id, first.position)
        if visit.key not in known and not visit.is_registered
    ]


def _columns(visit: DatedVisit, choice: Choice | None) -> dict[str, Any]:
    given = visit._replace(day=choice.day, start=choice.start, end=choice.end) if choice else visit
    return given.columns | {"assistant_id": choice and choice.assistant_id}


def _slot_of(day: date, key: str) -> Slot:
    slots = together(Agenda(day, day).visits())
    return next((slot for slot in slots if any(visit.key == key for visit in slot)), ())
