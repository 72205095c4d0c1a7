import json

import pytest
from django.urls import reverse

from planning.formats.numbers import km
from planning.models import AuditEntry, GeocoderSettings, Level, Need, Plan, Run, RunStatus, Scenario
from planning.plans.queries import listed_plans
from planning.runs.jobs import Job
from planning.studies.queries import Question
from planning.studies.services import read_study
from tests.planning.geo.servers import Reply
from tests.planning.studies.pages import text_of
from tests.world import add_pupil, put_in_force


def ask_url(world, question):
    return reverse("ask", args=[world.scenario.pk, question])


def hire_form(**fields):
    taught = {"levels": Level.objects.values_list("pk", flat=True), "needs": Need.objects.values_list("pk", flat=True)}
    return {"hours_0": 4, "hours_3": 4, "seconds": 1, **taught, **fields}


def test_the_curve_runs_from_no_moves_to_the_shortest_plan(as_planner, world, best_plan, answer):
    run = answer(Question.CURVE)
    points = read_study(run).answers
    assert [point.figures.moves for point in points] == [0, 1, 2]
    assert (points[0].figures.total_m, points[-1].figures.total_m) == (world.hand_plan.total_m, best_plan.total_m)
    assert list(listed_plans(world.scenario)) == [best_plan, world.hand_plan]
    assert f"2 pupils no limit {km(best_plan.total_m)}" in text_of(as_planner.get(run.get_absolute_url()))
    assert "Rosa Raes East School Ann Aerts T1 · Mon Bart Baert" in text_of(as_planner.get(points[-1].url))


def test_pupils_of_a_kept_need_do_not_move(world, answer):
    run = answer(Question.CURVE, keep_needs=[Need.objects.get(name="autism").pk, Need.objects.get(name="hearing").pk])
    assert [point.figures.moves for point in read_study(run).answers] == [0]


def test_moves_count_from_the_published_plan_unless_the_planner_chooses(as_planner, world, best_plan):
    put_in_force(best_plan)
    for form, plan in (({}, best_plan), ({"since": world.hand_plan.pk}, world.hand_plan)):
        as_planner.post(ask_url(world, "curve"), form | {"seconds": 1})
        assert read_study(Run.objects.first()).current_plan == plan


def test_points_that_leave_pupils_out_are_not_drawn_and_are_no_saving(as_planner, world, answer):
    world.scenario.pupil_terms.filter(pupil=world.rosa).update(pinned_assistant=world.bart)
    response = as_planner.get(answer(Question.CURVE).get_absolute_url())
    assert [(step.point.is_short, step.saving is None) for step in response.context["steps"]][:2] == [
        (True, True),
        (False, False),
    ]
    assert "the first to serve as many hours as possible gives 1 pupil another assistant" in text_of(response)
    assert "0 pupils change" not in response.context["chart"]


def test_a_stopped_study_keeps_what_it_has(as_planner, answer, monkeypatch):
    monkeypatch.setattr(Job, "should_stop", lambda job: "rows" in job.run.result)
    run = answer(Question.CURVE)
    assert (run.status, len(read_study(run).answers)) == (RunStatus.DONE, 1)
    assert "This was stopped early" in text_of(as_planner.get(run.get_absolute_url()))
    assert as_planner.get(reverse("report_pdf", args=[run.pk])).status_code == 200


def test_a_running_study_is_sent_again_only_when_it_has_more(as_planner, answer):
    run = answer(Question.CURVE)
    Run.objects.update(status=RunStatus.RUNNING)
    seen = as_planner.get(run.get_absolute_url()).context["revision"]
    assert as_planner.get(run.get_absolute_url(), {"seen": seen}).status_code == 204
    Run.objects.update(result=run.result | {"revision": 99})
    assert as_planner.get(run.get_absolute_url(), {"seen": seen}).status_code == 200


def test_a_study_says_when_its_scenario_has_changed(as_planner, world, answer):
    url = answer(Question.CURVE).get_absolute_url()
    assert "changed since this" not in text_of(as_planner.get(url))
    add_pupil(world.scenario, "P9", "New", world.west)
    assert "changed since this" in text_of(as_planner.get(url))
    assert "changed since this" in text_of(as_planner.get(reverse("questions", args=[world.scenario.pk])))


def test_removing_a_study_leaves_the_plans_that_were_kept_or_published(as_planner, world, answer):
    run = answer(Question.CURVE)
    dropped, kept, published = (point.plan_id for point in read_study(run).answers)
    as_planner.post(reverse("plan_keep", args=[kept]))
    put_in_force(Plan.objects.get(pk=published))
    as_planner.post(reverse("study_remove", args=[run.pk]))
    assert set(Plan.objects.values_list("pk", flat=True)) == {world.hand_plan.pk, kept, published} - {dropped}
    assert not Run.objects.exists()


