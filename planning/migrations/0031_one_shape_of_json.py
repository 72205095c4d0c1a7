"""Snapshots and runs get every key that this release writes.

`published_bells` goes: the times that followed from it have been in the slots and visits since 0014.
"""

import hashlib
import json
from typing import Any

from django.db import migrations

_TERMS: dict[str, Any] = {"groups": {}, "teams": [[], False], "parts_per_hour": 1, "clock": None}
_ASSISTANT = {"week_hours": None, "shifts": None, "max_day_s": None, "lunch": None, "mode": None}
_PUPIL = {"accepted_tas": [], "duration_s": 0, "windows": None, "lengths": [], "every_other_week": False, "persons": []}
_MEETING_KEYS = ("id", "place", "day", "start_s", "duration_s", "assistants", "hours")

_BASELINE: dict[str, Any] = {"agreements": None, "accepted": []}
_SEARCH: dict[str, Any] = {"seconds": None, "iterations": None, "max_moves": None, "keep_needs": []}
_PLAN: dict[str, Any] = {"day": None, "steps": [], "start": [], "teams": [], "by_hours_plan": None}
_PLAN_WISHES = {"share_load": False, "few_assistants": False}


def fill_snapshots(apps: Any, schema_editor: Any) -> None:
    """A snapshot gets the digest of its new content, so that the same terms still find it.

    One that erasure has rewritten has a random digest, and keeps that.
    """
    snapshots = apps.get_model("planning", "Snapshot").objects
    for pk, table_digest in list(snapshots.values_list("pk", "distances__digest")):
        snapshot = snapshots.get(pk=pk)
        was_of_content = snapshot.digest == _digest(snapshot, table_digest)
        snapshot.terms = _filled_terms(snapshot.terms)
        if was_of_content and not snapshots.filter(digest=(digest := _digest(snapshot, table_digest))).exists():
            snapshot.digest = digest
        snapshot.save(update_fields=["terms", "digest"])


def _digest(snapshot: Any, table_digest: str) -> str:
    content = json.dumps([snapshot.terms, table_digest, snapshot.sources], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _filled_terms(old: dict[str, Any]) -> dict[str, Any]:
    terms = _TERMS | old
    terms["assistants"] = [_ASSISTANT | row for row in old.get("assistants", [])]
    terms["pupils"] = [_PUPIL | row | {"children": row.get("persons", [])} for row in old.get("pupils", [])]
    terms["no_priority"] = sorted(old.get("no_priority", []))
    if clock := terms["clock"]:
        terms["clock"] = clock | {
            "travel": _mode(0, None),
            "modes": {name: _mode(*mode) for name, mode in clock["modes"].items()},
            "meetings": [{"hours": 0} | dict(zip(_MEETING_KEYS, row, strict=False)) for row in clock["meetings"]],
        }
    return terms


def _mode(seconds_per_km: int, max_leg_m: int | None) -> dict[str, Any]:
    return {"seconds_per_km": seconds_per_km, "durations_s": None, "max_leg_m": max_leg_m}


def fill_runs(apps: Any, schema_editor: Any) -> None:
    runs = apps.get_model("planning", "Run").objects
    for pk in list(runs.filter(kind__in=["plan", "study", "revision"]).values_list("pk", flat=True)):
        run = runs.get(pk=pk)
        if "baseline" in run.options:
            usual = _SEARCH | (_PLAN | _PLAN_WISHES if run.kind == "plan" else {"ceilings": {}})
            run.options = usual | run.options | {"baseline": _BASELINE | run.options["baseline"]}
        if run.kind == "study":
            run.result.pop("now", None)  # figures that follow from "routes_now"
        if run.kind == "revision" and "plan" in run.options:
            # It worked on a draft. No planner's changes stand for that, and the page of its result is gone.
            run.options = {"user": 0, "teams": []} | run.options
            run.result = {key: value for key, value in run.result.items() if key not in ("url", "is_overtaken")}
        run.save(update_fields=["options", "result"])


class Migration(migrations.Migration):
    dependencies = [("planning", "0030_declined_requests")]

    # The table is altered first: PostgreSQL refuses that once rows have changed in the transaction.
    operations = [
        migrations.RemoveField(model_name="plan", name="published_bells"),
        migrations.RunPython(fill_snapshots),
        migrations.RunPython(fill_runs),
    ]
