from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planning.formats import grammar
from planning.formats.clock import merged, spans_text
from planning.formats.sheets import values
from planning.formats.sheets.values import fits, plain_postcode, split_address

DAYS = ["mon", "tue", "wed", "thu", "fri"]
SCHOOL = grammar.DayParts(510, 725, 800, 930, 720, 50)


def spans(text, school=SCHOOL):
    return spans_text(grammar.spans(text, school), DAYS)


@pytest.mark.parametrize(
    ("texts", "meant"),
    [
        ("ma, do 13:15-14:05|ma+do 13u15 - 14u05u|Mon and Thu 1:15-2:05", "mon 13:15-14:05; thu 13:15-14:05"),
        (
            "dinsdag van 10u tot 11u40|Di. 10.00u-11.40u|di 10-11u40 (zwemmen om de 2 weken)|mardi de 10h à 11h40"
            "|10:00-11:40 on Tuesday|niet op di 10.00 uur – 11.40 uur",
            "tue 10:00-11:40",
        ),
        ("di 10u-11u / do 9u-10u|di 10u-11u\ndo 9u-10u|di 10u-11u do 9u-10u", "tue 10:00-11:00; thu 09:00-10:00"),
        ("di 3e en 4e lesuur|tue periods 3-4|mardi 3e et 4e heure", "tue 10:25-12:05"),
        ("ma-wo|van maandag tot woensdag|ma-di-wo|lu, ma, me", "mon; tue; wed"),
        ("vrijdagnamiddag|vr nm|vendredi après-midi|fri after 12:05", "fri 12:05-24:00"),
        ("tue 10:00-11:40; thu; 10:10-10:25", "10:10-10:25; tue 10:00-11:40; thu"),
    ],
)
def test_days_and_times_as_people_write_them(texts, meant):
    assert {text: spans(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), meant)


def test_periods_follow_the_schools_own_playtime():
    assert spans("di 2e lesuur", SCHOOL._replace(playtimes=[[None, 560, 575]])) == "tue 09:35-10:25"


@pytest.mark.parametrize(
    "text",
    [
        "di 10u-11u4",
        "ma behalve 10u-11u",
        "wo vrij",
        "di 3-4",
        "ma 13:15",
        "di 11-10",
        "do-ma",
        "di 9e lesuur",
        "turnen",
    ],
)
def test_a_text_is_read_whole_or_not_at_all(text):
    with pytest.raises(grammar.UnreadableError):
        spans(text)


@given(st.lists(st.tuples(st.none() | st.integers(0, 4), st.sampled_from([0, 485, 780]), st.sampled_from([800, 1440]))))
def test_what_is_written_reads_back(stored):
    assert grammar.spans(spans_text(merged(stored), DAYS), SCHOOL) == merged(stored)


@pytest.mark.parametrize(
    ("texts", "visits"),
    [
        ("2|2x|2x per week|twice a week|2 fois par semaine|2x/week", 2),
        ("0,5|1x per 2 weken|om de 2 wk|2-wekelijks|om de 14d|even weken|every other week|tous les 15 jours", 0.5),
        ("wekelijks|every week|hebdomadaire", None),
    ],
)
def test_how_often(texts, visits):
    assert {grammar.frequency(text).visits for text in texts.split("|")} == {visits}


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (grammar.day_times, "ma-do 9:00", [540, 540, 540, 540, None]),
        (grammar.day_times, "vr 12:00; 17:00", [1020, 1020, 1020, 1020, 720]),
        (grammar.time_of_day, "8.3", 510),
        (grammar.days, "Ma. en do.", [0, 3]),
        (grammar.one_date, "25 januari 2027", date(2027, 1, 25)),
        (grammar.one_date, "Jan 25, 2027", date(2027, 1, 25)),
        (grammar.one_date, "2027-01-11 08:42:00", date(2027, 1, 11)),
        (grammar.one_date, "01/02/2027", date(2027, 2, 1)),
        (grammar.bells, "8h30-15h30 (mercredi jusqu'à 12h)", {"start": 510, "end": 930, "wednesday_end": 720}),
        (grammar.with_frequency, "2 (om de 14d)", ("2", (0.5, ""))),
        (values.number, "1.234,5", 1234.5),
        (plain_postcode, "6,2E+03", "6200"),
        (split_address, "Wilgenlaan 12 bus 1001", ("Wilgenlaan 12 bus 1001", "", "")),
        (split_address, "Dennenweg 3, 3665 AS", ("Dennenweg 3", "3665", "AS")),
        (split_address, "Kerkstraat 1, 9000 Gent bus 3", ("Kerkstraat 1 bus 3", "9000", "Gent")),
        (split_address, "9100 Sint-Niklaas, Kaai 12", ("Kaai 12", "9100", "Sint-Niklaas")),
        (split_address, "Zeelaan 2, 8660 DE PANNE, België", ("Zeelaan 2", "8660", "DE PANNE")),
        (split_address, "Markt 1, 4700 AB Roosendaal", ("Markt 1", "4700 AB", "Roosendaal")),
        (split_address, "Chaussée de Mons 1500, Anderlecht", ("Chaussée de Mons 1500", "", "Anderlecht")),
    ],
)
def test_other_values(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        *((grammar.frequency, text) for text in ("om de week", "maandelijks", "om de 3 weken", "2x per 2 weken", "7")),
        *((grammar.days, text) for text in ("1", "niet op ma", "ma 9u")),
        *((grammar.one_date, text) for text in ("1/25/2027", "5/10")),
        (grammar.time_of_day, "8.5"),
        (grammar.day_times, "vr 12:00, 17:00"),
        (grammar.bells, "8:30-15:30; vr 8:30-12:00"),
        (values.number, "nan"),
    ],
)
def test_what_can_mean_several_things_is_refused(parse, text):
    with pytest.raises(grammar.UnreadableError):
        parse(text)


@given(
    st.lists(
        st.sampled_from(
            [
                "ma",
                "do",
                "-",
                "tot",
                "10u",
                "9",
                "25:99",
                "vm",
                "3e",
                "lesuur",
                ";",
                "(",
                ")",
                "5/13",
                "jan",
                "x",
                "weken",
            ]
        )
    )
)
def test_any_text_gives_a_value_or_a_message(words):
    parsers = (spans, grammar.days, grammar.day_times, grammar.bells, grammar.frequency, grammar.one_date)
    for parse in (*parsers, grammar.times_within, grammar.with_frequency):
        try:
            parse(" ".join(words))
        except grammar.UnreadableError as error:
            assert error.message  # noqa: PT017


@pytest.mark.parametrize(
    ("text", "is_her"),
    [
        ("Lena", True),
        ("Lena D.", True),
        ("lena DV", True),
        ("Lena D. (De Linde)", True),
        ("Len", False),
        ("Le De Vos", False),
        ("Lena M.", False),
        ("Lena De Wilg", False),
        ("De Linde", False),
    ],
)
def test_a_short_name_fits_with_its_school(text, is_her):
    assert fits(text, "Lena De Vos", "VBS De Linde") == is_her
