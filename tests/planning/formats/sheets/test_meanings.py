"""Cells that can be read in two ways."""

import pytest

from tests.workbooks import csv_file, csv_files, institute, read, table

_WEEK = "code|name|postcode|mon|tue|wed|thu|fri|levels|needs\nT1|Ann|9000|4|4|4|4|4|primary|autism"


def contents_of(text, name="Blad1", **options):
    reading = read(csv_file(name, table(text)), **options)
    assert reading.findings.errors == []
    return reading.contents


def test_among_french_headers_ma_is_tuesday():
    contents = contents_of("nom|cp|lu|ma|me|je|ve|niveaux|besoins\nAnn|9000|1|2|3|4|5|primaire|autisme")

    assert contents.assistants["T01"].hours == (1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("title", "other", "days"),
    [("days", "je", [1, 3]), ("jours", "jeudi", [1, 3]), ("days", "do", [0, 3]), ("jours", "do", [0, 3])],
)
def test_the_rest_of_its_column_says_which_day_ma_is(title, other, days):
    contents = contents_of(f"pupil|school|postcode|TA|{title}\nZoë|Linde|1800|Ann|Ma\nSam|Linde|1800|Ann|{other}")

    assert [visit.day for visit in contents.hand_plan.visits] == days


@pytest.mark.parametrize(
    ("yes", "no"), [("TRUE", "FALSE"), ("WAAR", "ONWAAR"), ("VRAI", "FAUX"), ("J", "N"), ("✅", "-"), ("1,0", "0,0")]
)
def test_only_the_marked_days_are_visits(yes, no):
    week = "|".join([yes, no, no, yes, no])
    contents = contents_of(f"pupil|school|postcode|TA|mon|tue|wed|thu|fri\nZoë|Linde|1800|Ann|{week}")

    assert (contents.pupils["P001"].visits, [visit.day for visit in contents.hand_plan.visits]) == (2, [0, 3])


@pytest.mark.parametrize("cell", ["✓", "??"])
def test_a_tick_or_a_doubt_is_not_a_day_off(cell):
    errors = read(csv_file("TAs", table(_WEEK.replace("9000|4", f"9000|{cell}")))).findings.errors

    assert [(error.code, error.spot.header) for error in errors] == [("not_hours", "mon")]


@pytest.mark.parametrize(
    ("update", "pair"),
    [("code|needs\nT1|hearing", ("primary", "hearing")), ("code|levels\nT1|nursery", ("nursery", "autism"))],
)
def test_new_needs_leave_her_levels_alone_and_new_levels_her_needs(update, pair):
    assert contents_of(update, "TAs", stored=contents_of(_WEEK)).assistants["T1"].pairs == {pair}


@pytest.mark.parametrize(
    ("there", "back", "metres"),
    [("21.400", "850", [21400, 850]), ("21,400", "1,050", [21400, 1050]), ("21400.2", "850.125", [21400, 850])],
)
def test_metres_may_have_a_mark_between_their_thousands(there, back, metres):
    stored = contents_of("code|name|postcode\nS1|Linde|1800\nS2|Eik|3000", "Schools")
    file = csv_file("Distances", [["m", "S1", "S2"], ["S1", "0", there], ["S2", back, "0"]])

    read_m = read(file, stored=stored).contents.distances.metres

    assert [read_m[0, 1], read_m[1, 0]] == metres


@pytest.mark.parametrize(
    ("plan", "assistants", "notes"),
    [
        ("TA|pupil\nT1|P1\nT1|P1\nT2|P1", {"T1"}, [(4, {"first": 2})]),
        ("TA|pupil|day\nT1|P1|mon\nT2|P1|wed", {"T1", "T2"}, []),
    ],
)
def test_a_pupils_second_assistant_is_kept_with_days_and_pointed_out_without(plan, assistants, notes):
    reading = read(*csv_files(institute() | {"Plan": table(plan)}))

    assert {visit.assistant for visit in reading.contents.hand_plan.visits} == assistants
    assert [(n.spot.row, n.values) for n in reading.findings.notes if n.code == "second_assistant"] == notes


@pytest.mark.parametrize("nothing", ["-", "geen"])
def test_a_visit_on_no_day_is_not_put_on_monday(nothing):
    def reading(first_day):
        return read(*csv_files(institute() | {"Plan": table(f"TA|pupil|day\nT1|P1|{first_day}\nT2|P3|{nothing}")}))

    assert [(error.code, error.spot.row) for error in reading("mon").findings.errors] == [("not_a_day", 3)]
    assert (reading(nothing).findings.errors, reading(nothing).contents.hand_plan.unplaced) == ([], {"P1", "P3"})


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("km|T1|X\nT1|0|4\nX|4|0", ["no_known_places"]),
        ("T1|0|25|6\nT2|26|0|2\nS1|7|2|0\nkm|T1|T2|S1", ["no_known_places"]),
        ("km|T1\nT1|0", []),
    ],
    ids=["others unknown", "header sorted to the bottom", "alone"],
)
def test_one_known_place_is_no_table_of_distances(text, codes):
    reading = read(*csv_files(institute() | {"Distances": table(text)}))

    assert ([error.code for error in reading.findings.errors], reading.contents.distances) == (codes, None)


def test_the_columns_of_distances_may_be_in_any_order():
    distances = read(*csv_files(institute() | {"Distances": table("S1|km|T1\n4|T1|0\n0|S1|5")})).contents.distances

    assert distances.places == (("school", "S1"), ("assistant", "T1"))
    assert distances.metres.tolist() == [[0, 5000], [4000, 0]]
