from collections import defaultdict
from datetime import date
from typing import Any

from django.db import migrations
from django.utils import timezone

from planning.formats.clock import merged, spans_text
from planning.formats.numbers import day_name

_SHARED = ("school_id", "class_name", "level_id", "not_during", "blocked_days", "next_school_id", "moves_on")
_WHAT_IF = (", what if", ", wat als", ", simulation")


def enrol_pupils(apps: Any, schema_editor: Any) -> None:
    terms, enrolments = (apps.get_model("planning", name) for name in ("PupilTerms", "Enrolment"))
    by_pupil = defaultdict(list)
    for one in terms.objects.select_related("scenario").order_by("number"):
        by_pupil[one.scenario_id, one.pupil_id].append(one)
    made = enrolments.objects.bulk_create(
        enrolments(scenario_id=scenario_id, pupil_id=pupil_id, **_shared_by(supports))
        for (scenario_id, pupil_id), supports in by_pupil.items()
    )
    for enrolment in made:
        terms.objects.filter(scenario=enrolment.scenario_id, pupil=enrolment.pupil_id).update(enrolment=enrolment)


def _shared_by(supports: list[Any]) -> dict[str, Any]:
    """The earliest support that has not ended decides, and he is blocked whenever one of those was.

    Supports that follow each other at two schools become a change of school. Wherever else supports disagreed, the
    values of each are set aside for a planner to check.
    """
    supports.sort(key=lambda one: one.starts_on or date.min)
    scenario = supports[0].scenario
    day = scenario.as_of or min(timezone.localdate(), scenario.ends_on or date.max)
    running = [one for one in supports if day <= (one.ends_on or date.max)] or supports[-1:]
    values = {name: getattr(running[0], name) for name in _SHARED}
    differing = {name for name in _SHARED for one in supports if getattr(one, name) != values[name]}
    if not differing:
        return values
    values["class_name"] = next((one.class_name for one in running if one.class_name), "")
    values["not_during"] = merged(span for one in running for span in one.not_during)
    values["blocked_days"] = sorted({blocked for one in running for blocked in one.blocked_days})
    if moving := next((one for one in running if one.moves_on and one.school_id == values["school_id"]), None):
        values |= {"next_school_id": moving.next_school_id, "moves_on": moving.moves_on}
    elif not any(one.moves_on for one in supports) and (move := _change_of_school(supports)):
        values |= move
        differing.discard("school_id")
    return values | {"set_aside": [_line(one) for one in supports] if differing else []}


def _change_of_school(supports: list[Any]) -> dict[str, Any]:
    before = [one for one in supports if one.school_id == supports[0].school_id]
    after = [one for one in supports if one not in before]
    if len({one.school_id for one in after}) != 1:
        return {}
    if max(one.ends_on or date.max for one in before) >= (after[0].starts_on or date.min):
        return {}
    return {"school_id": before[0].school_id, "next_school_id": after[0].school_id, "moves_on": after[0].starts_on}


def _line(support: Any) -> str:
    days = [day_name(day) for day in range(5)]
    parts = (
        support.school.name,
        support.class_name,
        support.level.name,
        ", ".join(days[day] for day in support.blocked_days),
        spans_text(support.not_during, days),
        support.next_school and f"→ {support.next_school.name} {support.moves_on}",
    )
    return f"{support.need.name}: {' · '.join(filter(None, parts))}"


def note_removed_supports(apps: Any, schema_editor: Any) -> None:
    """Those that a scenario's plans name, and that it no longer has."""
    plans, snapshots, terms, pupils, removed = (
        apps.get_model("planning", name) for name in ("Plan", "Snapshot", "PupilTerms", "Pupil", "RemovedSupport")
    )
    planned = set()
    for scenario_id, snapshot_id in set(plans.objects.values_list("scenario", "snapshot")):
        frozen = snapshots.objects.values_list("terms", flat=True).get(pk=snapshot_id)
        members = (member[0] for group in (frozen.get("groups") or {}).values() for member in group)
        for id_ in (*(row["id"] for row in frozen["pupils"]), *members):
            pupil_id, _, number = id_.partition(".")
            planned.add((scenario_id, int(pupil_id), int(number or 0)))
    stored = set(pupils.objects.values_list("pk", flat=True))
    removed.objects.bulk_create(
        removed(scenario_id=scenario_id, pupil_id=pupil_id, number=number)
        for scenario_id, pupil_id, number in sorted(
            planned - set(terms.objects.values_list("scenario", "pupil", "number"))
        )
        if pupil_id in stored
    )


def mark_what_ifs(apps: Any, schema_editor: Any) -> None:
    """The trail tells which scenarios are copies. A what-if ends when its original does, or is named as one."""
    scenarios = apps.get_model("planning", "Scenario").objects.in_bulk()
    entries = apps.get_model("planning", "AuditEntry").objects.filter(subject_type="scenario", action="added")
    for copy_id, details in entries.values_list("subject_id", "details"):
        copy, original = scenarios.get(copy_id), scenarios.get(details.get("copy_of"))
        if copy and original and (copy.name.endswith(_WHAT_IF) or (copy.ends_on and copy.ends_on == original.ends_on)):
            copy.original = original
            copy.save(update_fields=["original"])


class Migration(migrations.Migration):
    dependencies = [("planning", "0007_enrolments")]
    operations = [migrations.RunPython(step) for step in (enrol_pupils, note_removed_supports, mark_what_ifs)]
