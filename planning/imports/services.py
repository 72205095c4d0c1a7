"""Previewing and loading spreadsheets. A load saves everything or nothing."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning import audit
from planning.formats.clock import clock
from planning.formats.sheets.files import File, sheets_of, unpacked
from planning.imports.changes import Changes
from planning.imports.columns import Answers, SheetKind
from planning.imports.guessed_days import fill_in_days, search_options
from planning.imports.hand_plans import with_days
from planning.imports.queries import UPLOAD_LIFE, digests_of, remembered_answers
from planning.imports.reading import Reading
from planning.imports.store import Entry, Store
from planning.models import (
    Action,
    Assistant,
    AssistantTerms,
    Assumption,
    Campus,
    Institute,
    LoadedRow,
    Match,
    PlanKind,
    PositionSource,
    PupilTerms,
    Run,
    RunKind,
    Scenario,
    School,
    Upload,
    User,
)
from planning.people.services import drop_supports
from planning.permissions import Actor, require_planner
from planning.places.imported_distances import store_distances
from planning.places.positions import locate
from planning.plans.queries import hand_plan_of
from planning.plans.services import store_hand_plan, store_plan
from planning.runs.services import queue_run
from planning.scenarios.queries import assistant_terms_of
from planning.scenarios.snapshots import drop_unused_snapshots, thaw
from planning.scenarios.years import check_year_dates, lock_scenario
from planning.visits.following import follow_data
from planning.visits.reconcile import lock_timetable
from solver.clock import Week
from solver.plan import Route, Stop

# The scenario, unless only a campus list was loaded, and the search for days that the caller hands to the queue.
Loaded = tuple[Scenario | None, Changes, Run | None]
_CHANGED_MEANWHILE = gettext_lazy("Someone changed the data meanwhile, so nothing was saved. Load again.")


def scenario_named(name: str) -> Scenario | None:
    return Scenario.objects.filter(name=name).first()


def preview(
    actor: Actor, files: Sequence[File], scenario: Scenario | None, answers: Answers, clock: bool | None = None
) -> Reading:
    """Reads unpacked files. `answers` are the new ones, which count before those that are remembered."""
    require_planner(actor)
    sheets = sheets_of(files)
    names = " ".join(f"{one.file} {one.name}" for one in sheets)
    reading = Reading(scenario, {**remembered_answers(), **answers}, names)
    reading.read(sheets, clock)
    return reading


def load(actor: Actor, reading: Reading, scenario_name: str, remove_absent: bool = False) -> Loaded:
    """Makes the scenario if need be. Days that the file lacks are searched for at once, or for a user in a run."""
    require_planner(actor)
    if reading.findings.open:
        raise ValidationError(_("Nothing was saved, because the file has errors."), "findings")
    changes = Changes(reading)
    try:
        with transaction.atomic():
            scenario, search = _save(actor, reading, changes, scenario_name, remove_absent)
            run = queue_run(actor, RunKind.DAYS, scenario, **search) if search and actor else None
    except IntegrityError:
        raise ValidationError(_CHANGED_MEANWHILE, "changed") from None
    if search and not run:
        fill_in_days(search)
    return scenario, changes, run


def _save(
    actor: Actor, reading: Reading, changes: Changes, name: str, remove_absent: bool
) -> tuple[Scenario | None, Any]:
    """Writes all that a load changes. Returns the scenario, and the options of the search for days, if it needs one."""
    store, search = reading.store, None
    lock_timetable()
    if scenario := scenario_named(name):
        lock_scenario(scenario.pk)
        scenario.refresh_from_db()
    plans = [plan and (plan.pk, plan.revision) for plan in (reading.stored_plan, scenario and hand_plan_of(scenario))]
    if Store(scenario, store.year_start).stored_state() != store.stored_state() or plans[0] != plans[1]:
        raise ValidationError(_CHANGED_MEANWHILE, "changed")
    is_empty, absent = changes.is_empty, changes.absent if remove_absent else []
    added, changed = sum(len(one.added) for one in changes.lists), sum(one.changed for one in changes.lists)
    if reading.campuses:
        Campus.objects.all().delete()
        Campus.objects.bulk_create(reading.campuses.values())
        audit.record(actor, Action.IMPORTED, Institute.load(), campuses=len(reading.campuses))
        if reading.kinds == {SheetKind.CAMPUSES}:
            return None, None
    scenario = scenario or Scenario.objects.create(name=name)
    if rules := sorted(store.settings.changed):
        vars(scenario).update({key: store.settings[key] for key in rules})
        check_year_dates(scenario)
        scenario.save(update_fields=rules)
    store.save(scenario)
    reading.remember(scenario)
    _remember_answers(reading)
    if not is_empty or absent:
        _save_assumptions(scenario, reading)
        if table := reading.distances:
            store_distances(list(map(store.instance, table.places)), table.metres)
        _take_out(scenario, [entry for entry, _name in absent])
        follow_data(actor)
        # A stored plan is costed again on the new data, unless a position is missing for that.
        with suppress(*() if SheetKind.PLAN in reading.kinds else (ValidationError,)):
            search = _save_hand_plan(actor, scenario, reading) if reading.stored_plan or reading.visits else None
        drop_unused_snapshots()
        audit.record(actor, Action.IMPORTED, scenario, added=added, changed=changed, removed=len(absent))
    return scenario, search


def _save_assumptions(scenario: Scenario, reading: Reading) -> None:
    assumed = {terms.pk: reading.assumed[code] for code, terms in reading.store[AssistantTerms].items()}
    Assumption.objects.filter(terms__scenario=scenario).delete()
    Assumption.objects.bulk_create(
        Assumption(terms=terms, digests={what: digests_of(terms)[what] for what in sorted(assumed[terms.pk])})
        for terms in assistant_terms_of(scenario).filter(pk__in=[pk for pk in assumed if assumed[pk]])
    )


def _remember_answers(reading: Reading) -> None:
    """An answer about a person is tied to that person. A choice between the file and what is stored is used up."""
    stored, used, rows = remembered_answers(), {one.slot for one in reading.findings.all}, []
    for slot, meaning in sorted(reading.findings.answers.items()):
        (what, among, key), owner = slot, reading.subjects.get(slot, ("", ""))
        if stored.get(slot) != meaning and (what != "answer" or (slot in used and not key.startswith("both"))):
            person = {} if owner[0] == "school" else reading.link_to(owner)
            rows.append(Match(what=what, among=among, key=key, meaning=meaning, **person))
    unique, updated = ["what", "among", "key"], ["meaning", "pupil", "assistant"]
    Match.objects.bulk_create(rows, update_conflicts=True, unique_fields=unique, update_fields=updated)


def _take_out(scenario: Scenario, entries: Sequence[Entry]) -> None:
    """Takes rows out of this scenario only. Erasing a person is a step of its own."""
    if not entries:
        return
    pks: dict[Any, list[Any]] = defaultdict(list)
    for entry in entries:
        pks[entry.model].append(entry.pk)
    drop_supports(scenario.pupil_terms.filter(pk__in=pks.pop(PupilTerms, [])))
    leaving = scenario.assistant_terms.filter(pk__in=pks[AssistantTerms]).values("assistant")
    scenario.pupil_terms.filter(pinned_assistant__in=leaving).update(pinned_assistant=None)
    for model, some in pks.items():
        model._default_manager.filter(pk__in=some).delete()
    loaded = LoadedRow.objects.filter(scenario=scenario, pupil__code__in=[one.get("pupil") for one in entries])
    loaded.exclude(pupil__enrolments__scenario=scenario).delete()


def _save_hand_plan(actor: Actor, scenario: Scenario, reading: Reading) -> dict[str, Any] | None:
    """Returns the options of the search for days, if it needs one."""
    store, staff = reading.store, reading.store[AssistantTerms]
    ids = {key: store.solver_id(key) for key in store[PupilTerms]}
    in_order = sorted(reading.visits, key=lambda visit: (visit.order is None, visit.order or 0, visit.support))
    visits = with_days(in_order, reading, {code: one["hours"] for code, one in staff.items()})
    lengths_left = {key: dict(enumerate(one["split"])) for key, one in store[PupilTerms].items()}
    routes = []
    for visit in visits:
        left = lengths_left[visit.support]
        length = next((index for index, hours in left.items() if visit.hours in (None, hours)), 0)
        left.pop(length, None)
        stop = Stop(ids[visit.support], visit.start and visit.start * 60, Week[visit.week or "BOTH"], length)
        routes.append(Route.of(str(store[Assistant][visit.assistant].pk), visit.day or 0, [stop]))
    plan = store_hand_plan(actor, scenario, routes, reading.has_guessed_days)
    id_of = thaw(plan.snapshot).id_of
    agreed: dict[str, dict[str, str]] = defaultdict(dict)
    for visit in (visit for visit in visits if visit.is_agreed):
        agreed[id_of(ids[visit.support])][str(visit.day)] = clock(visit.start or 0)
    vague = [visit for some in reading.new_visits.values() for visit in some if visit.is_vague]
    if agreed != plan.fixed_starts or (vague and plan.is_published):
        if plan.is_published:
            plan = store_plan(scenario, plan.snapshot, routes, PlanKind.HAND, has_guessed_days=reading.has_guessed_days)
        plan.fixed_starts = agreed
        plan.revision += 1
        plan.save(update_fields=["fixed_starts", "revision"])
    without_days = {id_of(ids[visit.support]) for visit in vague if visit.day is None}
    return search_options(plan, {id_of(ids[visit.support]) for visit in vague}, without_days) if vague else None


@transaction.atomic
def accept_assumptions(actor: Actor, scenario: Scenario) -> None:
    require_planner(actor)
    Assumption.objects.filter(terms__scenario=scenario).delete()
    audit.record(actor, Action.CHANGED, scenario, fields=["assumptions"])


def keep_upload(user: User, files: Sequence[File], scenario: Scenario | None, scenario_name: str = "") -> Upload:
    """Unpacks the files once. The upload takes the place of the user's last one, whose answers carry over."""
    require_planner(user)
    files = unpacked(files)
    with transaction.atomic():
        drop_stale_uploads()
        earlier = Upload.objects.filter(user=user)
        match_rows = earlier.values_list("match_rows", flat=True).last() or []
        earlier.delete()
        upload = Upload.objects.create(user=user, scenario=scenario, scenario_name=scenario_name, match_rows=match_rows)
        for name, content in files:
            upload.files.create(name=name[:255], content=content)
    return upload


