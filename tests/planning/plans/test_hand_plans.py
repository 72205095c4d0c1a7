from django.urls import reverse

from planning.models import Plan, Pupil
from tests.world import route


def open_week(client, world, assistant):
    return client.get(reverse("hand_week", args=[world.scenario.pk, assistant.pk]))


def save(client, page, lines):
    return client.post(page.request["PATH_INFO"], {"seen": page.context["form"].seen_now} | lines, follow=True)


def test_a_week_typed_by_name_or_code_is_costed_and_its_broken_rules_are_listed(world, as_planner):
    world.hand_plan.delete()
    lines = {"day-0-0": "p3", "day-0-2": " pia  PEETERS", "day-1-0": "Pia Peeters (P1)"}
    page = save(as_planner, open_week(as_planner, world, world.ann), lines)
    assert Plan.objects.get().routes == (route(world.ann, 0, world.rosa, world.pia), route(world.ann, 1, world.pia))
    assert page.context["faults"] == ["The visits to Pia Peeters are too close: a day gap of 1 instead of 2."]
    assert page.context["missing"] == ["Quinten Quarles", "Sam Smets"]


def test_saving_a_week_as_it_is_shown_changes_nothing(world, as_planner):
    page = open_week(as_planner, world, world.ann)
    lines = {line.name: line.value() for _, day in page.context["form"].days for line in day}
    assert save(as_planner, page, lines | {"next": ""}).context["assistant"] == world.bart
    assert (Plan.objects.get().routes, Plan.objects.get().revision) == (world.hand_plan.routes, 0)


def test_an_unknown_or_shared_name_is_marked_and_nothing_is_saved(world, as_planner):
    Pupil.objects.filter(pk=world.sam.pk).update(name="Rosa Raes")
    page = save(as_planner, open_week(as_planner, world, world.ann), {"day-0-0": "Nobody", "day-1-0": "Rosa Raes"})
    errors = page.context["form"].errors.as_data()
    assert {name: errors[name][0].code for name in errors} == {"day-0-0": "unknown", "day-1-0": "ambiguous"}
    assert Plan.objects.get().routes == world.hand_plan.routes


def test_two_planners_can_enter_different_weeks_but_not_the_same_one_unawares(world, as_planner, as_admin):
    anns, barts = open_week(as_planner, world, world.ann), open_week(as_planner, world, world.bart)
    save(as_admin, open_week(as_admin, world, world.bart), {"day-4-0": "P4"})
    save(as_planner, anns, {"day-2-0": "P3"})
    warned = save(as_planner, barts, {"day-3-0": "P4"})
    assert "Someone changed this week" in warned.text
    assert Plan.objects.get().routes == (route(world.ann, 2, world.rosa), route(world.bart, 4, world.sam))
    save(as_planner, warned, {"day-3-0": "P4"})
    assert route(world.bart, 3, world.sam) in Plan.objects.get().routes
