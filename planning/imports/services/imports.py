"""Previewing and loading spreadsheets. A load saves everything or nothing."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.translation import gettext

from planning.audit import services as audit
from planning.formats.sheets.columns.fields import SheetKind
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.formats.sheets.messages.changes import Changes, compare
from planning.formats.sheets.reading import Reading, read_upload
from planning.formats.sheets.records.contents import Contents
from planning.imports.queries.contents import contents_of
from planning.imports.queries.imports import remembered_matches
from planning.imports.services.contents import write_campuses, write_contents, write_distances
from planning.imports.services.guessed_days import fill_in_days
from planning.imports.services.hand_plans import write_hand_plan
from planning.models import Action, Assumption, Institute, Match, Run, RunKind, Scenario
from planning.people.services import drop_supports
from planning.permissions import Actor, require_planner
from planning.runs.services.runs import queue_run
from planning.scenarios.services.scenarios import lock_scenario
from planning.scenarios.services.snapshots import drop_unused_snapshots
from planning.visits.following import follow_data
from planning.visits.reconcile import lock_timetable


class Preview(NamedTuple):
    reading: Reading
    changes: Changes
    stored: Contents


class Loaded(NamedTuple):
    scenario: Scenario | None  # None after a campus list alone
    preview: Preview
    run: Run | None = None  # the search for days, which the caller hands to the queue


class FindingsError(ValidationError):
    def __init__(self, reading: Reading) -> None:
        super().__init__(gettext("Nothing was saved, because the file has errors."), "findings")
        self.reading = reading


def preview_files(
    actor: Actor,
    files: Sequence[File],
    scenario: Scenario | None,
    matches: Matches,
    encoding: str = "",
    clock: bool | None = None,
) -> Preview:
    """A new scenario has a clock unless `clock` is false. A stored one gets one if it is true, and loses none by it."""
    require_planner(actor)
    stored = contents_of(scenario)
    clock = (clock or None) if scenario else clock is not False
    reading = read_upload(files, stored, remembered_matches() | matches, encoding, clock)
    return Preview(reading, compare(stored, reading), stored)


def load_files(
    actor: Actor,
    files: Sequence[File],
    scenario_name: str,
    matches: Matches,
    remove_absent: bool = False,
    clock: bool | None = None,
) -> Loaded:
    preview = preview_files(actor, files, scenario_named(scenario_name), matches, clock=clock)
    return load_preview(actor, preview, scenario_name, matches, remove_absent)


def load_preview(
    actor: Actor, preview: Preview, scenario_name: str, matches: Matches, remove_absent: bool, in_worker: bool = False
) -> Loaded:
    """Makes the scenario if need be. Days that the file lacks are searched for afterwards, here or `in_worker`."""
    require_planner(actor)
    reading = preview.reading
    if reading.findings.errors:
        raise FindingsError(reading)
    try:
        with transaction.atomic():
            lock_timetable()
            if scenario := scenario_named(scenario_name):
                lock_scenario(scenario.pk)
            if contents_of(scenario_named(scenario_name)) != preview.stored:
                raise _changed_meanwhile()
            _remember(matches | Matches(answers=reading.findings.given_answers))
            if preview.changes.alters(SheetKind.CAMPUSES):
                write_campuses(reading.contents.campuses.values())
                audit.record(actor, Action.IMPORTED, Institute.load(), campuses=len(reading.contents.campuses))
            if reading.mentioned.keys() == {SheetKind.CAMPUSES}:
                return Loaded(None, preview)
            scenario, _ = Scenario.objects.get_or_create(name=scenario_name)
            search = _save(actor, scenario, preview, remove_absent)
            if search and in_worker:
                return Loaded(scenario, preview, queue_run(actor, RunKind.DAYS, scenario, **search))
    except IntegrityError:
        raise _changed_meanwhile() from None
    if search:
        fill_in_days(search)
    return Loaded(scenario, preview)


def scenario_named(name: str) -> Scenario | None:
    return Scenario.objects.filter(name=name).first()


@transaction.atomic
def accept_assumptions(actor: Actor, scenario: Scenario) -> None:
    require_planner(actor)
    Assumption.objects.filter(terms__scenario=scenario).delete()
    audit.record(actor, Action.CHANGED, scenario, fields=["assumptions"])


def _changed_meanwhile() -> ValidationError:
    return ValidationError(gettext("Someone changed the data meanwhile, so nothing was saved. Load again."), "changed")


def _remember(matches: Matches) -> None:
    new = set(matches.to_rows()) - set(remembered_matches().to_rows())
    rows = [Match(what=what, among=among, key=key, meaning=meaning) for what, among, key, meaning in sorted(new)]
    Match.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["what", "among", "key"], update_fields=["meaning"]
    )


def _save(actor: Actor, scenario: Scenario, preview: Preview, remove_absent: bool) -> dict[str, Any] | None:
    """Returns the options of the search for days, if one is needed."""
    reading, changes, stored = preview
    contents, search = reading.contents, None
    write_contents(scenario, stored, contents)
    has_new_distances = (
        SheetKind.DISTANCES in reading.mentioned and contents.distances and write_distances(contents.distances)
    )
    removed = _take_out_absent(scenario, preview) if remove_absent else 0
    if changes.is_empty and not (removed or has_new_distances):
        return None
    follow_data(actor)
    if plan := contents.hand_plan:
        # It is costed again on the new data; if a position is missing for that, it shows as out of date.
        with suppress(*() if SheetKind.PLAN in reading.mentioned else (ValidationError,)):
            search = write_hand_plan(actor, scenario, plan, contents)
    drop_unused_snapshots()
    added, changed = sum(len(one.added) for one in changes.lists), sum(one.changed for one in changes.lists)
    audit.record(actor, Action.IMPORTED, scenario, added=added, changed=changed, removed=removed)
    return search


def _take_out_absent(scenario: Scenario, preview: Preview) -> int:
    """They leave this scenario only. Erasing a person is a step of its own."""
    absent = {
        kind: [key for among in preview.changes.lists if among.kind == kind for key in among.absent]
        for kind in SheetKind
    }
    supports = [preview.stored.pupils[key] for key in absent[SheetKind.PUPILS]]
    for number in {one.number for one in supports}:
        codes = [one.code for one in supports if one.number == number]
        drop_supports(scenario.pupil_terms.filter(pupil__code__in=codes, number=number))
    leaving = absent[SheetKind.ASSISTANTS]
    scenario.pupil_terms.filter(pinned_assistant__code__in=leaving).update(pinned_assistant=None)
    scenario.assistant_terms.filter(assistant__code__in=leaving).delete()
    scenario.classes.filter(pk__in=absent[SheetKind.CLASSES]).delete()
    scenario.meetings.filter(pk__in=absent[SheetKind.MEETINGS]).delete()
    return len(preview.changes.absent_people)
