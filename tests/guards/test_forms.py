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
from planning.web.forms import _SALT, VersionMixin
from tests.guards.access_table import TABLE
from tests.guards.asking import ask, request_for
from tests.pages import forms_in
from tests.routes import paths_of

pytestmark = pytest.mark.django_db

_TEMPLATES = Path(__file__).parents[2] / "templates"
# Searching, downloading a list, switching years and logging out can be repeated without harm.
_REPEATABLE = {"list.html", "base.html", "accounts/log_out.html", "people/pupils.html"}
# These model forms add a row, and overwrite none.
_ONLY_ADD = {"CopyForm", "FirstAdminForm", "TripForm"}
# Their `initial` holds suggestions, or a choice that is the user's alone, and nothing that a colleague saved.
_ONLY_SUGGEST = {
    "FillHolidaysForm",
    "HireForm",
    "LanguageForm",
    "UploadForm",
    "BackForm",
    "FreeDaysForm",
    "MoveForm",
    "ReplacementForm",
    "StartForm",
    "StartSupportForm",
}
_STALE = "Someone changed this while you had it open"
_EXPIRED = "This form has expired"
_CHANGED = "Something changed while you had this page open"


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


def test_every_date_time_amount_and_postcode_has_a_plausible_range(pages):
    names = [
        module.name
        for module in pkgutil.walk_packages(planning.__path__, "planning.")
        if "migrations" not in module.name
    ]
    declared = {
        value
        for name in names
        for value in vars(import_module(name)).values()
        if isinstance(value, forms.forms.DeclarativeFieldsMetaclass)
    }
    assert len(declared) > 30
    unranged = [field for form in declared for field in _unranged(form.__name__, form.base_fields)]
    shown = (form for page in pages.values() for form in _forms_of(page))
    assert unranged + [field for form in shown for field in _unranged(type(form).__name__, form.fields)] == []


def _own_forms(page):
    return [form for form in forms_in(page) if form.action == page.wsgi_request.get_full_path()]


def _send(form, values):
    return ask(form.client, "POST", form.action, data=values)


def test_every_form_that_posts_has_a_token_of_its_page_alone_so_that_it_acts_once(pages):
    texts = {file.relative_to(_TEMPLATES).as_posix(): file.read_text("utf-8") for file in _TEMPLATES.rglob("*.html")}
    posting = [
        (name, form)
        for name, text in texts.items()
        for form in re.findall(r'<form[^>]*(?:method="post"|hx-post).*?</form>', text, re.DOTALL)
    ]
    assert {name for name, form in posting if "{% csrf_token %}" not in form} == {"timetable/board_search.html"}
    assert {name for name, form in posting if "may_repeat" in form} == _REPEATABLE
    by_page = [{form.values["csrfmiddlewaretoken"][0] for form in forms_in(page)} for page in pages.values()]
    tokens = [token for own in by_page for token in own]
    assert len(set(tokens)) == len(tokens) > 40


def test_every_form_that_may_overwrite_stored_values_has_a_version_that_its_page_sends(pages):
    for route, page in pages.items():
        shown = _forms_of(page)
        unversioned = [form for form in shown if not isinstance(form, VersionMixin)]
        assert {type(form).__name__ for form in unversioned if hasattr(form, "instance")} <= _ONLY_ADD, route
        assert {type(form).__name__ for form in unversioned if form.initial} <= _ONLY_SUGGEST | _ONLY_ADD, route
        needed = {form._version_name() for form in shown if isinstance(form, VersionMixin)}
        assert needed == {name for form in _own_forms(page) for name in form.versions()}, route


def test_every_form_for_stored_values_saves_nothing_when_they_have_changed_and_only_then(pages):
    checked = []
    for route, form in ((route, form) for route, page in pages.items() for form in _own_forms(page)):
        for name in form.versions():
            refusal = _send(form, {key: value for key, value in form.values.items() if key != name})
            assert (_EXPIRED in refusal.text, refusal.written) == (True, set()), route
            shown = signing.loads(form.values[name][0], salt=_SALT)
            if shown["row"] or not any(each.instance for each in _forms_of(pages[route]) if hasattr(each, "version")):
                # As if the page had shown one more field than there is now.
                shown["values"]["gone"] = ""
                refusal = _send(form, form.values | {name: signing.dumps(shown, salt=_SALT)})
                assert (_STALE in refusal.text, refusal.written) == (True, set()), route
                checked.append(route)
        if form.versions():
            text = _send(form, form.values).text
            assert (_STALE in text, _EXPIRED in text) == (False, False), route
    assert {"pupil_edit", "account_edit", "position", "retention", "plan_rename", "register_day"} <= set(checked)


def test_every_preview_does_nothing_unless_it_still_holds(pages):
    checked = []
    for route, page in pages.items():
        # The preview of a change to many pupils comes only after a first post.
        if hasattr(page.wsgi_request, "preview_field") and route != "change_pupils":
            for form in _own_forms(page):
                assert _CHANGED not in _send(form, form.values).text, route
                without = {name: value for name, value in form.values.items() if name != "preview"}
                changed = [form.values | {"preview": "gone"}, *([without] if any(form.values["preview"]) else [])]
                assert [_send(form, values).written for values in changed] == [set()] * len(changed), route
                checked.append(route)
    assert {"scenario_remove", "plan_remove", "take_plan", "letters_mail", "claim"} <= set(checked)
