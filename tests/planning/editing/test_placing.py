from django.urls import reverse

from planning.models import AssistantTerms, Plan, PupilTerms
from planning.plans.queries.drafts import later_draft_of
from planning.plans.services.drafts import editing, undo
from planning.plans.services.outdated import outdated
from solver.plan import placements
from tests.world import add_pupil, add_school, change_terms, put_in_force


def look(client, plan, pupil, **query):
    return client.get(reverse("place_pupil", args=[plan.pk, pupil.pk]), query)


def choose(client, page, key=None):
    shown = page.context
    data = {"revision": shown["plan"].revision, "digest": shown["digest"], "placements": key or shown["best"][0].key}
    return client.post(page.request["PATH_INFO"], data, follow=True)


def test_a_pupil_newer_than_the_plan_is_placed_in_a_draft_on_todays_terms(world, as_planner):
    put_in_force(world.hand_plan)
    tess = add_pupil(world.scenario, "P5", "Tess Thys", add_school("S3", "North School", 50.95, 4.42))
    page = look(as_planner, world.hand_plan, tess)
    best = page.context["best"]
    draft = choose(as_planner, page).context["plan"]
    assert (len(best), draft.total_m - world.hand_plan.total_m) == (5, best[0].extra_m)
    assert placements(draft.routes)[str(tess.pk)] == best[0].placements[str(tess.pk)]
    assert (draft.faults, draft.unserved, outdated(draft)) == ((), (), None)
    assert undo(None, draft, draft.revision).routes == world.hand_plan.routes


def test_two_new_pupils_end_up_in_one_draft(world, as_planner):
    put_in_force(world.hand_plan)
    for code in ("P5", "P6"):
        pupil = add_pupil(world.scenario, code, code, world.east)
        choose(as_planner, look(as_planner, later_draft_of(world.hand_plan) or world.hand_plan, pupil))
    assert (Plan.objects.count(), len(placements(later_draft_of(world.hand_plan).routes))) == (2, 6)
    assert "one of its drafts" in look(as_planner, world.hand_plan, pupil).text


def test_why_not_gives_the_rule_or_the_km(world, as_planner):
    AssistantTerms.objects.get(assistant=world.ann).qualifications.clear()
    AssistantTerms.objects.filter(assistant=world.bart).update(hours=[0, 4, 0, 0, 0])
    bart, ann = look(as_planner, world.hand_plan, world.rosa).context["everyone"]
    assert bart.obstacles == ("Bart Baert teaches 5 h on Tuesday but has 4 h.",)
    assert (ann.obstacles, ann.is_present, ann.extra_m) == (
        ("Ann Aerts is not qualified to teach Rosa Raes.",),
        True,
        0,
    )


def test_asking_about_one_assistant_shows_who_would_have_to_shift(world, as_planner):
    AssistantTerms.objects.filter(assistant=world.bart).update(hours=[0, 4, 0, 0, 0])
    (option,) = look(as_planner, world.hand_plan, world.rosa, assistant=world.bart.pk).context["best"]
    assert [(place.pupil, place.assistant) for place in option.places] == [
        ("Rosa Raes", world.bart),
        ("Quinten Quarles", world.ann),
    ]


def test_a_place_chosen_on_terms_that_have_since_changed_is_refused(world, as_planner):
    page = look(as_planner, world.hand_plan, world.rosa)
    PupilTerms.objects.filter(pupil=world.rosa).update(hours=3)
    assert "The scenario has just changed" in choose(as_planner, page).text
    assert Plan.objects.count() == 1


def test_a_place_outside_the_plan_is_refused(world, as_planner):
    answer = choose(as_planner, look(as_planner, world.hand_plan, world.rosa), f"{world.rosa.pk}-{world.bart.pk}-6")
    assert ("That place is not in this plan" in answer.text, Plan.objects.count()) == (True, 1)


def test_a_fixed_start_does_not_follow_a_pupil_to_another_school(world, as_planner):
    with editing(None, world.hand_plan, 0) as draft:
        draft.fixed_starts = {str(world.sam.pk): {"1": "13:00"}, str(world.quinten.pk): {"1": "09:00"}}
    change_terms(PupilTerms.objects.filter(pupil=world.sam), school=world.west)
    draft = choose(as_planner, look(as_planner, draft, world.rosa), f"{world.rosa.pk}-{world.bart.pk}-4").context[
        "plan"
    ]
    assert draft.fixed_starts == {str(world.quinten.pk): {"1": "09:00"}}


def test_a_pupil_who_has_left_gets_a_message(world, as_planner):
    PupilTerms.objects.filter(pupil=world.sam).delete()
    assert look(as_planner, world.hand_plan, world.sam).url == world.hand_plan.get_absolute_url()