def add_answers(user: User, upload: Upload, answers: Answers) -> None:
    require_planner(user)
    rows = [[*slot, meaning] for slot, meaning in {**upload.answers, **answers}.items()]
    Upload.objects.filter(pk=upload.pk).update(match_rows=rows)


def preview_upload(user: User, upload: Upload) -> Reading:
    files = [File(file.name, bytes(file.content)) for file in upload.files.all()]
    return preview(user, files, upload.scenario or scenario_named(upload.scenario_name), upload.answers)


def drop_upload(user: User, upload: Upload) -> None:
    require_planner(user)
    Upload.objects.filter(pk=upload.pk).delete()


def drop_stale_uploads() -> None:
    Upload.objects.filter(created_at__lt=timezone.now() - UPLOAD_LIFE).delete()


def load_campus_list(actor: Actor, files: Sequence[File]) -> None:
    """Replaces the ministry's list. Schools that were picked from it stay as they are."""
    reading = preview(actor, unpacked(files), None, {})
    if reading.kinds != {SheetKind.CAMPUSES} or not reading.campuses:
        message = _("Expected the ministry's list, with the columns schoolnummer, intern_vplnummer and naam.")
        raise ValidationError(message, "not_the_list")
    load(actor, reading, "")


@transaction.atomic
def pick_campus(actor: Actor, campus: Campus) -> None:
    require_planner(actor)
    if not School.objects.filter(code=campus.code).exists():
        school = School(**campus.school_values)
        locate(school, None, PositionSource.CAMPUS_LIST)
        school.save()
        audit.record(actor, Action.ADDED, school)
