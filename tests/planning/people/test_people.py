import pytest
from django.urls import reverse

from planning.models import (
    Assistant,
    AssistantTerms,
    AuditEntry,
    Diploma,
    Level,
    Need,
    Pupil,
    PupilTerms,
    Scenario,
    School,
)
from planning.scenarios.terms import terms_of
from tests.world import add_pupil, add_school, change_terms, qualification

_CLEO = {"name": "Cleo Claes", "transport": "car", "max_week_hours": ""} | {
    f"hours_{day}": 0 if day else 6 for day in range(5)
}


def _pupil_form(world, **changes):
    level, need = Level.objects.get(name="primary"), Need.objects.get(name="autism")
    form = {"name": "Tuur Thys", "school": world.west.pk, "level": level.pk, "need": need.pk, "visits": 2, "hours": 1}
    return form | changes


def _listed(response):
    return [row.pupil.code for row in response.context["listing"].page]


def test_an_assistant_is_added_with_hours_pairs_and_a_typed_position(world, as_planner):
    skill = qualification("secondary", "language").skill
    form = _CLEO | {"lat": "50.5", "lon": "4.25", "hours_0": 6, "hours_3": 4, "skills": [skill]}
    as_planner.post(reverse("assistant_add", args=[world.scenario.pk]), form)
    terms = AssistantTerms.objects.get(assistant__name="Cleo Claes")
    assert (terms.hours, terms.skills) == ([6, 0, 0, 4, 0], {skill})
    assert (terms.assistant.code, terms.assistant.point, terms.assistant.position_source) == (
        "T003",
        (50.5, 4.25),
        "hand",
    )


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"name": ""}, "name"),
        ({"code": "t1"}, "code"),
        ({"lat": "91"}, "lat"),
        ({"lat": "nan"}, "lat"),
        ({"lon": ""}, "lon"),
        ({"lat": "", "lon": ""}, "postcode"),
        ({"hours_2": "13"}, "hours_2"),
        ({"hours_2": "1.25"}, "hours_2"),
    ],
)
def test_a_wrong_value_gets_an_error_beside_its_field_and_nothing_is_saved(world, as_planner, changes, field):
    form = _CLEO | {"lat": "50.5", "lon": "4.25"} | changes
    response = as_planner.post(reverse("assistant_add", args=[world.scenario.pk]), form)
    assert [*response.context["form"].errors, *response.context["terms_form"].errors] == [field]
    assert f'id="id_{field}_error"' in response.text
    assert Assistant.objects.count() == 2


def test_hours_above_the_diplomas_week_are_saved_with_a_warning(world, as_planner):
    diploma = Diploma.objects.create(name="Master", full_time_hours=10)
    form = _CLEO | {"postcode": "3000", "hours_0": 6, "hours_1": 6, "diploma": diploma.pk}
    response = as_planner.post(reverse("assistant_add", args=[world.scenario.pk]), form, follow=True)
    assert "Cleo Claes has 12 hours, more than the 10 of a full-time week" in response.text
    assert "12 h against 10 h" in as_planner.get(world.scenario.get_absolute_url()).text


def test_a_diplomas_pairs_count_beside_the_assistants_own(world):
    diploma = Diploma.objects.create(name="Master", full_time_hours=22)
    diploma.qualifications.add(qualification("nursery", "language"))
    AssistantTerms.objects.filter(assistant=world.ann).update(diploma=diploma)
    pairs = [("nursery", "language"), ("primary", "autism"), ("primary", "hearing")]
    assert terms_of(world.scenario).problem.assistants[0].skills == {qualification(*pair).skill for pair in pairs}


def test_pins_bars_priority_and_blocked_days_reach_the_solver(world, as_planner):
    School.objects.filter(pk=world.west.pk).update(blocked_days=[2])
    rules = {"blocked_days": [0], "pinned_assistant": world.ann.pk, "barred_assistants": [world.bart.pk]}
    as_planner.post(reverse("pupil_add", args=[world.scenario.pk]), _pupil_form(world, priority="True", **rules))
    pupil = terms_of(world.scenario).problem.pupil_by_id[str(Pupil.objects.get(name="Tuur Thys").pk)]
    assert (pupil.days, pupil.priority) == ((1, 3, 4), True)
    assert (pupil.pinned_ta, pupil.barred_tas) == (str(world.ann.pk), {str(world.bart.pk)})


@pytest.mark.parametrize(("stored", "shown"), [(None, ""), (True, "True"), (False, "False")])
def test_the_pupil_form_shows_the_stored_priority(world, as_planner, stored, shown):
    PupilTerms.objects.update(priority=stored)
    form = as_planner.get(reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk])).context["terms_form"]
    assert f'value="{shown}" selected' in str(form["priority"])


def test_a_pupil_cannot_be_pinned_to_a_barred_assistant(world, as_planner):
    form = _pupil_form(world, pinned_assistant=world.ann.pk, barred_assistants=[world.ann.pk])
    response = as_planner.post(reverse("pupil_add", args=[world.scenario.pk]), form)
    assert list(response.context["terms_form"].errors) == ["pinned_assistant"]


