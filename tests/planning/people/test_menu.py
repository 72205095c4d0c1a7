import re
from datetime import date

import pytest
from django.urls import reverse
from django.utils.html import strip_tags

from planning.studies.copies import copy_scenario


def entries(page):
    return re.findall(r">([^<]+)</a>", re.search(r'<nav aria-label="Main">.*?</nav>', page.text, re.DOTALL)[0])


def test_a_planner_has_five_entries_and_an_admin_six(running, as_planner, as_admin):
    five = ["Today", "Timetable", "People", "Hours and km", "Savings"]
    assert [entries(client.get(reverse("schools"))) for client in (as_planner, as_admin)] == [five, [*five, "Manage"]]


def test_the_switch_changes_the_year_and_offers_no_what_if(running, as_planner):
    what_if = copy_scenario(None, running.scenario, "What if", 2, None)
    coming = copy_scenario(None, running.scenario, "2027-28", 2, date(2028, 6, 30), is_next_year=True)
    menu = as_planner.get(reverse("pupils", args=[what_if.pk])).context["menu"]
    assert (menu.years, menu.year, menu.section) == ([coming, running.scenario], running.scenario, "savings")
    assert menu.links["timetable"] == reverse("timetable", args=[running.scenario.pk])
    answer = as_planner.post(reverse("year_switch"), {"year": coming.pk, "section": "people"})
    assert answer.url == reverse("pupils", args=[coming.pk])
    assert as_planner.get(reverse("schools")).context["menu"].year == coming


def test_without_a_year_the_menu_leads_to_import_or_entry(built_ins, as_planner):
    page = as_planner.get(as_planner.get(reverse("schools")).context["menu"].links["people"])
    assert [reverse(name) in page.text for name in ("import_new", "scenario_add")] == [True, True]


@pytest.mark.parametrize(
    "route", ["pupils", "pupil_add", "assistants", "assistant_add", "classes", "meetings", "scenario_edit", "next_year"]
)
def test_the_pages_of_people_speak_the_planners_language(running, as_planner, route):
    page = as_planner.get(reverse(route, args=[running.scenario.pk]))
    assert page.context["menu"].section == "people"
    assert re.findall(r"(?i)\b(?:scenario|run|draft|version)s?\b", strip_tags(page.text)) == []


def test_the_best_places_of_a_pupil_belong_to_the_timetable(running, as_planner):
    page = as_planner.get(reverse("place_new_pupil", args=[running.scenario.pk, running.pia.pk]))
    assert page.context["menu"].section == "timetable"


def test_next_years_button_says_what_it_does(running, as_planner):
    page = as_planner.get(reverse("next_year", args=[running.scenario.pk]))
    assert '<button class="primary">Start next school year</button>' in page.text


def test_the_list_of_years_counts_no_pupil_who_only_waits(world, as_planner):
    world.pia.terms.update(waiting_since=date(2026, 10, 1))
    assert [year.pupil_count for year in as_planner.get(reverse("scenarios")).context["listing"].page] == [3]
