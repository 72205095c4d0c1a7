from django.urls import reverse

from planning.models import Assistant, AssistantTerms, Pupil, PupilTerms, Scenario, Snapshot
from planning.plans.unserved import foreseen_problems
from planning.scenarios.names import Names
from planning.scenarios.queries import Capacity
from planning.scenarios.terms import terms_of
from tests.world import add_assistant, add_pupil, change_terms, put_in_force


def _foreseen(world):
    found = foreseen_problems(terms_of(world.scenario).problem, Names())
    return [(sentence, [pupil.code for pupil in pupils]) for sentence, pupils in found]


def test_a_new_scenario_has_a_day_gap_of_two_and_says_what_to_do(as_planner):
    form = as_planner.get(reverse("scenario_add")).context["form"]
    response = as_planner.post(
        reverse("scenario_add"), {"name": "New", "min_day_gap": form["min_day_gap"].value()}, follow=True
    )
    assert Scenario.objects.get().min_day_gap == 2
    assert "A plan needs assistants and pupils" in response.text


def test_the_page_sets_hours_needed_against_hours_available(world, as_planner):
    add_pupil(world.scenario, "P5", "Tuur Thys", world.west, level="secondary", hours=2)
    context = as_planner.get(world.scenario.get_absolute_url()).context
    assert context["total"] == Capacity("", 5, 2, 9, 40)
    assert context["by_skill"] == [
        Capacity("primary/hearing", 2, 2, 3, 40),
        Capacity("primary/autism", 2, 2, 4, 40),
        Capacity("secondary/autism", 1, 0, 2, 0),
    ]


def test_a_shortage_says_how_many_hours_would_help(world):
    for code in ("T3", "T4"):
        add_assistant(world.scenario, code, code, 50.9, 4.5, hours=(5, 0, 0, 0, 0), needs=("language",))
    for number in range(7):
        add_pupil(world.scenario, f"L{number}", "Lou", world.west, need="language", hours=2)
    sentence = (
        "Primary/language needs 14 hours; its 2 qualified assistants have 10. Add at least 4 h for primary/language. "
        "More hours would help for: T3, T4."
    )
    assert _foreseen(world) == [(sentence, [])]


def test_each_pupil_whom_no_plan_can_serve_gets_the_cause(world):
    add_pupil(world.scenario, "P5", "Tuur Thys", world.west, level="secondary")
    change_terms(PupilTerms.objects.filter(pupil=world.pia), blocked_days=[2, 3, 4])
    PupilTerms.objects.filter(pupil=world.quinten).update(hours=5)
    world.rosa.terms.get().barred_assistants.set([world.ann, world.bart])
    PupilTerms.objects.filter(pupil=world.sam).update(pinned_assistant=world.bart)
    world.sam.terms.get().barred_assistants.set([world.bart])
    assert [(sentence.split(". ")[0], codes) for sentence, codes in _foreseen(world)] == [
        ("2 visits with a day gap of 2 do not fit in the days allowed", ["P1"]),
        ("No allowed assistant has 5 h on a day that suits the pupil", ["P2"]),
        ("Every assistant who is qualified for primary/autism is barred", ["P3"]),
        ("The fixed assistant, Bart Baert, may not teach this pupil", ["P4"]),
        ("No assistant is qualified for secondary/autism", ["P5"]),
    ]


def test_removing_a_scenario_leaves_only_people_who_are_needed_elsewhere(world, as_planner):
    AssistantTerms.objects.create(scenario=Scenario.objects.create(name="Other"), assistant=world.ann)
    as_planner.post(reverse("scenario_remove", args=[world.scenario.pk]))
    assert (list(Assistant.objects.all()), Pupil.objects.count(), Snapshot.objects.count()) == ([world.ann], 0, 0)


def test_a_scenario_with_a_published_plan_is_kept(world, as_planner):
    put_in_force(world.hand_plan)
    assert "has a timetable" in as_planner.post(reverse("scenario_remove", args=[world.scenario.pk])).text
    assert Pupil.objects.count() == 4


def test_each_role_lands_on_its_own_page(world, as_planner, as_assistant):
    assert as_planner.get("/").url == world.scenario.get_absolute_url()
    assert as_assistant.get("/").url == reverse("my_week")
