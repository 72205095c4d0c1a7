"""Asking a question of a scenario, and the background work that answers it."""

from collections.abc import Collection
from dataclasses import asdict
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Plan, PlanKind, Run, RunKind, Scenario, routes_from_json, routes_to_json
from planning.permissions import Actor, require_planner
from planning.plans.queries.comparisons import CostedPlan
from planning.plans.queries.plans import plans_for, routes_by_support
from planning.plans.services.baselines import Baseline, problem_from_baseline
from planning.plans.services.comparisons import on_same_distances
from planning.plans.services.current import current_plan_of
from planning.plans.services.outdated import outdated
from planning.plans.services.plans import store_plan
from planning.runs.services.jobs import Job
from planning.runs.services.runs import queue_run
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.services.snapshots import drop_unused_snapshots
from planning.studies.queries.studies import Question, Study, was_asked_from
from planning.studies.services.hires import HIRE_ID, try_hire
from planning.studies.services.splits import work_out_split
from solver.options import Options
from solver.plan import Route
from solver.problem import Problem
from solver.starts import fit_routes
from solver.studies.alternatives import alternatives
from solver.studies.curve import curve
from solver.studies.fairness import fairness
from solver.studies.figures import drives_more, workloads
from solver.studies.findings import Answers, StudyPlan
from solver.studies.staffing import staffing
from solver.studies.trials import StoppedError, Trials, usual_seconds

Routes = tuple[Route, ...]
_MOST_KNOWN_PLANS = 40


def ask(
    actor: Actor,
    scenario: Scenario,
    question: Question,
    since: Plan | None = None,
    keep_needs: Collection[int] = (),
    **options: Any,
) -> Run:
    """Moves count from `since`, by default the current plan. The caller dispatches the run.

    Every question takes `seconds` or `iterations`, and `max_moves`. Fairness takes `margin` (a share) and
    `ceilings` (metres by assistant), alternatives `margin`, and a hire `hire` (see services.hires).
    """
    require_planner(actor)
    if not (scenario.pupil_terms.exists() and scenario.assistant_terms.exists()):
        raise ValidationError(_("Add pupils and assistants to this scenario first."), "empty")
    since = since or current_plan_of(scenario)
    limits_changes = question == Question.CURVE or options.get("max_moves") is not None or bool(keep_needs)
    if limits_changes and not (since and since.routes):
        message = _("Changes count from the plan in use. Enter the hand-made plan or publish a plan first.")
        raise ValidationError(message, "no_current_plan")
    baseline = (Baseline.of_plan(since, limits_changes) if since else Baseline()).to_json()
    return queue_run(
        actor,
        RunKind.STUDY,
        scenario,
        question=question.value,
        baseline=baseline,
        keep_needs=list(keep_needs),
        **options,
    )


@transaction.atomic
def remove_study(actor: Actor, run: Run) -> None:
    """Its plans go with it, except those that were kept, published or edited."""
    require_planner(actor)
    if not run.is_finished:
        raise ValidationError(_("Stop the work first."), "unfinished")
    audit.record(actor, Action.REMOVED, run)
    edited = Plan.objects.filter(based_on__run=run).values("based_on")
    run.plans.filter(is_listed=False, publications=None).exclude(pk__in=edited).delete()
    run.delete()
    drop_unused_snapshots()


def read_study(run: Run) -> Study:
    """Set against the current plan as it is now, just as each of its plans is on its own page."""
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
    """Stores what is known after every search, so that it shows at once and a stop loses none of it."""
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
    problem = problem_from_baseline(snapshot, baseline, options.get("max_moves"), keep_needs=options["keep_needs"])
    now = fit_routes(problem, baseline.routes)
    weeks_now = workloads(problem, now)

    @cache
    def stored_id(routes: Routes) -> int:
        assert run.scenario is not None
        fields = {"run": run, "is_listed": False, "fixed_starts": baseline.starts_kept(snapshot, routes)}
        return store_plan(run.scenario, snapshot, routes, PlanKind.SOLVED, **fields).pk

    @cache
    def row_of(finding: StudyPlan) -> dict[str, Any]:
        weeks = workloads(finding.problem, finding.plan.routes)
        hers = {"pupils": len(thaw(snapshot).pupil_pks(weeks[HIRE_ID].pupils))} if HIRE_ID in weeks else {}
        return {
            "kind": finding.kind.value,
            "plan": None if finding.is_imagined else stored_id(finding.plan.routes),
            "figures": asdict(finding.figures),
            "unserved": list(finding.rank.unserved),
            "driving_more": sum(drives_more(week, weeks[id_]) for id_, week in weeks_now.items()),
            "details": finding.details | hers,
        }

    # For when the current plan has been removed.
    run.result["routes_now"] = routes_to_json(now)
    for revision, findings in enumerate(_answers(job, problem, now), start=1):
        with job.saving():
            run.result |= {"rows": [row_of(finding) for finding in findings], "revision": revision}


def _answers(job: Job, problem: Problem, now: Routes) -> Answers:
    options = job.run.options
    iterations = options.get("iterations")
    seconds = None if iterations else options.get("seconds") or usual_seconds(problem)
    trials = Trials(Options(seconds, iterations), job.watch())
    match Question(options["question"]):
        case Question.CURVE:
            stored = plans_for(None).filter(scenario=job.run.scenario).order_by("-is_listed", "-pk")
            known = [routes_by_support(one) for one in stored[:_MOST_KNOWN_PLANS]]
            if (plan := _current_plan(job.run)) is None:
                return curve(problem, now, trials, known=known)
            return curve(problem, plan.routes, trials, on_same_distances(plan.snapshot, job.snapshot()).first, known)
        case Question.FAIRNESS:
            return fairness(problem, now, trials, options["margin"], options.get("ceilings"))
        case Question.STAFFING:
            return staffing(problem, now, trials)
        case Question.ALTERNATIVES:
            return alternatives(problem, now, trials, options["margin"])
    return try_hire(job, problem, now, trials)
