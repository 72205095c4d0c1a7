"""Improving or repairing a plan in the background. The result is a new draft, on today's terms."""

from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Plan, Run, RunKind
from planning.permissions import Actor
from planning.plans.queries.drafts import pins_of, timetable_of
from planning.plans.queries.team_parts import part_of_teams
from planning.plans.services.baselines import Baseline, problem_from_baseline, without_agreements
from planning.plans.services.drafts import derive_draft, set_pins
from planning.runs.services.jobs import Job
from planning.runs.services.runs import queue_run
from planning.scenarios.queries.people import own_team_ids
from planning.scenarios.queries.snapshots import problem_of, thaw
from solver.options import Options
from solver.plan import placements
from solver.repair import repair
from solver.revise import improve, pins_that_hold, pupils_in_faults
from solver.timetable import Timetable

REPAIR_SECONDS = 5


def queue_improvement(actor: Actor, plan: Plan, max_moves: int | None, **budget: Any) -> Run:
    """`budget` is `seconds` or `iterations`."""
    return _queue(actor, plan, is_repair=False, max_moves=max_moves, **budget)


def queue_repair(actor: Actor, plan: Plan, mend_old_faults: bool = False, **budget: Any) -> Run:
    """Rules that the plan broke on its own terms were the planner's choice, so they stay unless she asks."""
    return _queue(actor, plan, is_repair=True, keep_faults=not mend_old_faults, **budget)


def revise_plan(job: Job) -> None:
    options, snapshot = job.run.options, job.snapshot()
    plan = _source_of(job.run)
    # As in a published plan, whoever has a place keeps one before anyone else gets one.
    baseline = replace(Baseline.of_plan(plan), is_published=True)
    kept = pupils_in_faults(plan.faults, plan.routes) if options.get("keep_faults") else set()
    pinned = pins_that_hold(timetable_of(plan), problem_of(snapshot), pins_of(plan) | kept)
    whole = problem_from_baseline(snapshot, baseline, options.get("max_moves"))
    split = thaw(snapshot).teams, options.get("teams", ()), baseline.routes
    problem, others = part_of_teams(whole, *split)
    budget = Options(seconds=options.get("seconds"), iterations=options.get("iterations"))
    revise = repair if options["is_repair"] else improve
    routes = revise(Timetable(problem, baseline.routes), pinned, budget, job.watch())
    # A pupil is sooner served at another time than not at all; the changes then say which school to ring.
    unserved = problem.pupil_by_id.keys() - placements(routes).keys()
    if problem.clock and not job.should_stop() and (freer := without_agreements(whole, snapshot, unserved)):
        routes = revise(Timetable(part_of_teams(freer, *split).problem, routes), pinned, budget, job.watch())
    with job.finishing():
        is_overtaken = _source_of(job.run).revision != plan.revision
        draft = derive_draft(plan, snapshot, (*others, *routes), run=job.run)
        set_pins(draft, pins_of(draft) & pinned)
        audit.record(None, Action.ADDED, draft, based_on=plan.pk)
        job.run.result |= {"url": reverse("plan_changes", args=[draft.pk]), "is_overtaken": is_overtaken}


def _queue(actor: Actor, plan: Plan, **options: Any) -> Run:
    """A planner with teams of her own changes only theirs."""
    return queue_run(actor, RunKind.REVISION, plan.scenario, plan=plan.pk, teams=sorted(own_team_ids(actor)), **options)


def _source_of(run: Run) -> Plan:
    plan = Plan.objects.filter(pk=run.options["plan"]).first()
    if plan is None:
        raise ValidationError(_("The plan was removed while this run was working on it."), "plan_removed")
    return plan
