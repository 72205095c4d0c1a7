import numpy as np
import pytest
from django.urls import reverse

from planning.geo.postcodes import postcode_position
from planning.models import AuditEntry, ImportedDistances, School
from planning.places.imported_distances import store_distances
from tests.world import add_school


def pin_url(place):
    return reverse("position", args=[place.kind, place.pk])


def test_the_doubtful_positions_are_listed_worst_first_and_mapped(as_planner, world):
    add_school("A", "Approximate", *postcode_position("9000"), position_source="postcode", precision="town")
    add_school("B", "Stale", 51.05, 3.72, is_position_stale=True)
    add_school("C", "Far", 50.88, 4.70, postcode="9000")
    add_school("D", "Swapped", 3.72, 51.05, postcode="9000")
    add_school("E", "Missing", None, None)
    response = as_planner.get(reverse("positions"))
    assert [(row.place.name, row.reason) for row in response.context["page"]] == [
        ("Missing", "No position."),
        ("Swapped", "Latitude and longitude look swapped."),
        ("Far", "72 km from its postcode."),
        ("Stale", "The address has changed since the position was set."),
        ("Approximate", "Approximate: the centre of the postcode or town."),
    ]
    assert len(response.context["map"].captions["markers"]) == 4
    assert len(as_planner.get(reverse("positions"), {"all": 1}).context["page"]) == 9


def test_a_typed_position_is_set_by_hand_and_audited(as_planner, world):
    as_planner.post(pin_url(world.ann), {"lat": "50,9", "lon": " 4.4 "})
    world.ann.refresh_from_db()
    assert (world.ann.point, world.ann.position_source, world.ann.precision) == ((50.9, 4.4), "hand", "exact")
    assert AuditEntry.objects.values_list("subject_type", "details").first() == (
        "assistant",
        {"fields": ["lat", "lon"]},
    )


@pytest.mark.parametrize(("lat", "lon"), [("", "4"), ("91", "4"), ("nan", "4"), ("north", "4"), ("4.4", "50.9")])
def test_an_impossible_position_is_refused_beside_the_field(as_planner, world, lat, lon):
    response = as_planner.post(pin_url(world.west), {"lat": lat, "lon": lon})
    assert list(response.context["form"].errors) == ["lat"]
    assert School.objects.get(pk=world.west.pk).point == world.west.point


def test_a_swapped_position_is_offered_the_right_way_round(as_planner):
    response = as_planner.get(pin_url(add_school("D", "Swapped", 3.72, 51.05)))
    assert response.context["form"].initial == {"lat": "51.050000", "lon": "3.720000"}


def test_a_place_without_position_or_postcode_can_be_pinned(as_planner):
    response = as_planner.get(pin_url(add_school("E", "Missing", None, None)))
    assert "Gent" in [marker["label"] for marker in response.context["map"].captions["markers"]]


def test_a_pin_can_be_given_up_for_the_address(as_planner, world):
    as_planner.post(pin_url(world.west), {"lat": "50.9", "lon": "4.4"})
    as_planner.post(pin_url(world.west), {"release": ""})
    world.west.refresh_from_db()
    assert (world.west.point, world.west.position_source) == (postcode_position("1800"), "postcode")


def test_the_distances_page_names_what_the_sheet_lacks_and_removes_the_sheet(as_planner, world):
    store_distances([world.ann, world.west, world.east], np.full((3, 3), 1000, np.int32))
    response = as_planner.get(reverse("scenario_distances", args=[world.scenario.pk]))
    assert response.context["shares"] == {"imported": 0.5, "roads": 0, "estimate": 0.5}
    assert response.context["remarks"] == [(world.bart, "Not in the imported table, or moved since.")]
    as_planner.post(reverse("distances_remove", args=[world.scenario.pk]))
    assert not ImportedDistances.objects.exists()


def test_the_distances_page_says_when_a_position_is_missing(as_planner, world):
    School.objects.update(lat=None, lon=None)
    assert "no position yet (2)" in as_planner.get(reverse("scenario_distances", args=[world.scenario.pk])).text
