"""Whose a pupil or a meeting is, after a change of school or team."""

from datetime import date, time

import pytest
from django.urls import reverse

from planning.models import Assistant, Meeting, Pupil, School, Team
from planning.people.services import remove_pupil
from planning.scenarios.limits import TeamLimit
from planning.studies.copies import copy_scenario
from tests.pages import open_form


@pytest.fixture
def teams(running, planner):
    """The planner is limited to West, which has Ann and the school of Pia and Quinten."""
    w = running
    w.west_team, w.east_team = (Team.objects.create(name=name) for name in ("West", "East"))
    for team, school, assistant in ((w.west_team, w.west, w.ann), (w.east_team, w.east, w.bart)):
        School.objects.filter(pk=school.pk).update(team=team)
        Assistant.objects.filter(pk=assistant.pk).update(team=team)
    planner.is_limited = True
    planner.save()
    planner.teams.set([w.west_team])
    return w


def teams_of(w, pupil):
    return [team.name for team in (w.west_team, w.east_team) if pupil.pk in TeamLimit({team.pk}).ids(Pupil)]


@pytest.mark.parametrize(("day", "expected"), [(2, ["West", "East"]), (1, ["East"])])
def test_a_pupil_is_of_both_teams_until_he_moves_whatever_a_what_if_says(teams, day, expected):
    copy_scenario(None, teams.scenario, "What if", 2, None)
    teams.scenario.enrolments.filter(pupil=teams.pia).update(next_school=teams.east, moves_on=date(2027, 2, day))
    assert teams_of(teams, teams.pia) == expected


def test_a_removed_pupil_stays_hers_so_that_his_parents_can_be_told(teams):
    remove_pupil(None, teams.pia.terms.get())
    assert teams_of(teams, teams.pia) == ["West"]


def test_the_old_planner_keeps_only_his_past_at_her_schools(teams, as_planner):
    w = teams
    w.pia.enrolments.update(next_school=w.east, moves_on=date(2027, 2, 1))
    assert as_planner.get(reverse("pupil_edit", args=[w.scenario.pk, w.pia.pk])).status_code == 403
    assert "Pia" not in as_planner.get(reverse("pupils", args=[w.scenario.pk])).text
    page = as_planner.post(reverse("search"), {"find": "Pia"}, follow=True)
    assert [visit.day.day for visit in page.context["page"]] == [28, 25, 21, 18, 14, 11]
    assert ("Pia Peeters" in page.text, "East School" in page.text) == (True, False)
    assert as_planner.get(reverse("profile", args=["pupils", w.rosa.pk])).status_code == 404


def test_she_can_take_an_assistant_who_changed_team_out_of_her_meeting(teams, as_planner):
    w = teams
    meeting = w.scenario.meetings.create(name="Staff", day=4, start=time(9), end=time(10), school=w.west)
    meeting.assistants.set([w.ann, w.bart])
    open_form(as_planner, reverse("meeting_edit", args=[w.scenario.pk, meeting.pk])).send(assistants=[w.ann.pk])
    assert list(Meeting.objects.get().assistants.all()) == [w.ann]
