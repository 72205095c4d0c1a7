import re

from django.urls import reverse

from planning.models import RunKind
from planning.runs.services import queue_run
from planning.studies.queries import Question
from tests.planning.studies.pages import text_of


def test_the_pages_of_questions_and_of_waiting_speak_the_planners_language(world, as_planner, answer, best_plan):
    scenario, study = [world.scenario.pk], answer(Question.CURVE)
    _first, second = (queue_run(None, RunKind.PLAN, world.scenario) for _ in range(2))
    urls = [reverse(route, args=scenario) for route in ("questions", "scenario_copy", "change_pupils")]
    urls += [reverse("ask", args=[*scenario, question]) for question in set(Question) - {Question.SPLIT}]
    urls += [study.get_absolute_url(), second.get_absolute_url(), reverse("compare", args=[best_plan.pk])]
    pages = [
        *map(as_planner.get, urls),
        as_planner.post(reverse("change_pupils", args=scenario), {"new_hours": 1}),
        as_planner.post(reverse("make_plan", args=scenario), {"seconds": 10**6}),
    ]
    for page in pages:
        assert re.findall(r"(?i).{0,40}\b(?:scenario|run|draft|version)s?\b", text_of(page)) == []
