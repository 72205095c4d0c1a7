import io
import json
from datetime import date
from pathlib import Path

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.urls import reverse
from openpyxl import load_workbook

from planning.claims.services import confirm_estimates, strike_day
from planning.claims.statements import Month
from planning.models import (
    Assistant,
    AuditEntry,
    Plan,
    PlanKind,
    Snapshot,
    Upload,
    User,
)
from planning.plans.rosters import rosters_of
from planning.plans.services import store_hand_plan, store_plan
from planning.privacy.erasure import erase
from planning.scenarios.snapshots import problem_of
from planning.timetable.problems import problems_of
from tests.pages import open_form
from tests.world import add_pupil, put_in_force

_OCTOBER = date(2025, 10, 6)


def _everything_stored():
    tables = [list(model.objects.values()) for model in apps.get_app_config("planning").get_models()]
    return json.dumps(
        tables,
        default=lambda value: bytes(value).decode("latin-1") if isinstance(value, bytes | memoryview) else str(value),
    )


def _km_and_hours():
    return [(p.total_m, [(r.distance_m, r.hours) for r in rosters_of(p)]) for p in Plan.objects.all()]


def _sheets(response):
    book = load_workbook(io.BytesIO(response.content))
    return {sheet.title: list(sheet.iter_rows(min_row=2, values_only=True)) for sheet in book}


def test_an_erased_pupil_leaves_no_name_need_or_rule_and_the_totals_stay(world, admin, as_admin):
    world.pia.terms.get().barred_assistants.set([world.ann])
    plan = store_hand_plan(None, world.scenario, world.hand_plan.routes)
    store_plan(world.scenario, plan.snapshot, plan.routes, PlanKind.SOLVED, name="For pia peeters")
    Upload.objects.create(user=admin).files.create(name="pupils.csv", content=b"P1;Pia Peeters")
    put_in_force(plan)
    before = _km_and_hours()
    assert "Peeters" in _everything_stored()
    assert "barred_ta" in [fault.rule for fault in plan.faults]

    open_form(as_admin, reverse("person_erase", args=["pupils", world.pia.pk])).send()

    assert "peeters" not in _everything_stored().lower()
    assert _km_and_hours() == before
    assert [plan.faults for plan in Plan.objects.all()] == [(), ()]
    left = [problem_of(snapshot).pupil_by_id[str(world.pia.pk)] for snapshot in Snapshot.objects.all()]
    assert [(pupil.skill, pupil.barred_tas) for pupil in left] == [(None, frozenset())]
    assert "Erased pupil" in as_admin.get(reverse("roster", args=[plan.pk, world.ann.pk])).text


def test_an_erased_assistant_leaves_no_name_home_or_account_and_the_statements_stay(
    world, assistant, as_assistant, as_admin
):
    Assistant.objects.filter(pk=world.ann.pk).update(lat=50.912345, street="Lindelaan 7")
    put_in_force(store_hand_plan(None, world.scenario, world.hand_plan.routes))
    strike_day(assistant, world.ann, _OCTOBER)
    confirm_estimates(assistant, world.ann, Month(_OCTOBER))
    before = _km_and_hours(), sum(statement.amount_eur for statement in Month(_OCTOBER).statements())
    traces = ("Aerts", "50.912345", "Lindelaan", "ann@example.org", '"ann"')
    assert all(trace in _everything_stored() for trace in traces)

    as_admin.post(reverse("person_erase", args=["assistants", world.ann.pk]))

    assert [trace for trace in traces if trace in _everything_stored()] == []
    assert (_km_and_hours(), sum(statement.amount_eur for statement in Month(_OCTOBER).statements())) == before
    assert as_assistant.get(reverse("my_week")).url.startswith(reverse("login"))


def test_erasing_an_assistant_who_is_also_an_admin_keeps_that_account(world, admin):
    User.objects.filter(pk=admin.pk).update(assistant=world.ann)
    erase(admin, world.ann)
    assert User.objects.get().assistant is None


