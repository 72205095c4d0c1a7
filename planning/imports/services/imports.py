"""Previewing and loading spreadsheets. A load saves everything or nothing."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.translation import gettext

from planning.audit import services as audit
from planning.formats.sheets.columns.headers import Kind
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.formats.sheets.messages.changes import Changes, compare
from planning.formats.sheets.reading import Reading, read_upload
from planning.formats.sheets.records.contents import Contents, HandPlan, Visit
from planning.imports.queries.contents import contents_of
from planning.imports.queries.imports import remembered_matches
from planning.imports.services.contents import ids_by, write_campuses, write_contents, write_distances
from planning.imports.services.guessed_days import best_days_and_order
from planning.models import Action, Assistant, Assumption, Institute, Match, Pupil, Scenario
from planning.permissions import Actor, require_planner
from planning.plans.services.plans import store_hand_plan
from planning.scenarios.services.snapshots import drop_unused_snapshots, present_of
from solver.plan import Placement, Route


class Preview(NamedTuple):
    reading: Reading
    changes: Changes


class Loaded(NamedTuple):
    scenario: Scenario | None  # None after a campus list alone
    preview: Preview


class FindingsError(ValidationError):
    def __init__(self, reading: Reading) -> None:
        super().__init__(gettext("Nothing was saved, because the file has errors."), "findings")
        self.reading = reading


def preview_files(actor: Actor, files: Sequence[File], scenario: Scenario | None, matches: Matches) -> Preview:
    require_planner(actor)
    return _preview(files, contents_of(scenario), matches)


def load_files(
    actor: Actor, files: Sequence[File], scenario_name: str, matches: Matches, remove_absent: bool = False
) -> Loaded:
    """Makes the scenario if need be. Reading and searching are done before the database is locked for writing."""
    require_planner(actor)
    stored = contents_of(_named(scenario_name))
    preview = _preview(files, stored, matches)
    if preview.reading.findings.errors:
        raise FindingsError(preview.reading)
    plan = preview.reading.contents.hand_plan
    if plan and plan.needs_search:
        plan = _searched(plan, scenario_name, stored, preview)
    try:
        with transaction.atomic():
            _require_unchanged(scenario_name, stored)
            _remember(matches)
            if preview.changes.alters(Kind.CAMPUSES):
                write_campuses(preview.reading.contents.campuses.values())
                audit.record(actor, Action.IMPORTED, Institute.load(), campuses=len(preview.reading.contents.campuses))
            if preview.reading.mentioned.keys() == {Kind.CAMPUSES}:
                return Loaded(None, preview)
            return Loaded(_save(actor, scenario_name, stored, preview, plan, remove_absent), preview)
    except IntegrityError:
        raise _changed_meanwhile() from None


@transaction.atomic
def accept_assumptions(actor: Actor, scenario: Scenario) -> None:
    require_planner(actor)
    Assumption.objects.filter(terms__scenario=scenario).delete()
    audit.record(actor, Action.CHANGED, scenario, fields=["assumptions"])


def _preview(files: Sequence[File], stored: Contents, matches: Matches) -> Preview:
    reading = read_upload(files, stored, remembered_matches() | matches)
    return Preview(reading, compare(stored, reading))


def _named(scenario_name: str) -> Scenario | None:
    return Scenario.objects.filter(name=scenario_name).first()


def _require_unchanged(scenario_name: str, stored: Contents) -> None:
    if contents_of(_named(scenario_name)) != stored:
        raise _changed_meanwhile()


def _changed_meanwhile() -> ValidationError:
    return ValidationError(gettext("Someone changed the data meanwhile, so nothing was saved. Load again."), "changed")


def _remember(matches: Matches) -> None:
    rows = [Match(what=what, among=among, key=key, meaning=meaning) for what, among, key, meaning in matches.to_rows()]
    Match.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["what", "among", "key"], update_fields=["meaning"]
    )


def _save(
    actor: Actor, scenario_name: str, stored: Contents, preview: Preview, plan: HandPlan | None, remove_absent: bool
) -> Scenario:
    reading, changes = preview
    scenario, has_new_distances = _write_data(scenario_name, stored, reading)
    removed = _take_out_absent(scenario, changes) if remove_absent else 0
    if changes.is_empty and not (removed or has_new_distances):
        return scenario
    if plan and Kind.PLAN in reading.mentioned:
        store_hand_plan(actor, scenario, _routes(plan), plan.has_guessed_days)
    elif plan:
        # It is costed again on the new data; if a position is missing for that, it shows as out of date.
        with suppress(ValidationError):
            store_hand_plan(actor, scenario, _routes(plan), plan.has_guessed_days)
    drop_unused_snapshots()
    added, changed = (sum(len(getattr(among, what)) for among in changes.lists) for what in ("added", "changed"))
    audit.record(actor, Action.IMPORTED, scenario, added=added, changed=changed, removed=removed)
    return scenario


def _write_data(scenario_name: str, stored: Contents, reading: Reading) -> tuple[Scenario, bool]:
    scenario, _ = Scenario.objects.get_or_create(name=scenario_name)
    write_contents(scenario, stored, reading.contents)
    distances = reading.contents.distances if Kind.DISTANCES in reading.mentioned else None
    return scenario, bool(distances and write_distances(distances))


def _take_out_absent(scenario: Scenario, changes: Changes) -> int:
    """They leave this scenario only. Erasing a person is a step of its own."""
    absent = {among.kind: [record.code for record in among.absent] for among in changes.lists}
    scenario.pupil_terms.filter(pupil__code__in=absent.get(Kind.PUPILS, [])).delete()
    leaving = absent.get(Kind.ASSISTANTS, [])
    scenario.pupil_terms.filter(pinned_assistant__code__in=leaving).update(pinned_assistant=None)
    scenario.assistant_terms.filter(assistant__code__in=leaving).delete()
    return len(changes.absent_people)


def _routes(plan: HandPlan) -> list[Route]:
    assistants, pupils = ids_by(Assistant), ids_by(Pupil)
    return [Route(str(assistants[assistant]), day or 0, (str(pupils[pupil]),)) for assistant, day, pupil in plan.visits]


def _searched(plan: HandPlan, scenario_name: str, stored: Contents, preview: Preview) -> HandPlan:
    """The problem is that of the data as it will be, so the data is written, read and taken back."""
    with transaction.atomic():
        _require_unchanged(scenario_name, stored)
        problem = present_of(_write_data(scenario_name, stored, preview.reading)[0]).problem
        assistants, pupils = ids_by(Assistant), ids_by(Pupil)
        transaction.set_rollback(True)
    days: dict[str, list[int]] = defaultdict(list)
    for _, day, pupil in plan.visits:
        days[pupil] += [] if day is None else [day]
    given = {
        str(pupils[pupil]): Placement(str(assistants[assistant]), tuple(days[pupil]))
        for assistant, _, pupil in plan.visits
    }
    assistant_codes, pupil_codes = ({str(pk): code for code, pk in ids.items()} for ids in (assistants, pupils))
    visits = tuple(
        Visit(assistant_codes[route.assistant], route.day, pupil_codes[pupil])
        for route in best_days_and_order(problem, given)
        for pupil in route.pupils
    )
    return HandPlan(visits, has_guessed_days=True)
