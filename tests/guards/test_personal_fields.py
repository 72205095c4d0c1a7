"""A field about a person is in the workbook, exported and erased, or the reason why not is written down."""

import pytest
from django.db.models import CASCADE, SET_NULL
from django.utils.functional import Promise

from planning.imports.columns import SheetKind, columns_of
from planning.models import Assistant, Pupil
from planning.people.forms import (
    AssistantForm,
    AssistantTermsForm,
    EnrolmentForm,
    PupilForm,
    PupilTermsForm,
    SchoolForm,
)
from planning.privacy.personal_data import label_of
from planning.privacy.rows import KEPT_NAMELESS, WITHHELD, is_owned, links_to, own_rows

each_person = pytest.mark.parametrize("person", [Assistant(pk=1), Pupil(pk=1)], ids=["assistant", "pupil"])


@each_person
def test_every_link_to_a_person_goes_when_she_is_erased(person):
    links = [link for rows, _ in own_rows(person) for link in links_to(rows.model)]
    kept = {link.field.model._meta.label for link in links if link.on_delete not in (CASCADE, SET_NULL)}
    assert kept <= KEPT_NAMELESS


@each_person
def test_every_field_that_is_erased_with_her_is_exported_or_withheld(person):
    exported = {str(field) for _, fields in own_rows(person) for field in fields}
    links = [link for rows, _ in own_rows(person) for link in links_to(rows.model) if is_owned(link)]
    tables = {type(person), *(link.field.model for link in links)}
    stored = {
        str(field)
        for table in tables
        if table._meta.label not in WITHHELD
        for field in (*table._meta.concrete_fields, *table._meta.many_to_many)
        if not field.auto_created
    }
    assert stored - exported - {str(link.field) for link in links} <= WITHHELD


@each_person
def test_the_export_has_her_language_for_every_table_and_field(person):
    labels = {rows.model._meta.label: rows.model._meta.verbose_name for rows, _ in own_rows(person)}
    labels |= {str(field): label_of(field) for _, fields in own_rows(person) for field in fields}
    assert " ".join(name for name, label in labels.items() if not isinstance(label, Promise)) == ""


@pytest.mark.parametrize(
    ("form", "sheet"),
    [
        (AssistantForm, SheetKind.ASSISTANTS),
        (AssistantTermsForm, SheetKind.ASSISTANTS),
        (PupilForm, SheetKind.PUPILS),
        (EnrolmentForm, SheetKind.PUPILS),
        (PupilTermsForm, SheetKind.PUPILS),
        (SchoolForm, SheetKind.SCHOOLS),
    ],
)
def test_every_field_that_can_be_typed_is_in_the_workbook(form, sheet):
    # Every other week is written as half a visit.
    assert form.base_fields.keys() - columns_of(sheet).keys() <= {"every_other_week"}
