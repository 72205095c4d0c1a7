"""Markup, template syntax and formulas in every text field stay text wherever they are shown."""

import io
import re

import pytest
import vobject
from django.apps import apps
from django.db import models
from django.urls import reverse
from openpyxl import load_workbook
from pypdf import PdfReader

from tests import workbooks
from tests.routes import all_paths, furnish

# Each part would show as 49, set window.hacked, make an element or end a header or calendar line if it were run.
_SHORT = '=7*7<u>"{{7*7}}'
_LONG = _SHORT + "</script><img src=x onerror=hacked=1>${7*7}#(7*7);'"
_TYPED = {
    "Assistant": ["code", "name", "phone", "street", "postcode", "town"],
    "School": ["code", "name", "phone", "street", "postcode", "town", "note"],
    "Pupil": ["code", "name", "first_name", "last_name", "phone"],
    "Campus": ["code", "name", "phone", "street", "postcode", "town"],
    **{model: ["name"] for model in ("Scenario", "Plan", "Level", "Need", "Diploma", "Holiday", "Institute")},
    **{model: ["name"] for model in ("Team", "Meeting", "SchoolClass")},
    "Enrolment": ["class_name", "teacher", "note"],
    "Contact": ["role", "name", "phone"],
    "PupilTerms": ["group"],
    "AssistantTerms": ["note"],
    "Site": ["street", "postcode", "town"],
    "Absence": ["class_name"],
    "Trip": ["purpose"],
    "Claim": ["remark"],
    "ClaimLine": ["purpose"],
    "UploadedFile": ["name"],
    "Upload": ["scenario_name"],
    "GeocoderSettings": ["key"],
}
# These have a fixed set of values, a validator that allows no markup, or are not typed by users.
_NOT_FREE_TEXT = {
    *("digest", "address_key", "salt", "subject_type", "password", "language"),
    *("what", "among", "meaning", "url", "username", "community"),
    *("told_digest", "code_digest", "issuer", "subject"),
    *("mailed_digest", "client_id", "used_language", "network", "cause", "failure_code"),
}
_INJECTED = "window.hacked || document.querySelectorAll('u, img[src=x]').length"


def _hostile(field, number):
    return f"{_LONG} {number}" if field.max_length >= 100 else f"{_SHORT[: field.max_length - 2]}{number % 100}"


@pytest.fixture
def site(world, admin, assistant):
    furnish(world, admin, assistant)
    apps.get_model("planning.Institute").objects.get_or_create(pk=1)
    apps.get_model("planning.Campus").objects.create(code="C1")
    sheets = workbooks.institute()
    sheets["Pupils"][1][1] = sheets["Pupils"][2][4] = _LONG
    sheets["Pupils"][0].append(_LONG)
    world.upload.files.update(content=workbooks.unpacked([workbooks.xlsx(sheets)])[0].content)
    for name, fields in _TYPED.items():
        model = apps.get_model("planning", name)
        # Only a school's absence can name a class.
        rows = model.objects.exclude(school=None) if name == "Absence" else model.objects.all()
        for pk in rows.values_list("pk", flat=True):
            model.objects.filter(pk=pk).update(
                **{field: _hostile(model._meta.get_field(field), pk) for field in fields}
            )
    return world


def test_the_list_of_text_fields_is_whole():
    free_text = {
        (model.__name__, field.name)
        for model in apps.get_app_config("planning").get_models()
        for field in model._meta.concrete_fields
        if type(field) is models.CharField and not field.choices and field.name not in _NOT_FREE_TEXT
    }
    free_text -= {("Slot", "week"), ("Visit", "event"), ("Workday", "events_digest")}  # made of ids
    assert free_text == {(model, field) for model, fields in _TYPED.items() for field in fields}


def test_text_typed_into_a_form_comes_back_as_typed(page, log_in, world, planner):
    log_in(page, "planner")
    page.goto(reverse("school_edit", args=[world.west.pk]))
    page.get_by_label("Name").fill(_LONG)
    page.get_by_role("button", name="Save", exact=True).click()
    assert page.get_by_role("status").inner_text() == f"{_LONG} was saved."
    page.get_by_role("searchbox", name="Search").fill(_LONG)
    page.get_by_text("1 school").wait_for()
    assert page.get_by_role("rowheader").get_by_role("link").first.inner_text() == _LONG
    assert not page.evaluate(_INJECTED)


def test_it_is_text_on_every_page_and_map(page, log_in, site, as_admin):
    log_in(page, "admin")
    showing = set()
    for name, path in dict(all_paths(site)).items():
        response = as_admin.get(path)
        if response.status_code != 200 or not response["Content-Type"].startswith("text/html"):
            continue
        assert "'unsafe-" not in page.goto(path).headers["content-security-policy"]
        for frame in page.frames:
            for marker in frame.locator(".leaflet-marker-icon").all()[:4]:
                marker.dispatch_event("click")
                marker.dispatch_event("mouseover")
            assert not frame.evaluate(_INJECTED), path
            text = frame.evaluate("document.body.textContent")
            assert not re.search(r'"49|&lt;|&quot;', re.sub(r"\{.*\}", "", text) if "map" in name else text), path
            if _LONG in frame.locator("body").inner_text():
                showing.add(name)
    assert showing >= {
        "plan",
        "roster",
        "timetable",
        "compare",
        "plan_map_frame",
        "scenario_map",
        "study",
        "import_preview",
    }


def test_it_is_text_on_the_assistants_phone(page, log_in, site):
    log_in(page, "ann")
    page.goto(f"{reverse('my_week')}?date=2026-10-05")
    assert f"{_LONG} {site.pia.pk}" in page.locator("main").inner_text()
    assert not page.evaluate(_INJECTED)


def test_it_is_text_in_every_pdf_workbook_feed_and_file_name(site, as_admin):
    found = set()
    for name, path in all_paths(site):
        response = as_admin.get(path, {"month": "2026-10"})
        if disposition := response.get("Content-Disposition"):
            assert re.fullmatch(r'(attachment|inline); filename="[\w.-]+"', disposition), path
        texts = _texts_in(response)
        if any("".join(_LONG.split()) in "".join(text.split()) for text in texts):
            found.add(name)
        assert not any('"49' in text for text in texts), path
    assert found == {
        *("rosters_pdf", "roster_pdf", "report_pdf", "statement_file", "calendar_feed"),
        *("export_workbook", "export_plan_workbook", "report_workbook", "statements_sheet", "person_export"),
        *("hours_file", "subject_hours_file", "claim_file", "rosters_sheet", "letters_pdf", "letter_pdf"),
    }


def _texts_in(response):
    kind = response.get("Content-Type", "")
    if kind == "application/pdf":
        return [page.extract_text() for page in PdfReader(io.BytesIO(response.content)).pages]
    if kind.startswith("text/calendar"):
        return [event.summary.value for event in vobject.readOne(response.text).vevent_list]
    if "spreadsheetml" in kind:
        cells = [cell for sheet in load_workbook(io.BytesIO(response.content)) for row in sheet for cell in row]
        assert [cell.value for cell in cells if cell.data_type == "f"] == []
        return [cell.value for cell in cells if isinstance(cell.value, str)]
    return []
