"""Loading what a pupil's supports share, the parts of his name, and loading into a what-if."""

from datetime import date

import pytest

from planning.formats.sheets.columns.matches import Matches
from planning.imports.queries.contents import contents_of
from planning.imports.services.imports import load_files
from planning.models import Pupil
from planning.studies.services.copies import copy_scenario
from tests.planning.imports.test_loading_again import assert_changes_nothing, export
from tests.workbooks import csv_files, table
from tests.world import add_support

_PIA = "P1|Pia Peeters"


def load(scenario, remove_absent=False, **sheets):
    """Returns the codes of the notes."""
    files = csv_files({name: table(text) for name, text in sheets.items()})
    loaded = load_files(None, files, scenario.name, Matches(), remove_absent)
    return [note.code for note in loaded.preview.reading.findings.notes]


def test_rows_of_one_pupil_add_up_and_a_disagreement_is_named(world):
    rows = f"code|name|need|school|class|blocked days\n{_PIA}|autism|S1||mon\n{_PIA}|hearing|S2|3B|fri"
    assert load(world.scenario, Pupils=rows).count("supports_disagree") == 1
    enrolment = world.pia.enrolments.get()
    assert (enrolment.school, enrolment.class_name, enrolment.blocked_days) == (world.west, "3B", [0, 4])
    assert_changes_nothing(csv_files({"Pupils": table(rows)}), world.scenario)


def test_supports_that_follow_each_other_at_two_schools_are_a_change_of_school(world):
    rows = f"code|name|need|school|from|until\n{_PIA}|autism|S1||2099-01-31\n{_PIA}|autism|S2|2099-02-01|"
    assert "supports_disagree" not in load(world.scenario, Pupils=rows)
    enrolment = world.pia.enrolments.get()
    assert (enrolment.school, enrolment.next_school, enrolment.moves_on) == (world.west, world.east, date(2099, 2, 1))
    assert_changes_nothing(csv_files({"Pupils": table(rows)}), world.scenario)


def test_one_row_changes_the_school_of_all_supports(world):
    add_support(world.scenario, world.pia, "hearing")
    load(world.scenario, Pupils=f"code|name|need|school\n{_PIA}|hearing|S2")
    assert list(world.pia.terms.values_list("enrolment__school", flat=True)) == [world.east.pk] * 2


def test_a_pupil_who_is_taken_out_and_loaded_again_gets_a_new_number(world):
    header = "code|name|school|level|need|visits|hours"
    load(world.scenario, True, Pupils=f"{header}\nP3|Rosa Raes|S2|primary|autism|1|2")
    assert not world.pia.enrolments.exists()
    load(world.scenario, Pupils=f"{header}\n{_PIA}|S1|primary|autism|1|1\n{_PIA}|S1|primary|hearing|1|1")
    assert sorted(world.pia.terms.values_list("number", flat=True)) == [1, 2]


@pytest.mark.parametrize(
    ("rows", "parts"),
    [
        ("code|first name|surname\nP1|Mia|De Wit", ("Mia", "De Wit")),
        ("code|voornaam|naam|school\nP1|Mia|De Wit|S1", ("Mia", "De Wit")),
        ("code|name|surname|school\nP1|De Wit Mia|De Wit|S1", ("Mia", "De Wit")),
        ("code|name|school\nP1|Peeters Pia|S1", ("Pia", "Peeters")),
        ("code|name|school\nP1|Pauwels Pia|S1", ("", "")),
    ],
)
def test_the_parts_of_a_name_are_kept_only_where_known(world, rows, parts):
    load(world.scenario, Pupils=rows)
    assert Pupil.objects.values_list("first_name", "last_name").get(code="P1") == parts
    files = export(world.scenario)
    assert_changes_nothing(files, world.scenario)
    Pupil.objects.update(first_name="", last_name="")
    load_files(None, files, world.scenario.name, Matches())
    assert Pupil.objects.values_list("first_name", "last_name").get(code="P1") == parts


def test_loading_into_a_what_if_leaves_the_original_alone_and_says_so(world):
    what_if, before = copy_scenario(None, world.scenario, "What if", 2, None), contents_of(world.scenario)
    notes = load(
        what_if,
        TAs="code|name|street|postcode|mon\nT1|Ann Aerts|Elsewhere 1|9000|1",
        Schools="code|name|postcode|blocked days\nS1|West School|1800|mon",
        Pupils="code|name|school|hours\nP1|Pia Pauwels|S2|3",
        Distances="km|T1|S1\nT1|0|99\nS1|99|0",
    )
    assert (notes.count("shared_left_alone"), notes.count("shared_distances")) == (3, 1)
    assert contents_of(world.scenario) == before
    pia = world.pia.terms.get(scenario=what_if)
    assert (pia.hours, pia.enrolment.school, world.ann.terms.get(scenario=what_if).hours[0]) == (3, world.east, 1)
