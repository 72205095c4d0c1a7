"""A planner's own teams come first, and an admin can limit her to them."""

from datetime import date

import pytest
from django.urls import reverse

from planning.models import Meeting, PlanKind, Pupil, School, Team
from planning.people.services import remove_pupil
from planning.plans.services import store_hand_plan, store_plan
from planning.scenarios.queries import listed_for
from planning.timetable.publishing import Concern
from planning.timetable.taking import publish_plan
from tests.pages import open_form
from tests.world import add_pupil, put_in_force, route


@pytest.fixture
def teams(world, planner):
    """The planner's team is East: Bart, with Rosa and Sam."""
    w = world
    w.west_team, w.east_team = Team.objects.create(name="West"), Team.objects.create(name="East")
    for team, assistant, school in ((w.west_team, w.ann, w.west), (w.east_team, w.bart, w.east)):
        team.assistants.add(assistant)
        team.schools.add(school)
    planner.teams.add(w.east_team)
    w.anns = [route(w.ann, 0, w.pia, w.quinten), route(w.ann, 3, w.pia)]
    w.hand_plan = store_hand_plan(None, w.scenario, [*w.anns, route(w.bart, 1, w.rosa, w.sam)])
    return w


@pytest.fixture
def limited(teams, planner):
    planner.is_limited = True
    planner.save()
    return teams


def _lists(w):
    by_plan = (reverse(name, args=[w.hand_plan.pk]) for name in ("rosters", "school_rosters", "pupil_rosters"))
    return [*(reverse(name, args=[w.scenario.pk]) for name in ("assistants", "pupils")), reverse("schools"), *by_plan]


def _teams_listed(client, path):
    return list(dict.fromkeys(row.team_name for row in client.get(path).context["listing"].page))


def test_lists_show_her_own_teams_first(teams, planner, as_planner):
    assert [_teams_listed(as_planner, path) for path in _lists(teams)] == [["East", "West"]] * 6
    planner.teams.set([teams.west_team])
    assert [_teams_listed(as_planner, path) for path in _lists(teams)] == [["West", "East"]] * 6


def test_a_limited_planners_lists_hold_her_teams_alone(limited, as_planner):
    assert [_teams_listed(as_planner, path) for path in _lists(limited)] == [["East"]] * 6


def test_an_institute_without_teams_sees_none_of_it(world, as_admin, planner):
    for path in (*_lists(world), reverse("my_account"), reverse("account_edit", args=[planner.pk])):
        assert "team" not in as_admin.get(path).text.lower().replace('teams/">teams<', ""), path


def test_she_chooses_her_teams_until_an_admin_limits_her(teams, planner, as_planner, as_admin):
    open_form(as_planner, reverse("my_teams")).send(teams=[teams.west_team.pk])
    assert list(planner.teams.all()) == [teams.west_team]
    account = reverse("account_edit", args=[planner.pk])
    assert "Only a planner can be limited" in open_form(as_admin, account).send(is_limited="on", role="admin").text
    assert "Choose the teams" in open_form(as_admin, account).send(is_limited="on", teams=[]).text
    open_form(as_admin, account).send(is_limited="on", teams=[teams.east_team.pk])
    assert as_planner.post(reverse("my_teams"), {"teams": teams.west_team.pk}).status_code == 403
    assert list(planner.teams.all()) == [teams.east_team]
    assert "this page is about the whole institute" in as_planner.get(reverse("import_new")).text


def test_what_she_adds_is_of_her_team(limited, as_planner):
    w = limited
    open_form(as_planner, reverse("school_add")).send(name="New School", postcode="3000")
    assert School.objects.get(name="New School").team == w.east_team
    terms, path = w.sam.terms.get(), reverse("pupil_add", args=[w.scenario.pk])
    for school, count in ((w.west, 0), (w.east, 1)):
        open_form(as_planner, path).send(
            name="Tess", school=school.pk, level=terms.enrolment.level_id, need=terms.need_id
        )
        assert Pupil.objects.filter(name="Tess").count() == count
    typed = {"name": "Talk", "day": 0, "start": "13:30", "end": "14:30", "school": w.east.pk}
    for who in ({"is_for_all": "on"}, {"team": w.west_team.pk}, {"assistants": w.ann.pk}, {"team": w.east_team.pk}):
        as_planner.post(reverse("meeting_add", args=[w.scenario.pk]), typed | who)
    assert [meeting.team for meeting in Meeting.objects.all()] == [w.east_team]


def test_she_makes_a_plan_for_her_own_teams_alone(limited, as_planner):
    w, path = limited, reverse("make_plan", args=[limited.scenario.pk])
    assert as_planner.post(path, {"teams": w.west_team.pk}).context["run_form"].has_error("teams")
    as_planner.post(path, {"seconds": 0.1})
    assert w.scenario.runs.get(kind="plan").options["teams"] == [w.east_team.pk]


def test_an_older_plan_does_not_take_out_another_teams_new_pupil(limited, planner):
    w = limited
    put_in_force(w.hand_plan)
    new = add_pupil(w.scenario, "P5", "Tess Thijs", w.west)
    put_in_force(store_hand_plan(None, w.scenario, [*w.hand_plan.routes, route(w.ann, 2, new)]))
    older = store_plan(w.scenario, w.hand_plan.snapshot, [route(w.bart, 2, w.rosa, w.sam)], PlanKind.SOLVED)
    published = publish_plan(planner, older, date(2026, 11, 23), Concern.values)
    assert published.after.keys() == {str(w.rosa.pk), str(w.sam.pk)}
    assert new.slots.get().last_day == date.max


def test_a_pupil_who_was_removed_stays_his_teams(limited, planner):
    put_in_force(limited.hand_plan)
    for pupil in (limited.sam, limited.pia):
        remove_pupil(None, pupil.terms.get())
    assert set(listed_for(planner, Pupil)) == {limited.rosa, limited.sam}
