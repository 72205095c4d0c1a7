"""Every error at once, each with its sheet, row, column and a likely fix."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.messages.describe import describe
from tests.workbooks import csv_files, institute, notes_of, read, table, xlsx


def hours(text):
    return times.periods(text, 0, 12, 50)


def errors_of(*files):
    return [(error.code, *error.spot[:3]) for error in read(*files).findings.errors]


def test_all_errors_come_at_once_in_the_order_of_the_file():
    sheets = institute()
    sheets["TAs"][1][2] = "h at example"
    sheets["TAs"][1][7:10] = [2.25, "#DIV/0!", "=1+1"]
    sheets["Schools"][1][5] = 150_000.0
    sheets["Schools"][2][3:] = [9999.0, "", "", ""]
    sheets["Pupils"][1][2] = "S3"
    sheets["Pupils"][2][5:] = [date(2026, 2, 1), ""]
    sheets["Pupils"].append(["p3", "Twin", "S1", "primary", "type 9", 1.0, 1.0])
    sheets["Plan"][1][:2] = ["T9", "sat"]
    sheets["Distances"][1][2] = "far"

    assert errors_of(xlsx(sheets)) == [
        ("not_an_email", "TAs", 2, "C"),
        ("not_hours", "TAs", 2, "H"),
        ("formula_error", "TAs", 2, "I"),
        ("formula_error", "TAs", 2, "J"),
        ("not_degrees", "Schools", 2, "F"),
        ("unknown_postcode", "Schools", 3, "D"),
        ("unknown_school", "Pupils", 2, "C"),
        ("is_a_date", "Pupils", 3, "F"),
        ("empty_cell", "Pupils", 3, "G"),
        ("code_twice", "Pupils", 5, "A"),
        ("flemish_types", "Pupils", 5, "E"),
        ("unknown_assistant", "Plan", 2, "A"),
        ("not_a_day", "Plan", 2, "B"),
        ("not_km", "Distances", 2, "C"),
    ]


def test_one_slip_in_many_rows_is_one_message_with_a_suggestion():
    sheets = institute()
    for row in sheets["Pupils"][1:]:
        row[4] = "autsim"

    assert [str(message) for message in describe(read(*csv_files(sheets)).findings.errors)] == [
        "Pupils.csv, rows 2–4, column E (need): “autsim” is not in the list of needs. "
        "Did you mean “autism”? Correct it, or match it to an entry of the list."
    ]


@pytest.mark.parametrize(("sheet", "column"), [("Pupils", 2), ("Pupils", 6), ("TAs", 9), ("TAs", 13), ("Plan", 0)])
def test_a_missing_column_is_one_error(sheet, column):
    sheets = institute()
    for row in sheets[sheet]:
        del row[column]

    assert errors_of(*csv_files(sheets)) == [("missing_column", f"{sheet}.csv", 1, "")]


def test_each_unknown_word_of_a_list_can_be_matched_or_added():
    sheets = institute()
    sheets["TAs"][2][-1] = "type 9, type 4"
    assert [(word.word, word.suggestion) for word in read(*csv_files(sheets)).own_words] == [
        ("type 9", "autism"),
        ("type 4", ""),
    ]

    matches = Matches(values={("need", "type9"): "autism", ("need", "type4"): "motor"})
    contents = read(*csv_files(sheets), matches=matches).contents

    assert contents.assistants["T2"].pairs == {("secondary", "autism"), ("secondary", "motor")}
    assert contents.needs[3:] == ["motor"]


@pytest.mark.parametrize(
    ("distances", "metres", "notes"),
    [
        ("km|S1|T1\nT1|1.5|\nS1||2", [[0, 2000], [1500, 0]], []),
        ("S1|T1|km\n1.5|0|T1\n0|2|S1", [[0, 2000], [1500, 0]], []),
        ("m|T1|S1\nT1|0|1500\nS1|2000|0", [[0, 1500], [2000, 0]], []),
        ("km|T1|S1\nT1|-|\nS1|2|-", [[0, 2000], [2000, 0]], ["half_table"]),
        ("km|T1|S1|X\nT1|0|1|1\nS1|2|0|1\nX|1|1|0", [[0, 1000], [2000, 0]], ["unknown_place"] * 2),
        (
            "km|T1|T2|S1\nT1|0||1\nT2|1|0|1\nS1|1|1|0",
            [[0, -1, 1000], [1000, 0, 1000], [1000, 1000, 0]],
            ["empty_distances"],
        ),
    ],
)
def test_tables_of_distances_as_people_draw_them(distances, metres, notes):
    reading = read(*csv_files(institute() | {"Distances": table(distances)}))

    assert (reading.contents.distances.metres.tolist(), reading.findings.errors) == (metres, [])
    assert [note.code for note in notes_of(reading)] == notes


def test_a_code_shared_by_an_assistant_and_a_school_must_be_told_apart():
    sheets = institute()
    sheets["Schools"].append(["T2", "Third", "", 9000.0, "", "", ""])
    assert {error[0] for error in errors_of(*csv_files(sheets))} == {"shared_code"}

    sheets["Distances"][0][2] = sheets["Distances"][2][0] = "TA:T2"
    assert errors_of(*csv_files(sheets)) == []


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (values.number, "1.234,5", 1234.5),
        (values.number, "1 234,5", 1234.5),
        (values.number, "５０.５", 50.5),
        (values.postcode, "6.200", "6200"),
        (values.postcode, "6,2E+03", "6200"),
        (values.postcode, "4811 AB", "4811 AB"),
        (hours, "2 u", 2),
        (hours, "-", 0),
        (times.days, "Ma. en do.", (0, 3)),
        (times.days, "mar/jeudi", (1, 3)),
    ],
)
def test_values_as_people_write_them(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (values.number, "nan"),
        (values.number, "1e999"),
        (hours, "?"),
        (times.days, "ma-wo"),
        (times.days, "1"),
    ],
)
def test_doubtful_values_are_refused(parse, text):
    with pytest.raises(UnreadableError):
        parse(text)


@settings(max_examples=60)
@given(st.data())
def test_any_cell_gives_a_result_or_messages(data):
    sheets = institute()
    for _ in range(3):
        row = data.draw(st.sampled_from([row for rows in sheets.values() for row in rows]))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(st.text(max_size=6) | st.floats())

    reading = read(*csv_files(sheets))

    assert all(message.text and message.fix for message in describe(reading.findings.errors))
    assert reading.findings.errors or all(
        one.school in reading.contents.schools for one in reading.contents.pupils.values()
    )


def test_a_pupils_home_address_never_becomes_a_school():
    sheets = institute()
    sheets["Pupils"] = table(
        "code|name|school|postcode|level|need|visits|hours\nP1|Zoë|De Lnde|9000|primary|autism|1|1"
    )
    del sheets["Plan"]

    assert errors_of(*csv_files(sheets)) == [("unknown_school", "Pupils.csv", 2, "C")]


def test_a_stored_code_under_quite_another_name_is_pointed_out():
    stored = read(*csv_files(institute())).contents

    reading = read(*csv_files({"Pupils": table("code|name\nP1|Noor Nys\nP3|Sam Smet")}), stored=stored)

    assert [(note.code, note.spot.row) for note in reading.findings.notes] == [("other_name", 2)]
