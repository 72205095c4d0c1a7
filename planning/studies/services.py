"""Asking a question of a scenario, and the background work that answers it."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, Unpack

import numpy as np
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning import audit
from planning.geo.addresses import Address
from planning.geo.geocoder import Geocoder
from planning.geo.network import GeoError
from planning.geo.postcodes import find_postcode
from planning.models import (
    Action,
    Assistant,
    GeocoderSettings,
    Place,
    Plan,
    PlanKind,
    Precision,
    Run,
    RunKind,
    Scenario,
    School,
    StudyRow,
    StudyWishes,
    routes_from_json,
    routes_to_json,
)
from planning.permissions import Actor, require_planner
from planning.places.distances import measure
from planning.places.road_cache import find_on_map
from planning.plans.comparisons import CostedPlan, on_same_distances
from planning.plans.current import Baseline, current_plan_of, problem_from_baseline
from planning.plans.differences import outdated
from planning.plans.queries import plans_for, routes_by_support
from planning.plans.services import store_plan
from planning.runs.jobs import Job
from planning.runs.services import queue_run
from planning.scenarios.snapshots import drop_unused_snapshots, thaw
from planning.studies.queries import Question, Study, was_asked_from
from planning.studies.splits import work_out_split
from solver.options import Options
from solver.plan import Route
from solver.problem import Problem, SolverAssistant
from solver.starts import fit_routes
from solver.studies import Answers, StoppedError, StudyPlan, Trials, usual_seconds
from solver.studies.alternatives import alternatives
from solver.studies.curve import curve
from solver.studies.fairness import fairness
from solver.studies.figures import drives_more, workloads
from solver.studies.staffing import new_hire, staffing

_HIRE_ID = "hire"
_DECIMALS = 3  # of a degree: about 100 m, which fixes the km but not the house
_PATIENCE_S = 5
_MOST_KNOWN_PLANS = 40
_USUAL_WISHES: StudyWishes = {"seconds": None, "iterations": None, "max_moves": None, "keep_needs": [], "ceilings": {}}

_Point = tuple[float, float]
_Routes = tuple[Route, ...]


def ask(
    actor: Actor, scenario: Scenario, question: Question, since: Plan | None = None, **wishes: Unpack[StudyWishes]
) -> Run:
    """Queue a study, which the caller dispatches. Moves count from `since`, by default the current plan."""
    require_planner(actor)
    if not (scenario.pupil_terms.exists() and scenario.assistant_terms.exists()):
        raise ValidationError(_("Add pupils and assistants first."), "empty")
    since, asked = since or current_plan_of(scenario), _USUAL_WISHES | wishes
    limits_changes = question == Question.CURVE or asked["max_moves"] is not None or bool(asked["keep_needs"])
    if limits_changes and not (since and since.routes):
        message = _("Changes count from the plan in use. Enter the hand-made plan or publish a plan first.")
        raise ValidationError(message, "no_current_plan")
    baseline = (Baseline.of_plan(since, limits_changes) if since else Baseline()).to_json()
    return queue_run(actor, RunKind.STUDY, scenario, question=question.value, baseline=baseline, **asked)


@transaction.atomic
def remove_study(actor: Actor, run: Run) -> None:
    """Remove a study with its plans, except the plans that were kept, published or edited."""
    require_planner(actor)
    if not run.is_finished:
        raise ValidationError(_("Stop the work first."), "unfinished")
    audit.record(actor, Action.REMOVED, run)
    edited = Plan.objects.filter(based_on__run=run).values("based_on")
    run.plans.filter(is_listed=False, publications=None).exclude(pk__in=edited).delete()
    run.delete()
    drop_unused_snapshots()


def read_study(run: Run) -> Study:
    """Set a study against the current plan as it is now, just as each of its plans is on its own page."""
    if run.snapshot is None or "routes_now" not in run.result:
        return Study(run)
    plan = _current_plan(run)
    snapshot = plan.snapshot if plan else run.snapshot
    same = on_same_distances(snapshot, run.snapshot)
    routes = plan.routes if plan else routes_from_json(run.result["routes_now"])
    return Study(run, plan, same, CostedPlan.of(snapshot, routes, same.first) if routes else None)


def is_outdated(study: Study) -> bool:
    """Whether the scenario's terms, its distances or the current plan have changed since the question was asked."""
    if study.current_plan and not was_asked_from(study.run, study.current_plan):
        return True
    plan = study.run.plans.select_related("scenario", "snapshot").first()
    return plan is not None and outdated(plan) is not None


def run_study(job: Job) -> None:
    """Do a study. What is known is stored after every search, so it shows at once and a stop loses none of it."""
    work = work_out_split if job.run.options["question"] == Question.SPLIT else _work_out_answers
    try:
        work(job)
    except StoppedError:
        job.run.result["stopped"] = True
    with job.finishing():
        job.report(share=1)


def _current_plan(run: Run) -> Plan | None:
    return plans_for(None).filter(pk=run.options["baseline"]["plan"] or 0).first()


