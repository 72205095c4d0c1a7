"""One sheet, a row a pupil."""

import pytest

from planning.formats.sheets.records.contents import PostalAddress, VisitRecord
from tests.workbooks import csv_file, flat, institute, read, table


def read_flat(rows, *others, **options):
    reading = read(csv_file("Blad1", rows), *others, **options)
    assert reading.findings.errors == []
    return reading


def test_codes_are_made_up_and_schools_of_one_name_are_told_apart():
    contents = read_flat(flat()).contents

    assert {code: school.address for code, school in contents.schools.items()} == {
        "S001": PostalAddress("Schoolstraat 1", "1800", "Vilvoorde"),
        "S002": PostalAddress("Kerkstraat 2", "3000", "Leuven"),
    }
    assert [(code, one.school) for code, one in contents.pupils.items()] == [
        ("P001", "S001"),
        ("P002", "S002"),
        ("P003", "S001"),
    ]
    assert contents.hand_plan.visits == (
        VisitRecord("T01", None, "P001"),
        VisitRecord("T01", None, "P002"),
        VisitRecord("T02", None, "P003"),
    )


def test_an_assistant_who_is_only_named_gets_what_her_pupils_imply():
    reading = read_flat(flat())

    bart = reading.contents.assistants["T02"]
    assert (bart.address.postcode, bart.hours, bart.pairs) == ("1800", (2, 1, 1, 1, 1), {("primary", "autism")})
    assert [note.code for note in reading.findings.notes] == [
        "whose_address",
        "whose_hours",
        "assumed_home",
        "assumed_hours",
        "assumed_pairs",
        "assumed_days",
    ]


def test_name_school_address_and_assistant_are_enough():
    reading = read_flat([row[:4] for row in flat()])

    zoe = reading.contents.pupils["P001"]
    assert (zoe.level, zoe.need, zoe.visits, zoe.hours) == ("unspecified", "unspecified", 1, 1)
    assert reading.contents.assistants["T01"].pairs == {("unspecified", "unspecified")}
    assert {"assumed_level", "assumed_need", "assumed_visits", "assumed_visit_hours"} < {
        note.code for note in reading.findings.notes
    }


def test_a_level_that_is_not_given_rules_no_listed_assistant_out():
    rows = table("pupil|school|postcode|TA|need\nZoë|De Linde|1800|Aerts, Hélène|autism")

    assistants = read_flat(rows, csv_file("TAs", institute()["TAs"])).contents.assistants

    assert [("unspecified", "autism") in one.pairs for one in assistants.values()] == [True, False]
    assert assistants["T1"].assumed == set()


def test_days_hours_a_week_and_the_assistants_home_are_used_when_given():
    rows = table("""
        voornaam|naam|school|straat|nr|postcode|ondersteuner|postcode ondersteuner|dagen|uren per week
        Zoë|Peeters|De Linde|Schoolstraat|1|1800|Ann|9000|ma, do|4
        Sam|Smets|De Linde||||Ann||di|1""")

    contents = read_flat(rows).contents

    assert [(one.name, one.school, one.visits, one.hours) for one in contents.pupils.values()] == [
        ("Zoë Peeters", "S001", 2, 2),
        ("Sam Smets", "S001", 1, 1),
    ]
    ann = contents.assistants["T01"]
    assert (ann.address.postcode, ann.hours, ann.assumed) == ("9000", (2, 1, 0, 2, 0), {"hours", "pairs"})
    assert contents.schools["S001"].address.street == "Schoolstraat 1"


def test_a_header_of_two_rows_tells_two_names_apart():
    rows = table("Leerling||School|\nnaam|nood|naam|postcode\nZoë|taal|De Linde|1800")

    contents = read_flat(rows).contents

    assert (contents.pupils["P001"].name, contents.schools["S001"].name) == ("Zoë", "De Linde")


@pytest.mark.parametrize(
    ("line", "address"),
    [
        ("Gentsesteenweg 1200 1082 Sint-Agatha-Berchem", ("Gentsesteenweg 1200", "1082", "Sint-Agatha-Berchem")),
        ("Rue Haute 3, B-1000 Bruxelles", ("Rue Haute 3", "1000", "Bruxelles")),
        ("9000 Gent", ("", "9000", "Gent")),
        ("Kerkstraat 1, 2970 's-Gravenwezel", ("Kerkstraat 1", "2970", "'s-Gravenwezel")),
        ("Kerkstraat 1, Gent 9000", ("Kerkstraat 1", "9000", "Gent")),
    ],
)
def test_an_address_in_one_cell(line, address):
    rows = [["pupil", "school", "address", "TA"], ["Zoë", "De Linde", line, "Ann"]]

    assert read_flat(rows).contents.schools["S001"].address == address


def test_a_corrected_sheet_in_another_order_keeps_its_codes():
    stored = read_flat(flat()).contents
    header, *rows = flat()
    rows[1][2] = "Kerkstraat 20, 3000 Leuven"
    rows.append(["Noor Nys", *rows[0][1:]])

    contents = read_flat([header, *rows[::-1]], stored=stored).contents

    assert [one.name for one in contents.pupils.values()] == ["Zoë Peeters", "Léa Claes", "Sam Smets", "Noor Nys"]
    assert [one.address.street for one in contents.schools.values()] == ["Schoolstraat 1", "Kerkstraat 20"]


