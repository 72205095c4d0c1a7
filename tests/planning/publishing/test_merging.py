import pytest
from django.urls import reverse

from planning.models import PlanKind, Publication, Team
from planning.plans.queries.merging import merge_for
from planning.plans.services.drafts import derive_draft
from planning.plans.services.plans import store_plan
from planning.publishing.services.publishing import publish
from planning.scenarios.services.snapshots import freeze
from tests.pages import forms_in, text_of
from tests.planning.publishing.test_publishing import day, refusal, with_sam_on
from tests.world import add_assistant, add_pupil, route


@pytest.fixture
def w(world):
    world.cleo = add_assistant(world.scenario, "T3", "Cleo Claes", 50.9, 4.5)
    publish(None, world.hand_plan, day(-30), accept=["out_of_date"])
    world.anns, world.barts = world.hand_plan.routes[:2], world.hand_plan.routes[2:]
    return world


def draft(w, *routes, **fields):
    return derive_draft(w.hand_plan, freeze(w.scenario), routes, **fields)


def in_force():
    return Publication.objects.first().plan


def test_two_coordinators_publish_in_turn_and_nothing_is_lost(w, as_planner):
    mine = with_sam_on(w, 4)
    tom = add_pupil(w.scenario, "P5", "Tom Tuts", w.west)
    agreed = {str(tom.pk): {"2": "10:00"}}
    # A start after his Wednesday would cost Tom that week's visit, and the page would name him for that.
    to_monday = 7 - day(0).weekday()
    publish(None, draft(w, *w.anns, route(w.ann, 2, tom), *w.barts, fixed_starts=agreed), day(to_monday))

    page = as_planner.get(reverse("publish", args=[mine.pk]), {"starts_on": day(to_monday + 1)})
    assert "nothing to choose" in page.text
    checked = as_planner.get(forms_in(page)[0].send(combine=1).url)
    assert "Sam Smets moves from Tuesday to Friday." in checked.text
    assert "Tom" not in checked.text
    forms_in(checked)[0].send()
    assert {route(w.ann, 2, tom), route(w.bart, 4, w.sam)} <= set(in_force().routes)
    assert (in_force().fixed_starts, in_force().unserved, in_force().faults) == (agreed, (), ())


def test_a_script_that_publishes_an_older_draft_keeps_the_colleagues_changes_too(w):
    mine = with_sam_on(w, 4)
    publish(None, draft(w, route(w.ann, 0, w.pia, w.rosa), route(w.ann, 4, w.pia), *w.barts), day(1))
    publish(None, mine, day(2))
    assert {route(w.ann, 4, w.pia), route(w.bart, 4, w.sam)} <= set(in_force().routes)


@pytest.mark.parametrize(("side", "weekday"), [("mine", 3), ("theirs", 4)])
def test_she_chooses_only_where_both_changed_an_assistant(w, as_planner, side, weekday):
    sam = [route(w.bart, 1, w.quinten), route(w.bart, 3, w.sam)]
    mine = draft(w, route(w.ann, 0, w.pia, w.rosa), route(w.ann, 4, w.pia), *sam)
    publish(None, with_sam_on(w, 4), day(1), accept=["out_of_date"])
    page = as_planner.get(reverse("publish", args=[mine.pk]), {"starts_on": day(2)})
    assert [question.assistants for question in page.context["questions"]] == [[w.bart]]
    assert "Sam Smets moves from Tuesday to Thursday." in text_of(page)
    combined = as_planner.get(forms_in(page)[0].send(combine=1, **{f"side-{w.bart.pk}": side}).url).context["plan"]
    assert {route(w.ann, 4, w.pia), route(w.bart, weekday, w.sam)} <= set(combined.routes)
    assert combined.faults == ()


def test_a_pupil_whom_both_gave_to_another_assistant_is_a_clash_and_ends_with_one(w):
    mine, hers = (draft(w, *w.anns, route(w.bart, 1, w.quinten), route(to, 2, w.sam)) for to in (w.cleo, w.ann))
    publish(None, hers, day(1))
    assert merge_for(mine).clashes == [[str(each.pk) for each in (w.ann, w.bart, w.cleo)]]
    assert refusal(mine, day(2)) == ["missed_version"]
    publish(None, mine, day(2), accept=["missed_version"])
    assert [each for each in in_force().routes if str(w.sam.pk) in each.pupils] == [route(w.cleo, 2, w.sam)]


def test_two_teams_first_plans_add_up(world):
    Team.objects.create(name="West")
    snapshot, routes = world.hand_plan.snapshot, world.hand_plan.routes
    anns, barts = (store_plan(world.scenario, snapshot, part, PlanKind.SOLVED) for part in (routes[:2], routes[2:]))
    publish(None, anns, day(1))
    publish(None, barts, day(2))
    assert in_force().routes == routes
