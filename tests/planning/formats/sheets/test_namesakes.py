"""Rows without a code that share a name must each keep their own stored record."""

from dataclasses import replace

import pytest

from tests.workbooks import csv_file, read, table

_PUPILS = "pupil|school|postcode|TA|days|need\nSam|Linde|1800|Ann|mon|autism\n"
_SHEETS = {
    "pupils by need": ("pupils", _PUPILS + "Sam|Linde|1800|Ann|mon|hearing"),
    "pupils by assistant": ("pupils", _PUPILS + "Sam|Linde|1800|Bart|mon|autism"),
    "pupils by day": ("pupils", _PUPILS + "Sam|Linde|1800|Ann|thu|autism"),
    "assistants": (
        "assistants",
        """name|postcode|mon|tue|wed|thu|fri|levels|needs
        Ann|9000|4|4|4|4|4|primary|autism
        Ann|9000|0|0|4|4|4|primary|autism""",
    ),
    "schools": ("schools", "name|postcode|lat|lon\nLinde|1800|50.93|4.43\nLinde|1800|50.91|4.40"),
}


def load(kind, rows, stored=None):
    reading = read(csv_file(kind, rows), stored=stored)
    assert reading.findings.errors == []
    return reading.contents


@pytest.mark.parametrize("kept", [[2, 1], [2]], ids=["reordered", "first one gone"])
@pytest.mark.parametrize(("kind", "text"), _SHEETS.values(), ids=_SHEETS)
def test_their_place_in_the_sheet_does_not_say_who_they_are(kind, text, kept):
    rows = table(text)
    stored = load(kind, rows)

    again = load(kind, [rows[0], *(rows[number] for number in kept)], stored)

    assert len(getattr(stored, kind)) == 2
    assert (getattr(again, kind), again.hand_plan) == (getattr(stored, kind), stored.hand_plan)


def test_a_corrected_row_goes_to_the_one_it_resembles_most():
    header = "pupil|school|postcode|level|need|hours\n"
    stored = load("pupils", table(header + "Sam|Linde|1800|primary|autism|1\nSam|Linde|1800|nursery|hearing|1"))

    again = load("pupils", table(header + "Sam|Linde|1800|nursery|hearing|3"), stored)

    assert {code: one.hours for code, one in again.pupils.items()} == {"P001": 1, "P002": 3}


def test_a_namesake_from_another_scenario_comes_last():
    stored = load("pupils", table("pupil|school|postcode|hours|visits\nSam|Linde|1800|1|1\nSam|Linde|1800|3|2"))
    stored.pupils["P001"] = replace(stored.pupils["P001"], takes_part=False)

    again = load("pupils", table("pupil|school|postcode|hours|visits\nSam|Linde|1800|1|1"), stored)

    assert [(one.takes_part, one.hours) for one in again.pupils.values()] == [(False, 1), (True, 1)]


def test_a_crowd_of_namesakes_is_matched_in_order():
    rows = table("pupil|school|postcode|hours" + "".join(f"\nSam|Linde|1800|{1 + row % 4}" for row in range(30)))
    stored = load("pupils", rows)

    assert (len(stored.pupils), load("pupils", rows, stored).pupils) == (30, stored.pupils)


@pytest.mark.parametrize(
    ("name", "postcode", "school"), [("Linde", 1800, "Linde"), ("Linde", 3000, "S001"), ("Other", 3000, "Linde")]
)
def test_a_school_whose_code_is_its_name_does_not_take_a_namesakes_pupils(name, postcode, school):
    stored = load("schools", table(f"code|name|postcode\nLinde|{name}|1800"))

    again = load("pupils", table(f"pupil|school|postcode|TA\nSam|Linde|{postcode}|Ann"), stored)

    assert again.pupils["P001"].school == school
