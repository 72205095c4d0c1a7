"""What Django or the audit trail would say in raw keys or in English is said in the reader's language."""

import ast
import re
from pathlib import Path

import pytest
from django.apps import apps
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.utils import translation
from django.utils.html import strip_tags

from planning.models import AuditEntry, Scenario, User
from planning.privacy.trail import DETAILS, OTHER_FIELDS, describe_details
from tests.guards.access_table import TABLE
from tests.guards.asking import ask, request_for
from tests.routes import paths_of

_SOURCE = Path(__file__).parents[2] / "planning"


def _recorded_details():
    for file in _SOURCE.rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "audit.record":
                yield from (keyword for keyword in call.keywords if keyword.arg)


def test_every_detail_of_the_audit_trail_has_words():
    details = list(_recorded_details())
    assert {detail.arg for detail in details} - set(DETAILS) == {"fields"}
    lists = [detail.value for detail in details if detail.arg == "fields" and isinstance(detail.value, ast.List)]
    named = {item.value for fields in lists for item in fields.elts if isinstance(item, ast.Constant)}
    stored = {field.name for model in apps.get_models() for field in model._meta.get_fields()}
    assert named - stored - set(OTHER_FIELDS) == set()


@pytest.mark.parametrize(
    ("language", "words"), [("en", "second factor, turned off"), ("nl", "tweestapsverificatie, uitgezet")]
)
def test_the_audit_trail_speaks_the_readers_language(language, words):
    with translation.override(language):
        assert describe_details(AuditEntry(details={"fields": ["second_factor"], "on": 0}), User) == words


@pytest.mark.parametrize("language", ["nl", "fr"])
@pytest.mark.parametrize("password", ["x9!k", "123456789012345", "administrator", "annelies.aerts"])
def test_no_refusal_of_a_password_is_in_english(language, password):
    with translation.override(language), pytest.raises(ValidationError) as refusal:
        validate_password(password, User(username="annelies.aerts"))
    assert "password" not in " ".join(refusal.value.messages)


def test_a_value_that_is_taken_is_refused_in_a_whole_sentence(db):
    Scenario.objects.create(name="Taken")
    with translation.override("nl"), pytest.raises(ValidationError) as refusal:
        Scenario(name="Taken").full_clean()
    with translation.override("nl"):
        assert refusal.value.messages == ["Dit is al in gebruik. Kies iets anders, of wijzig het bestaande."]


def test_a_planner_meets_none_of_the_programs_own_words(site, db):
    found = {}
    for route, (allowed, methods) in TABLE.items():
        for path in paths_of(site.world, route) if "planner" in allowed and "GET" in methods else ():
            page = ask(site.clients["planner"], "GET", path, **request_for(site.world, route, "GET"))
            if "html" in page.get("Content-Type", ""):
                text = strip_tags(re.sub(r"(?s)<script.*?</script>", "", page.text))
                # "Runs" is mostly the verb.
                found |= dict.fromkeys(re.findall(r"(?i).{0,30}\b(?:scenarios?|run|drafts?|versions?)\b", text), route)
    assert found == {}