def test_namesakes_and_typing_errors_are_pointed_out():
    rows = flat()
    rows.append([*rows[1][:3], "Ann Aertz", *rows[1][4:]])

    notes = [(note.code, note.spot.row) for note in read_flat(rows).findings.notes if note.spot.row]

    assert notes == [("twins", 5), ("namesakes", 5)]


def test_two_homes_for_one_assistant_are_pointed_out():
    rows = table("pupil|school|postcode|TA|TA postcode\nZoë|De Linde|1800|Ann|9000\nSam|De Linde|1800|Ann|3000")

    assert ("other_place", 3) in [(note.code, note.spot.row) for note in read_flat(rows).findings.notes]


def assistants_by_pupil(contents):
    return [visit.assistant for visit in sorted(contents.hand_plan.visits, key=lambda visit: visit.pupil)]


def with_emails(*emails):
    header = ["pupil", "school", "postcode", "TA", "TA email"]
    return [header, *([f"Pupil {at}", "De Linde", "1800", "Ann Aerts", email] for at, email in enumerate(emails))]


@pytest.mark.parametrize("earlier", [(), ("",), ("a@example.org",), ("a@example.org", "b@example.org")])
def test_two_assistants_with_one_name_are_told_apart_by_email(earlier):
    options = {"stored": read_flat(with_emails(*earlier)).contents} if earlier else {}

    contents = read_flat(with_emails("a@example.org", "b@example.org", "A@example.org"), **options).contents

    assert [one.email for one in contents.assistants.values()] == ["a@example.org", "b@example.org"]
    assert assistants_by_pupil(contents) == ["T01", "T02", "T01"]


def test_a_row_that_can_mean_either_namesake_is_refused():
    errors = read(csv_file("Blad1", with_emails("a@example.org", "b@example.org", ""))).findings.errors

    assert [(error.code, error.spot.row) for error in errors] == [("ambiguous", 4)]


def test_a_code_beside_the_name_is_hers_and_tells_namesakes_apart():
    rows = table("""
        pupil|school|postcode|TA|TA code
        Zoë|De Linde|1800|Ann Aerts|A7
        Sam|De Linde|1800|Ann Aerts|A9
        Léa|De Linde|1800||a7
        Noor|De Linde|1800|Bart|-""")

    contents = read_flat(rows).contents

    names = {code: one.name for code, one in contents.assistants.items()}
    assert names == {"A7": "Ann Aerts", "A9": "Ann Aerts", "T01": "Bart"}
    assert assistants_by_pupil(contents) == ["A7", "A9", "A7", "T01"]
    assert read_flat(rows, stored=contents).contents.assistants == contents.assistants


def test_one_code_for_two_names_is_refused():
    rows = table("pupil|school|postcode|TA|TA code\nZoë|De Linde|1800|Ann|A7\nSam|De Linde|1800|Bart|A7")

    assert [(error.code, error.spot.row) for error in read(csv_file("Blad1", rows)).findings.errors] == [
        ("unknown_assistant", 3)
    ]


def test_a_code_alone_finds_the_assistant():
    rows = table("pupil|school|postcode|TA code\nZoë|De Linde|1800|T2")

    contents = read_flat(rows, csv_file("TAs", institute()["TAs"])).contents

    assert contents.hand_plan.visits == (VisitRecord("T2", None, "P001"),)


def test_a_corrected_email_makes_no_second_assistant():
    stored = read_flat(with_emails("a@example.org", "")).contents

    assistants = read_flat(with_emails("", "b@example.org"), stored=stored).contents.assistants

    assert {code: one.email for code, one in assistants.items()} == {"T01": "b@example.org"}


def test_without_its_pupils_column_it_is_not_taken_for_a_list_of_schools():
    errors = read(csv_file("Blad1", [row[1:] for row in flat()])).findings.errors

    assert [(error.code, error.values) for error in errors] == [("missing_column", {"field": "name"})]


def test_a_list_of_schools_with_their_level_is_not_taken_for_pupils():
    reading = read(csv_file("Scholen", table("code|school|niveau|postcode\nS1|De Linde|lager|1800")))

    assert (list(reading.contents.schools), reading.contents.pupils) == (["S1"], {})


@pytest.mark.parametrize("codes", [("S7", ""), ("", "S7")])
def test_a_schools_code_need_not_be_on_each_of_its_rows(codes):
    rows = table("pupil|school|postcode|school code\nZoë|De Linde|1800|{}\nSam|De Linde|1800|{}".format(*codes))

    contents = read_flat(rows).contents

    assert (list(contents.schools), [one.school for one in contents.pupils.values()]) == (["S7"], ["S7", "S7"])


@pytest.mark.parametrize(("title", "kind"), [("leerling", "pupils"), ("leerlingen", "schools")])
def test_a_column_of_pupils_makes_a_list_of_pupils_and_a_count_does_not(title, kind):
    assert read_flat(table(f"{title}|school|postcode\n12|De Linde|1800")).tables[0].kind == kind