def test_a_change_is_audited_by_field_and_not_by_value(world, as_planner, planner):
    form = _pupil_form(world, first_name="Pia", name="Pauwels", code="P1", hours=2)
    as_planner.post(reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk]), form)
    entry = AuditEntry.objects.first()
    assert (entry.user, entry.action, entry.subject_id) == (planner, "changed", world.pia.pk)
    assert entry.details == {"fields": ["name", "hours"], "scenario": world.scenario.pk}


def test_a_stored_pupil_joins_another_scenario_on_terms_of_its_own(world, as_planner):
    other = Scenario.objects.create(name="2027-28")
    url = as_planner.get(reverse("pupil_add", args=[other.pk]), {"stored": world.pia.pk}).url
    as_planner.post(url, _pupil_form(world, name="Pia Peeters", code="P1", hours=3))
    assert list(world.pia.terms.order_by("pk").values_list("scenario__name", "hours")) == [
        ("2026-27", 1),
        ("2027-28", 3),
    ]


def test_a_removed_pupil_stays_stored_only_while_a_plan_names_her(world, as_planner):
    typo = add_pupil(world.scenario, "P9", "Typo", world.west)
    for pupil in (typo, world.pia):
        as_planner.post(reverse("pupil_remove", args=[world.scenario.pk, pupil.pk]))
    assert list(Pupil.objects.values_list("code", flat=True)) == ["P1", "P2", "P3", "P4"]
    assert world.scenario.pupil_terms.count() == 3


def test_removing_an_assistant_lifts_the_pins_to_her(world, as_planner):
    PupilTerms.objects.update(pinned_assistant=world.ann)
    as_planner.post(reverse("assistant_remove", args=[world.scenario.pk, world.ann.pk]))
    assert set(PupilTerms.objects.values_list("pinned_assistant", flat=True)) == {None}


def test_only_an_unused_school_can_be_removed(world, as_planner):
    unused = add_school("S9", "Closed School", 50.0, 4.0)
    as_planner.post(reverse("school_remove", args=[unused.pk]))
    assert "Pupils go to this school" in as_planner.post(reverse("school_remove", args=[world.west.pk])).text
    change_terms(PupilTerms.objects.all(), school=world.east)
    assert "Stored plans visit" in as_planner.post(reverse("school_remove", args=[world.west.pk])).text
    assert list(School.objects.values_list("code", flat=True)) == ["S1", "S2"]


def test_search_ignores_case_and_accents_and_the_totals_follow_it(world, as_planner):
    add_pupil(world.scenario, "P5", "Émilie Müller", world.east, visits=2, hours=2)
    response = as_planner.post(reverse("pupils", args=[world.scenario.pk]), {"search": "muller EMI"})
    assert _listed(response) == ["P5"]
    assert response.context["totals"] == {"pupils": 1, "week_visits": 2, "week_hours": 4}


def test_a_name_in_the_url_searches_nothing(world, as_planner):
    assert len(_listed(as_planner.get(reverse("pupils", args=[world.scenario.pk]), {"search": "Pia"}))) == 4


@pytest.mark.parametrize(
    ("sort", "codes"),
    [
        ("-pupil__name", ["P4", "P3", "P2", "P1"]),
        ("total_hours", ["P4", "P1", "P2", "P3"]),
        ("?", ["P1", "P2", "P3", "P4"]),
    ],
)
def test_lists_sort_by_their_own_columns_only(world, as_planner, sort, codes):
    assert _listed(as_planner.post(reverse("pupils", args=[world.scenario.pk]), {"sort_by": sort})) == codes


def test_pupils_sort_and_add_up_by_the_hours_that_are_shown(world, as_planner):
    for code, terms in {
        "P1": {"visits": 2, "hours": 2, "split": [2, 0.5]},
        "P2": {"visits": 1, "hours": 3},
        "P3": {"visits": 1, "hours": 4, "every_other_week": True},
        "P4": {"visits": 3, "hours": 0.5},
    }.items():
        PupilTerms.objects.filter(pupil__code=code).update(**terms)
    response = as_planner.post(reverse("pupils", args=[world.scenario.pk]), {"sort_by": "total_hours"})
    assert [row.week_hours for row in response.context["listing"].page] == [1.5, 2, 2.5, 3]
    assert response.context["totals"] == {"pupils": 4, "week_visits": 6.5, "week_hours": 9}


def test_assistants_sort_and_add_up_by_hours(world, as_planner):
    AssistantTerms.objects.filter(assistant=world.bart).update(hours=[10, 0, 0, 0, 2])
    response = as_planner.post(reverse("assistants", args=[world.scenario.pk]), {"sort_by": "total_hours"})
    assert [row.assistant.code for row in response.context["listing"].page] == ["T2", "T1"]
    assert response.context["day_hours"] == [14, 4, 4, 4, 6]
