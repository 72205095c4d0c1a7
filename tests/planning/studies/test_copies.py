from datetime import date

import pytest
from django.urls import reverse

from planning.models import Need, Scenario
from planning.plans.current import current_plan_of
from planning.plans.queries import hand_plan_of
from planning.scenarios.snapshots import present_of
from planning.studies.copies import copy_scenario
from planning.studies.forms import CopyForm
from tests.pages import forms_in
from tests.planning.studies.pages import text_of
from tests.world import change_terms, put_in_force


def weeks(scenario):
    return list(scenario.pupil_terms.order_by("pupil__code").values_list("visits", "hours"))


def test_a_copy_has_the_same_terms_and_its_own_hand_made_plan(world):
    terms = world.scenario.pupil_terms
    change_terms(terms.filter(pupil=world.pia), pinned_assistant=world.ann, blocked_days=[2], priority=True)
    terms.get(pupil=world.sam).barred_assistants.add(world.ann)
    world.scenario.assistant_terms.update(max_week_km=300)
    digest = present_of(world.scenario).digest
    copy = copy_scenario(None, world.scenario, "Copy", 2, None)
    assert present_of(copy).digest == present_of(world.scenario).digest == digest
    assert hand_plan_of(copy) != world.hand_plan
    assert hand_plan_of(copy).routes == world.hand_plan.routes


def test_next_year_starts_from_the_published_plan(as_planner, world, best_plan):
    put_in_force(best_plan)
    as_planner.post(reverse("next_year", args=[world.scenario.pk]), {"name": "2027-28", "min_day_gap": 2})
    next_year = Scenario.objects.get(name="2027-28")
    assert (current_plan_of(next_year), hand_plan_of(next_year)) == (best_plan, None)


@pytest.mark.parametrize(
    ("name", "following"),
    [("2026-27", "2027-28"), ("Year 2026/2027", "Year 2027/2028"), ("2026", "2027"), ("North", "North, next year")],
)
def test_next_year_suggests_its_name_and_end(db, name, following):
    form = CopyForm(Scenario(name=name, ends_on=date(2028, 2, 29)), is_next_year=True)
    assert (form.initial["name"], form.initial["ends_on"]) == (following, date(2029, 6, 30))


def test_a_name_that_is_taken_is_refused(as_planner, world):
    response = as_planner.post(
        reverse("scenario_copy", args=[world.scenario.pk]), {"name": "2026-27", "min_day_gap": 1}
    )
    assert list(response.context["form"].errors) == ["name"]
    assert Scenario.objects.count() == 1


def test_many_pupils_change_only_after_a_preview_and_only_in_the_copy(as_planner, world):
    before = weeks(world.scenario)
    url = as_planner.post(reverse("scenario_copy", args=[world.scenario.pk]), {"name": "Copy", "min_day_gap": 1}).url
    copy, form = Scenario.objects.get(name="Copy"), {"visits": 1, "hours": 2, "new_visits": 2, "new_hours": 1}
    assert "Change 2 pupils in Copy?" in text_of(as_planner.post(url, form))
    assert weeks(copy) == before
    forms_in(as_planner.post(url, form))[0].send(confirmed="")
    assert (copy.min_day_gap, weeks(copy)) == (1, [(2, 1), (2, 1), (2, 1), (1, 1)])
    assert weeks(world.scenario) == before


def test_the_preview_warns_of_visits_that_fit_in_no_week(as_planner, world):
    form = {"need": Need.objects.get(name="hearing").pk, "new_visits": 4}
    text = text_of(as_planner.post(reverse("change_pupils", args=[world.scenario.pk]), form))
    assert "they need 3 h a week now, and 12 h after the change" in text
    assert "do not fit in a week with a day gap of 2" in text


@pytest.mark.parametrize(
    ("form", "error"),
    [({"visits": 1}, "at least one thing"), ({"visits": 5, "new_hours": 1}, "No pupil"), ({"new_hours": 0}, "valid")],
)
def test_a_change_that_cannot_be_made_says_why(as_planner, world, form, error):
    before = weeks(world.scenario)
    assert error in text_of(
        as_planner.post(reverse("change_pupils", args=[world.scenario.pk]), form | {"confirmed": ""})
    )
    assert weeks(world.scenario) == before