@pytest.mark.parametrize("question", [Question.CURVE, Question.FAIRNESS, Question.STAFFING, Question.ALTERNATIVES])
def test_an_answer_outlives_its_plans(as_planner, answer, question):
    run = answer(question, margin=0.05)
    Plan.objects.all().delete()
    assert "/plans/" not in as_planner.get(run.get_absolute_url()).content.decode()


def test_fairness_names_the_ceiling_that_leaves_a_pupil_unserved(as_planner, world):
    world.scenario.pupil_terms.filter(pupil=world.sam).update(pinned_assistant=world.bart)
    form = {"assistant": world.bart.pk, "ceiling_km": 1, "seconds": 1}
    text = text_of(as_planner.post(ask_url(world, "fairness"), form, follow=True))
    assert "“At most 1 km for Bart Baert” leaves 1 h a week unserved." in text
    assert "The ceiling of 1.0 km for Bart Baert is in the way. A ceiling of 5 km is enough." in text
    assert "Nobody drives over 5% more than now" in text


def test_staffing_asks_for_the_hours_that_are_short(as_planner, world, answer):
    add_pupil(world.scenario, "P9", "New", world.west, level="secondary", visits=2, hours=2)
    text = text_of(as_planner.get(answer(Question.STAFFING).get_absolute_url()))
    assert "4 more hours of secondary/autism, on two days at least 2 days apart (Monday 2 h, Wednesday 2 h)." in text
    assert "every pupil is then served" in text
    assert "Smallest team found 1 of 2" in text


def test_alternatives_sort_by_any_column(as_planner, answer):
    url = answer(Question.ALTERNATIVES, margin=10).get_absolute_url()
    for sort in ("total_m", "-total_m", "moves", "-spread_m_per_hour", "longest_day_m", "assistants_per_school"):
        answers = as_planner.get(url, {"sort": sort}).context["answers"]
        values = [getattr(one.figures, sort.removeprefix("-")) for one in answers]
        assert len(values) > 1
        assert values == sorted(values, reverse=sort.startswith("-"))
    assert as_planner.get(url, {"sort": "__class__"}).context["sort"] == "total_m"


def test_a_hire_is_tried_without_storing_her_street(as_planner, world, scripted_server, caplog):
    address = {"house_number": "7", "road": "Geheimstraat"}
    found = [{"lat": "50.93004", "lon": "4.43004", "display_name": "x", "address": address}]
    scripted_server.answer = lambda request: Reply(json.dumps(found), 200)
    GeocoderSettings.objects.create(pk=1, service="nominatim", url=scripted_server.url)
    response = as_planner.post(ask_url(world, "hire"), hire_form(street="Geheimstraat 7", postcode="1800"), follow=True)
    run = Run.objects.get()
    assert run.options["hire"]["position"] == [50.93, 4.43]
    assert "Her pupils 2 0 km, 4 h" in text_of(response)
    assert "Geheim" not in str([run.options, run.result, list(AuditEntry.objects.values()), caplog.text])
    assert world.scenario.assistant_terms.count() == 2


def test_a_hire_with_only_a_postcode_lives_at_its_centre(as_planner, world):
    text = text_of(as_planner.post(ask_url(world, "hire"), hire_form(postcode="9000"), follow=True))
    assert "She would not help" in text
    assert "1 position is approximate" in text


@pytest.mark.parametrize(
    ("question", "fields", "error"),
    [
        ("hire", {"postcode": ""}, "Give a Belgian postcode"),
        ("hire", {"lat": "50"}, "Give both a latitude and a longitude"),
        ("hire", {"lat": "nan", "lon": "4"}, "Enter a number"),
        ("hire", {"postcode": "1800", "hours_0": 0, "hours_3": 0}, "Give her some hours"),
        ("fairness", {"ceiling_km": 5}, "A ceiling needs both"),
        ("alternatives", {"margin": 0}, "greater than or equal to 1"),
    ],
)
def test_bad_options_are_named_and_start_nothing(as_planner, world, question, fields, error):
    assert error in text_of(as_planner.post(ask_url(world, question), hire_form(**fields)))
    assert not Run.objects.exists()


def test_only_the_curve_needs_a_current_plan(as_planner, world, answer):
    world.hand_plan.delete()
    assert "Enter the hand-made plan or publish" in text_of(as_planner.post(ask_url(world, "curve")))
    for question in (Question.FAIRNESS, Question.STAFFING, Question.ALTERNATIVES):
        assert "“Now”" not in text_of(as_planner.get(answer(question, margin=0.05).get_absolute_url()))


def test_an_empty_scenario_has_no_answers(as_planner):
    url = reverse("ask", args=[Scenario.objects.create(name="Empty").pk, "staffing"])
    assert "Add pupils and assistants" in text_of(as_planner.post(url))
