"""Every form holds its values to plausible ranges, notices a colleague's change, and acts once."""

import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest
from django import forms
from django.core import signing

import planning
from planning.web.fields import AmountField, PlausibleField
from planning.web.sending import ID_FIELD
from planning.web.shown import SALT, SHOWN_FIELD, StoredValuesForm
from tests.guards.access_table import TABLE
from tests.guards.asking import ask, request_for
from tests.pages import forms_in
from tests.routes import paths_of

pytestmark = pytest.mark.django_db

_TEMPLATES = Path(__file__).parents[2] / "templates"
# Searching, downloading a list and logging out can be repeated without harm.
_REPEATABLE = {"list.html", "base.html", "accounts/log_out.html", "timetable/board_search.html", "people/pupils.html"}
# Their `initial` holds suggestions, or a choice that is the user's alone, and nothing that a colleague saved.
_ONLY_SUGGEST = {
    "FillHolidaysForm",
    "HireForm",
    "LanguageForm",
    "UploadForm",
    "BackForm",
    "FreeDaysForm",
    "MoveForm",
    "StartForm",
}
_STALE = "Someone changed this while you had it open"


def _unranged(form_name, fields):
    return [
        f"{form_name}.{name}"
        for name, field in fields.items()
        if (isinstance(field, forms.DateField | forms.TimeField | forms.DecimalField) or name == "postcode")
        and not (isinstance(field, PlausibleField | AmountField) or field.widget.is_hidden)
    ]


def _forms_of(answer):
    values = (value for context in answer.context or () for value in context.flatten().values())
    return list({id(value): value for value in values if issubclass(type(value), forms.BaseForm)}.values())


@pytest.fixture(scope="module")
def pages(site, django_db_blocker):
    with django_db_blocker.unblock():
        return {
            route: ask(site.clients[allowed[-1]], "GET", path, **request_for(site.world, route, "GET"))
            for route, (allowed, methods) in TABLE.items()
            if allowed and {"GET", "POST"} <= set(methods)
            for path in paths_of(site.world, route)[:1]
        }


def test_every_date_time_amount_and_postcode_has_a_field_of_web_ranges(pages):
    names = [module.name for module in pkgutil.walk_packages(planning.__path__, "planning.") if ".forms" in module.name]
    declared = {
        value for name in names for value in vars(import_module(name)).values() if hasattr(value, "base_fields")
    }
    assert len(declared) > 30
    unranged = [field for form in declared for field in _unranged(form.__name__, form.base_fields)]
    shown = (form for page in pages.values() for form in _forms_of(page))
    assert unranged + [field for form in shown for field in _unranged(type(form).__name__, form.fields)] == []


def test_every_form_that_posts_has_an_id_so_that_it_acts_once(pages):
    texts = {file.relative_to(_TEMPLATES).as_posix(): file.read_text("utf-8") for file in _TEMPLATES.rglob("*.html")}
    without = {
        name
        for name, text in texts.items()
        for form in re.findall(r'<form[^>]*(?:method="post"|hx-post).*?</form>', text, re.DOTALL)
        if "{% csrf_token %}" not in form
    }
    assert without == _REPEATABLE
    ids = [form.values[ID_FIELD][0] for page in pages.values() for form in forms_in(page) if ID_FIELD in form.values]
    assert len(set(ids)) == len(ids) > 40


def test_a_form_that_is_filled_in_beforehand_is_a_model_form_or_a_stored_values_form(pages):
    shown = (form for page in pages.values() for form in _forms_of(page))
    plain = (form for form in shown if not isinstance(form, forms.BaseModelForm | StoredValuesForm))
    assert {type(form).__name__ for form in plain if form.initial} <= _ONLY_SUGGEST


def test_every_form_for_stored_values_saves_nothing_when_they_have_changed_and_only_then(pages):
    checked = []
    for route, page in pages.items():
        for form in forms_in(page):
            shown = signing.loads(form.values[SHOWN_FIELD][0], salt=SALT) if SHOWN_FIELD in form.values else {}
            stored = [each for each in shown.get("forms", {}).values() if each["is_stored"] and each["values"]]
            for each in stored if form.action == page.wsgi_request.get_full_path() else ():
                # As if the page had shown one more field than there is now.
                each["values"]["gone"] = ""
                stale = {SHOWN_FIELD: signing.dumps(shown, salt=SALT)}
                del each["values"]["gone"]
                refusal = ask(form.client, "POST", form.action, data=form.values | stale)
                assert (_STALE in refusal.text, refusal.written) == (True, set()), route
                assert _STALE not in ask(form.client, "POST", form.action, data=form.values).text, route
                checked.append(route)
    assert {"pupil_edit", "account_edit", "position", "retention", "plan_rename"} <= set(checked)