def test_a_planners_account_loses_her_name_and_address_and_the_page_says_how_she_logs_in(world, planner, as_admin):
    User.objects.filter(pk=planner.pk).update(assistant=world.ann, username="ann.aerts", email="a.aerts@example.org")
    url = reverse("person_erase", args=["assistants", world.ann.pk])
    assert f"Its new username is planner-{planner.pk}." in as_admin.get(url).text
    as_admin.post(url)
    assert "aerts" not in _everything_stored().lower()
    assert User.objects.get(username=f"planner-{planner.pk}").password == planner.password


def test_an_erased_name_is_gone_from_the_database_files(transactional_db, world, admin):
    def on_disk():
        if connection.vendor != "sqlite":
            return _everything_stored().encode()
        file = Path(connection.settings_dict["NAME"])
        return b"".join(path.read_bytes() for path in file.parent.glob(f"{file.name}*"))

    pupil = add_pupil(world.scenario, "P9", "Xandra Xhonneux", world.west)
    assert b"Xhonneux" in on_disk()
    erase(admin, pupil)
    assert b"Xhonneux" not in on_disk()


def test_a_planner_cannot_erase(world, planner):
    with pytest.raises(PermissionDenied):
        erase(planner, world.pia)


def test_a_pupils_export_has_her_terms_and_visits_and_no_other_pupil(world, as_admin):
    response = as_admin.get(reverse("person_export", args=["pupils", world.pia.pk]))
    sheets = _sheets(response)
    assert sheets["Pupil"][0][:2] == ("P1", "Pia Peeters")
    assert {"2026-27", "West School", "primary", "autism", 2, 1} <= {
        *sheets["Pupil in a scenario"][0],
        *sheets["Support"][0],
    }
    assert sheets["Plans"][0][2:6] == ("West School", "primary/autism", 2, 1)
    assert sheets["Plans"][0][-1] == "Monday: Ann Aerts; Thursday: Ann Aerts"
    assert "Rosa" not in str(sheets)
    assert "pia" not in response["Content-Disposition"].lower()
    assert (AuditEntry.objects.first().action, AuditEntry.objects.first().subject_id) == ("exported", world.pia.pk)


def test_an_assistants_export_has_her_account_and_routes_but_no_pupil_or_password(world, assistant, as_admin):
    put_in_force(world.hand_plan)
    strike_day(assistant, world.ann, _OCTOBER)
    Plan.objects.update(name="Peeters Pia naar dinsdag")
    sheets = _sheets(as_admin.get(reverse("person_export", args=["assistants", world.ann.pk])))
    assert "ann" in sheets["Account"][0]
    assert sheets["Plans"][0][1] == "… naar dinsdag"
    assert sheets["Plans"][0][-2] == "Monday: West School, East School; Thursday: West School"
    assert [row[0].date() for row in sheets["Workday"] if row[-1] == "Yes"] == [_OCTOBER]
    assert [row[1:3] for row in sheets["Audit trail"]] == [("ann", "changed")]
    assert "Pia" not in str(sheets)
    assert assistant.password not in str(sheets)


def test_the_audit_trail_says_who_changed_and_downloaded_what(world, planner, as_planner, as_admin):
    as_planner.post(reverse("scenario_edit", args=[world.scenario.pk]), {"name": "2026-27", "min_day_gap": 1})
    as_planner.get(reverse("rosters_pdf", args=[world.hand_plan.pk]))
    lines = as_admin.get(reverse("audit"), {"user": planner.pk}).context["lines"]
    assert [line[1:] for line in lines] == [
        ("planner", "downloaded", "plan: Hand-made plan", "PDF, all rosters"),
        ("planner", "changed", "scenario: 2026-27", "day gap"),
    ]


def test_an_erased_pupil_needs_no_place(world, admin):
    put_in_force(world.hand_plan)
    world.scenario.refresh_from_db()
    assert {one.kind for one in problems_of(admin, world.scenario)} == {"broken_rule"}
    erase(admin, world.pia)
    assert {one.kind for one in problems_of(admin, world.scenario)} == {"broken_rule"}
