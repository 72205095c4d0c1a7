"""The overview of a school year or what-if: its hours, what stands in the way of a plan, and its plans."""

from django.core.exceptions import ValidationError
from django.db.models import Prefetch
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from planning.formats.snapshots import with_distances, within_teams
from planning.imports.queries import assistants_to_complete
from planning.models import Audience, Place, Publication, Pupil, RunKind
from planning.permissions import Request, for_planners
from planning.places.distances import measure
from planning.plans.queries import hand_plan_of, listed_plans
from planning.plans.rosters import misfit_of
from planning.plans.summary import count_unserved
from planning.plans.unserved import assistant_obstacles, foreseen_problems, odd_terms
from planning.runs.forms import PlanForm
from planning.runs.services import unfinished_runs
from planning.scenarios.names import Names
from planning.scenarios.queries import capacity_by_skill, over_full_time, scenarios_for, total_capacity
from planning.scenarios.terms import terms_of
from planning.scenarios.years import km_sources_of, school_years
from solver.problem import Problem


@require_safe
@for_planners
def scenario(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    problem, places, supports = terms_of(scenario)
    problem = within_teams(problem, supports.teams)
    if problem.clock:
        problem = _with_driving_times(problem, places)
    names, staff = Names(), set(Pupil.objects.exclude(audience=Audience.PUPIL).values_list("pk", flat=True))
    plans = list(
        listed_plans(scenario)
        .defer("route_rows")
        .prefetch_related(Prefetch("publications", Publication.objects.only("plan")))
    )
    hand_plan = hand_plan_of(scenario)
    context = {
        "title": scenario.name,
        "scenario": scenario,
        "total": total_capacity(problem, staff),
        "by_skill": capacity_by_skill(problem, names, staff),
        "problems": foreseen_problems(problem, names, supports.teams),
        "obstacles": assistant_obstacles(problem, names),
        "odd_terms": odd_terms(scenario),
        "misfit": misfit_of(plans[0]) if plans and not scenario.has_clock else None,
        "over_full_time": over_full_time(scenario),
        "sources": km_sources_of(places),
        "plans": [(plan, count_unserved(plan)) for plan in plans],
        "has_hand_plan": hand_plan is not None,
        "first_plan": None if school_years().exists() else hand_plan,
        "runs": unfinished_runs().filter(scenario=scenario, kind__in=[RunKind.STUDY, RunKind.REVISION]),
        "run_form": PlanForm(scenario, actor=request.user),
        "to_complete": assistants_to_complete(scenario),
    }
    return render(request, "studies/overview/scenario.html", context)


def _with_driving_times(problem: Problem, places: list[Place]) -> Problem:
    """Add the driving times. While a place has no position, drop the clock, so that only the hours are judged."""
    try:
        metres, seconds, _sources = measure(places)
    except ValidationError:
        return problem.without_clock()
    return with_distances(problem, metres, seconds)