def _work_out_answers(job: Job) -> None:
    run, snapshot, options = job.run, job.snapshot(), job.run.options
    baseline = Baseline.from_json(options["baseline"])
    problem = problem_from_baseline(snapshot, baseline, options["max_moves"], keep_needs=options["keep_needs"])
    now = fit_routes(problem, baseline.routes)
    weeks_now = workloads(problem, now)

    @cache
    def stored_id(routes: _Routes) -> int:
        assert run.scenario is not None
        fields = {"run": run, "is_listed": False, "fixed_starts": baseline.starts_kept(snapshot, routes)}
        return store_plan(run.scenario, snapshot, routes, PlanKind.SOLVED, **fields).pk

    @cache
    def row_of(finding: StudyPlan) -> StudyRow:
        weeks = workloads(finding.problem, finding.plan.routes)
        of_hire = {"pupils": len(thaw(snapshot).pupil_pks(weeks[_HIRE_ID].pupils))} if _HIRE_ID in weeks else {}
        return {
            "kind": finding.kind.value,
            "plan": None if finding.is_imagined else stored_id(finding.plan.routes),
            "figures": asdict(finding.figures),
            "unserved": list(finding.rank.unserved),
            "driving_more": sum(drives_more(week, weeks[id_]) for id_, week in weeks_now.items()),
            "details": finding.details | of_hire,
        }

    run.result["routes_now"] = routes_to_json(now)
    for revision, findings in enumerate(_answers(job, problem, now), start=1):
        with job.saving():
            run.result.update({"rows": [row_of(finding) for finding in findings], "revision": revision})


def _answers(job: Job, problem: Problem, now: _Routes) -> Answers:
    options = job.run.options
    iterations = options["iterations"]
    seconds = None if iterations else options["seconds"] or usual_seconds(problem)
    trials = Trials(Options(seconds, iterations), job.watch())
    match Question(options["question"]):
        case Question.CURVE:
            stored = plans_for(None).filter(scenario=job.run.scenario).order_by("-is_listed", "-pk")
            known = [routes_by_support(one) for one in stored[:_MOST_KNOWN_PLANS]]
            if (plan := _current_plan(job.run)) is None:
                return curve(problem, now, trials, known=known)
            return curve(problem, plan.routes, trials, on_same_distances(plan.snapshot, job.snapshot()).first, known)
        case Question.FAIRNESS:
            return fairness(problem, now, trials, options["margin"], options["ceilings"])
        case Question.STAFFING:
            return staffing(problem, now, trials)
        case Question.ALTERNATIVES:
            return alternatives(problem, now, trials, options["margin"])
    return _try_hire(job, problem, now, trials)


def describe_hire(
    hours: Sequence[int], skills: Collection[str], street: str = "", postcode: str = "", point: _Point | None = None
) -> dict[str, Any]:
    """The option `hire`, for an assistant who does not exist yet. Her street is never stored.

    She lives at `point`, else in the street if it can be found, else at the postcode.
    """
    known = find_postcode(postcode)
    if point is None and street and known:
        point = _look_up(Address(street, known.code, known.town))
    position = point or (known and (known.lat, known.lon))
    if position is None:
        raise ValidationError({"postcode": _("Give a Belgian postcode, or a latitude and a longitude.")})
    return {
        "position": [round(degrees, _DECIMALS) for degrees in position],
        "is_approximate": point is None,
        "town": known.town if known else "",
        "hours": list(hours),
        "skills": sorted(skills),
    }


def _try_hire(job: Job, problem: Problem, now: _Routes, trials: Trials) -> Answers:
    hire = job.run.options["hire"]
    lat, lon = hire["position"]
    home = Assistant(lat=lat, lon=lon, precision=Precision.TOWN if hire["is_approximate"] else Precision.EXACT)
    schools = {
        row: School(lat=place.lat, lon=place.lon)
        for row, place in enumerate(thaw(job.snapshot()).places)
        if place.kind == School.kind
    }
    places: list[Place] = [*schools.values(), home]
    metres, _seconds, job.run.result["hire_sources"] = measure(places, fetch=True, go_on=job.go_on_fetching)
    from_home_m, to_home_m = np.zeros((2, len(problem.distances_m)), np.int32)
    from_home_m[list(schools)], to_home_m[list(schools)] = metres[-1, :-1], metres[:-1, -1]
    own = set(hire["skills"])
    groups = {pupil.skill for pupil in problem.pupils if pupil.skill and own.issuperset(pupil.skill.split("+"))}
    hours = tuple(hours * problem.parts_per_hour for hours in hire["hours"])
    newcomer = SolverAssistant(_HIRE_ID, 0, hours, frozenset(own | groups))
    return new_hire(problem, now, trials, newcomer, from_home_m, to_home_m)


def _look_up(address: Address) -> _Point | None:
    """Find an address while the planner waits, and not in the background, so that it need not be stored."""
    if found := find_on_map(address):
        return found.lat, found.lon
    chosen = GeocoderSettings.load()
    if not chosen.service:
        return None
    try:
        found = Geocoder(chosen.service, chosen.url, chosen.key, timeout_s=_PATIENCE_S, pauses_s=()).find(address)
    except GeoError:
        found = None
    if found is None:
        raise ValidationError({"street": _("The geocoder gave no position. Leave this empty to use the postcode.")})
    return None if found.precision == Precision.TOWN else (found.lat, found.lon)
