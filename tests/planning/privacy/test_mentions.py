import pytest
from django.urls import reverse

from planning.models import Holiday, Plan, Pupil, Scenario, School
from planning.privacy.erasure import erase
from planning.privacy.mentions import NameFinder, mentions_of
from planning.privacy.personal_data import personal_data
from tests.pages import open_form
from tests.world import add_pupil


@pytest.fixture
def senne(world):
    Plan.objects.update(name="Jacobs Senne naar dinsdag")
    Scenario.objects.update(name="Zonder P77")
    Holiday.objects.create(name="Feest van Sint-Jacobs", first_day="2026-07-25", last_day="2026-07-25")
    add_pupil(world.scenario, "P78", "Lotte Jacobs", world.west)
    return add_pupil(world.scenario, "P77", "Senne Jacobs", world.west)


def _texts():
    return [model.objects.get().name for model in (Plan, Scenario, Holiday)]


@pytest.mark.parametrize(
    ("text", "cleared"),
    [
        ("DE SMEDT, ines op dinsdag", "DE # op dinsdag"),
        ("Ine\u0300s_v2", "#_v2"),
        ("plan van de week", "plan van de week"),
        ("Business", "Business"),
        ("zonder l-7, met L-71", "zonder #, met L-71"),
    ],
)
def test_a_name_is_found_in_any_order_case_and_accents_but_not_inside_a_word(text, cleared):
    assert NameFinder([Pupil(name="Inès De Smedt", code="L-7")]).strike(text, "#") == cleared


def test_the_confirmation_lists_every_mention_and_clears_those_ticked(senne, as_admin):
    url, mark = reverse("person_erase", args=["pupils", senne.pk]), f"#{senne.pk}"
    page = as_admin.get(url)
    assert all(text in page.text for text in _texts())
    assert "Lotte" not in page.text
    ticked = [mention.key for mention in page.context["mentions"] if "Feest" not in mention.text]
    as_admin.post(url, {"clear": ticked})
    assert _texts() == [f"{mark} naar dinsdag", f"Zonder {mark}", "Feest van Sint-Jacobs"]
    assert "Senne" not in as_admin.get(reverse("audit")).text


def test_unless_asked_the_likely_mentions_are_cleared(senne):
    mark = f"#{senne.pk}"
    erase(None, senne)
    assert _texts() == [f"{mark} naar dinsdag", f"Zonder {mark}", "Feest van Sint-Jacobs"]


@pytest.mark.parametrize(
    ("text", "is_his"),
    [("Senne op dinsdag", True), ("Jacobs op dinsdag", True), ("Lotte Jacobs", False), ("Senne Wouters", False)],
)
def test_part_of_his_name_is_ticked_and_exported_unless_it_is_part_of_anothers(senne, world, as_admin, text, is_his):
    add_pupil(world.scenario, "P79", "Senne Wouters", world.west)
    Plan.objects.update(name=text)
    exported = {sheet.name: sheet.rows for sheet in personal_data(senne)}["Mentions"]
    assert (["Plan", text] in exported) == is_his
    open_form(as_admin, reverse("person_erase", args=["pupils", senne.pk])).send()
    assert Plan.objects.get().name == (f"#{senne.pk} op dinsdag" if is_his else text)


def test_a_school_that_shares_his_first_name_keeps_it(senne):
    School.objects.filter(code="S1").update(name="Atheneum aan de Senne")
    erase(None, senne)
    assert School.objects.get(code="S1").name == "Atheneum aan de Senne"


def test_a_schools_contact_who_shares_his_surname_keeps_it(senne, world):
    world.west.contacts.create(name="Katrien Jacobs", email="katrien.jacobs@example.org")
    world.east.contacts.create(name="Senne")
    Plan.objects.update(name="Senne op dinsdag")
    mark = f"#{senne.pk}"
    erase(None, senne)
    assert list(world.west.contacts.values_list("name", "email")) == [("Katrien Jacobs", "katrien.jacobs@example.org")]
    assert Plan.objects.get().name == f"{mark} op dinsdag"


def test_a_mention_in_his_export_names_no_other_pupil(senne):
    Plan.objects.update(name="Senne ruilt met Rosa")
    assert ["Plan", "Senne ruilt met …"] in {sheet.name: sheet.rows for sheet in personal_data(senne)}["Mentions"]


def test_names_that_must_differ_still_do(senne):
    mark, other = f"#{senne.pk}", Scenario.objects.create(name="Zonder Senne")
    erase(None, senne, [mention.key for mention in mentions_of(senne)])
    assert {name.split(" (")[0] for name in Scenario.objects.values_list("name", flat=True)} == {f"Zonder {mark}"}
    assert Scenario.objects.filter(pk=other.pk).exists()
