from django.urls import reverse

from planning.models import Diploma, Level, Need
from planning.scenarios.queries import Grid
from tests.world import qualification


def test_a_diploma_is_saved_with_its_pairs(built_ins, as_planner):
    skills = [qualification(level, "autism").skill for level in ("nursery", "primary")]
    as_planner.post(
        reverse("qualification_add", args=["diplomas"]), {"name": "BA", "full_time_hours": 24, "skills": skills}
    )
    assert Grid().summary(pair.skill for pair in Diploma.objects.get().qualifications.all()) == [
        "nursery, primary: autism"
    ]
    assert "nursery, primary: autism" in as_planner.get(reverse("diplomas")).text


def test_a_need_is_added_once_in_any_letter_case(built_ins, as_planner):
    for name in ("type 9", "Type 9", "Autism"):
        as_planner.post(reverse("qualification_add", args=["needs"]), {"name": name})
    assert [need.name for need in Need.objects.all()] == ["hearing", "autism", "language", "type 9"]


def test_a_level_in_use_is_kept(world, as_planner):
    for level in Level.objects.all():
        as_planner.post(reverse("qualification_remove", args=["levels", level.pk]))
    assert [level.name for level in Level.objects.all()] == ["primary"]
