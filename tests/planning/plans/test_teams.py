"""Plans stay within teams."""

from datetime import date

import pytest
from django.urls import reverse

from planning.models import Team
from planning.plans.differences import outdated
from planning.plans.faults import describe_faults
from planning.plans.services import store_hand_plan
from planning.scenarios.names import Names
from planning.tasks import perform_run
from planning.timetable.changes import Desk
from planning.timetable.improve import queue_revision
from solver.plan import placements
from tests.pages import open_form, text_of
from tests.planning.plans.test_timetable import at, solved
from tests.world import add_support, put_in_force, qualification, with_clock


@pytest.fixture
def teams(world):
    """Each assistant is in the team of the school that is far from her home."""
    w = with_clock(world)
    w.north, w.south = (Team.objects.create(name=name) for name in ("North", "South"))
    for team, assistant, school in ((w.north, w.ann, w.east), (w.south, w.bart, w.west)):
        team.assistants.add(assistant)
        team.schools.add(school)
    return w


def pupils_of(plan, assistant):
    return {int(id_) for id_, place in placements(plan.routes).items() if place.assistant == str(assistant.pk)}


def test_a_plan_stays_within_teams_unless_an_assistant_is_fixed_or_the_scenario_crosses_them(teams, as_planner):
    w = teams
    assert outdated(w.hand_plan) == ["Plans now stay within teams."]
    assert pupils_of(solved(w.scenario), w.ann) == {w.rosa.pk, w.sam.pk}
    w.pia.terms.update(pinned_assistant=w.ann)
    assert pupils_of(solved(w.scenario), w.ann) == {w.pia.pk, w.rosa.pk, w.sam.pk}
    open_form(as_planner, reverse("scenario_edit", args=[w.scenario.pk])).send(crosses_teams="on")
    w.scenario.refresh_from_db()
    assert pupils_of(solved(w.scenario), w.ann) == {w.pia.pk, w.quinten.pk}


def test_crossing_teams_is_worded_as_such(teams, as_planner):
    w = teams
    plan = store_hand_plan(None, w.scenario, w.hand_plan.routes)
    assert describe_faults(plan, Names()) == [
        "Ann Aerts is in another team than the school of Pia Peeters.",
        "Bart Baert is in another team than the school of Sam Smets.",
    ]
    w.south.schools.add(w.east)
    assert outdated(plan) == ["The team of East School has changed."]
    w.bart.terms.get().qualifications.set([qualification("primary", "autism")])
    assert "Nobody in the school’s team may teach primary/hearing" in text_of(
        as_planner.get(w.scenario.get_absolute_url())
    )


def test_planning_one_team_leaves_the_others_weeks_as_they_are(teams, planner):
    w = teams
    add_support(
        w.scenario, w.pia, "hearing", pinned_assistant=w.ann, blocked_days=[1, 2, 3, 4], not_during=[[0, 660, 945]]
    )
    w.south.schools.add(w.east)
    w.north.schools.add(w.west)
    his = [at(w.bart, 0, (w.pia, 8, 30)), at(w.bart, 1, (w.sam, 14, 0)), at(w.bart, 3, (w.pia, 9, 0))]
    hand = store_hand_plan(None, w.scenario, his)
    planner.teams.add(w.north)
    plan = solved(w.scenario, teams=[w.north.pk])
    assert [route for route in plan.routes if route.assistant == str(w.bart.pk)] == his
    assert ([entry.pupil for entry in plan.unserved], plan.faults) == ([str(w.rosa.pk)], hand.faults)
    put_in_force(hand)
    perform_run(queue_revision(planner, w.scenario, date(2026, 11, 16), iterations=1000).pk)
    layout = Desk(planner, w.scenario).layout
    assert [route for route in layout.routes if route.assistant == str(w.bart.pk)] == his
    assert (str(w.rosa.pk) in layout.visited, str(w.quinten.pk) in layout.visited, tuple(layout.faults)) == (
        False,
        True,
        hand.faults,
    )


def test_an_admin_adds_a_team_which_then_shows_in_the_forms(world, as_admin):
    url = reverse("school_edit", args=[world.west.pk])
    assert "team" not in open_form(as_admin, url).values
    as_admin.post(reverse("team_add"), {"name": "North"})
    assert "There is a team with this name" in as_admin.post(reverse("team_add"), {"name": "north"}).text
    team = Team.objects.get()
    open_form(as_admin, url).send(team=team.pk)
    assert team.schools.get() == world.west
    as_admin.post(reverse("team_remove", args=[team.pk]))
    world.west.refresh_from_db()
    assert world.west.team is None
