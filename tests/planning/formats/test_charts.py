from xml.etree.ElementTree import fromstring

import pytest
from django.utils import translation

from planning.formats.charts import Pair, Point, Reference, line_chart, paired_bars

HOSTILE = '<script>"a" & {{7*7}}</script>'
TITLES = {"title": "Curve", "x_title": "pupils", "y_title": "km"}


def found(svg, tag):
    return fromstring(svg).findall(f".//{{*}}{tag}")


def texts(svg):
    return [element.text for element in found(svg, "text")]


def test_axes_have_round_ticks_that_enclose_the_points_and_the_reference():
    svg = line_chart([Point(0, 5481), Point(145, 4595)], reference=Reference(5864, "Now"), **TITLES)
    assert texts(svg) == ["4,500", "5,000", "5,500", "6,000", "0", "50", "100", "150", "km", "pupils", "Now"]


@pytest.mark.parametrize("points", [[], [Point(0, 0)], [Point(0, 7), Point(0, 7)], [Point(0.2, 1e-3), Point(1e6, 1e9)]])
def test_any_points_stay_inside_the_chart(points):
    for line in found(line_chart(points, **TITLES), "line"):
        assert 0 <= float(line.get("x2").removesuffix("%")) <= 100
        assert 0 <= float(line.get("y2")) <= 340


def test_a_point_is_a_named_link():
    svg = line_chart([Point(1, 2, "a", HOSTILE, "/plans/1/?a=1&b=2"), Point(2, 1)], **TITLES)
    assert [link.attrib for link in found(svg, "a")] == [{"href": "/plans/1/?a=1&b=2", "aria-label": HOSTILE}]
    assert fromstring(svg).get("role") == "group"


def test_of_two_labels_that_would_overlap_the_later_stays():
    svg = line_chart([Point(0, 100, "first"), Point(99, 1, "second"), Point(100, 1, "third")], **TITLES)
    assert {"first", "second", "third"} & set(texts(svg)) == {"first", "third"}


def test_bars_are_in_proportion_and_differ_without_colour():
    svg = paired_bars([Pair("Ann", 10, 5, "#123456"), Pair("Bart", None, 0)], title="km", before="old", after="new")
    bars = [(bar.get("width"), bar.get("fill")) for bar in found(svg, "rect")[2:4]]
    assert bars == [("50.00%", "#fff"), ("25.00%", "#123456")]
    assert texts(svg) == ["km", "old", "new", "Ann", "10", "5", "Bart", "–", "0"]


def test_names_stay_text():
    svg = paired_bars([Pair(HOSTILE + "\x00", 1, 2)], title=HOSTILE, before=HOSTILE, after="")
    assert texts(svg)[3] == HOSTILE + " "
    assert "<script" not in svg


def test_only_the_text_follows_the_readers_language():
    with translation.override("nl"):
        svg = paired_bars([Pair("Ann", 1.5, 4.5)], title="km", before="old", after="new", decimals=1)
    assert (texts(svg)[4], found(svg, "rect")[2].get("width")) == ("1,5", "16.67%")
