"""The runs that make a plan from the current one, and that prove how much shorter a plan could be at most."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Unpack

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.audit import save_row
from planning.models import (
    Plan,
    PlanKind,
    PlanWishes,
    Run,
    RunKind,
    Scenario,
    WiderCap,
    routes_from_json,
    routes_to_json,
)
from planning.permissions import Actor, require_planner
from planning.plans.current import Baseline, problem_from_baseline, without_agreements
from planning.plans.differences import outdated
from planning.plans.queries import day_asked_of, hand_plan_of, newest_plan_of, part_of_teams
from planning.plans.services import store_hand_plan, store_plan
from planning.runs.jobs import Job, despite_outage
from planning.runs.services import STOPPED_EARLY, is_searching, queue_run
from planning.scenarios.snapshots import problem_of, thaw
from planning.scenarios.terms import planning_day, staff_on
from planning.scenarios.years import renew_revision
from solver.bound import BOUND_SECONDS, lower_bound
from solver.check import check
from solver.diagnose import unservable
from solver.options import Method, Options, Prices, Progress, UnsupportedRuleError, Watch
from solver.plan import SolverPlan
from solver.problem import Problem
from solver.solve import solve
from solver.studies.figures import rank_of

# Up to about this many pupils, going through all plans takes a moment.
_PROVABLE_PUPILS, _PROOF_S = 24, 4
_TIDYING_ITERATIONS = 1000
# A run that was interrupted must still end soon after the server is back.
_AFTER_CRASH_S = 30
_CURVE_POINTS = 120
# What the search will drive for a more even load, and to send one assistant fewer to a school. See `Prices`.
_UNEVEN_LOAD_M, _ASSISTANT_AT_SCHOOL_M = 2000, 10_000
_SECOND_TRY_SHARE, _STEP_SHARE = 0.25, 0.4
_UNSUPPORTED = {
    "max_moves": _("The paper's method cannot limit how many pupils change assistant. Use the default method."),
    "max_week_m": _("The paper's method cannot keep to an assistant's weekly km ceiling. Use the default method."),
    "week_hours": _("The paper's method needs an assistant's hours for each day. Use the default method."),
}
_MOST_TRIES, _SHARE_A_TRY = 6, 0.2
_USUAL_WISHES: PlanWishes = {
    "seconds": None,
    "iterations": None,
    "max_moves": None,
    "keep_needs": [],
    "steps": [],
    "keep_pupils": [],
    "teams": [],
    "share_load": False,
    "few_assistants": False,
    "by_hours_plan": None,
    "method": Method.DEFAULT.value,
    "seed": 1,
}


def default_seconds(pupils: int) -> int:
    """The seconds of search if none are given: 10 for an institute of the paper's size."""
    return min(max(pupils // 20, 2), 60)


def queue_plan(actor: Actor, scenario: Scenario, *, day: date | None = None, **wishes: Unpack[PlanWishes]) -> Run:
    """Ask for a plan that will hold from `day`. The caller dispatches the run."""
    scenario, pupils, asked = scenario.on(day), scenario.pupil_terms.count(), _USUAL_WISHES | wishes
    if not pupils or not staff_on(scenario, planning_day(scenario)).exists():
        raise ValidationError(_("A plan needs at least one assistant and one pupil. Add or import them."), "empty")
    if not (asked["seconds"] or asked["iterations"]):
        asked["seconds"] = default_seconds(pupils)
    limits_changes = asked["max_moves"] is not None or bool(asked["keep_pupils"] or asked["keep_needs"])
    baseline = Baseline.of_scenario(scenario, limits_changes).to_json()
    return queue_run(actor, RunKind.PLAN, scenario, baseline=baseline, day=day and day.isoformat(), start=[], **asked)


@transaction.atomic
def queue_first_timetable(actor: Actor, scenario: Scenario) -> Run:
    """Turn the clock on, judge the hand-made plan by it, and make a plan with it."""
    newest, hand = newest_plan_of(scenario), hand_plan_of(scenario)
    by_hours = newest if newest and newest != hand and not problem_of(newest.snapshot).clock else None
    hand = hand if hand and not hand.is_published and not outdated(hand) else None
    scenario.has_clock = True
    require_planner(actor)
    save_row(actor, scenario, ["has_clock"])
    renew_revision(scenario)
    if hand:
        store_hand_plan(actor, scenario, hand.routes, hand.has_guessed_days)
    return queue_plan(actor, scenario, by_hours_plan=by_hours.pk if by_hours else None)


def queue_wider_plan(actor: Actor, run: Run) -> Run:
    """Ask again with the cap that a run found. The search starts from the plan found with it, so it serves as many."""
    if not (wider := run.result.get("wider")) or run.scenario is None:
        raise ValidationError(_("No higher limit was found that serves more pupils."), "no_wider_cap")
    options = run.options | {"max_moves": wider["max_moves"], "start": wider["routes"]}
    return queue_run(actor, RunKind.PLAN, run.scenario.on(day_asked_of(run)), **options)


def make_plan(job: Job) -> None:
    run, snapshot = job.run, job.snapshot()
    scenario, asked = run.scenario, run.options
    assert scenario is not None
    baseline = Baseline.from_json(asked["baseline"])
    whole = problem_from_baseline(snapshot, baseline, asked["max_moves"], asked["keep_pupils"], asked["keep_needs"])
    split = thaw(snapshot).teams, asked["teams"], baseline.routes
    problem, others = part_of_teams(whole, *split)
    options = _options(run, baseline)
    if options.method == Method.PAPER and problem.clock:
        problem = problem.without_clock()
    found = _search(job, problem, options)
    left_out = {entry.pupil for entry in found.unserved}
    if problem.clock and not job.should_stop() and (freer := without_agreements(whole, snapshot, left_out)):
        freer, _others = part_of_teams(freer, *split)
        problem, found = freer, _search(job, freer, _shortened(options, _SECOND_TRY_SHARE, found))
    wider = _smallest_cap(job, problem, found, options)
    steps = list(_steps(job, problem, found, options))
    with job.finishing():
        based_on = Plan.objects.filter(pk=baseline.plan_id or 0).first()

        def stored(one: SolverPlan, is_listed: bool) -> int:
            routes = (*others, *one.routes)
            fields = {"run": run, "based_on": based_on, "fixed_starts": baseline.starts_kept(snapshot, routes)}
            return store_plan(scenario, snapshot, routes, PlanKind.SOLVED, is_listed=is_listed, **fields).pk

        run.result["plan"] = stored(found, True)
        if steps:
            run.result["steps"] = [{"max_moves": cap, "plan": stored(one, False)} for cap, one in steps]
        if wider:
            run.result["wider"] = wider
        # No message is sent: a worker picks it up when no search is going.
        Run.objects.create(kind=RunKind.BOUND, scenario=run.scenario, options={"plan": run.result["plan"]})


def _steps(job: Job, problem: Problem, best: SolverPlan, options: Options) -> Iterator[tuple[int, SolverPlan]]:
    """The higher caps that give a better plan, with that plan. Each search starts from the one before."""
    caps = [cap for cap in job.run.options["steps"] if cap > (job.run.options["max_moves"] or 0)]
    for at, cap in enumerate(caps):
        if job.should_stop():
            return
        job.report(phase="stepping", share=at / len(caps))
        brief = _shortened(options, _STEP_SHARE, best)
        found = solve(replace(problem, max_moves=cap), brief, Watch(should_stop=job.should_stop)).plan
        if rank_of(problem, found) < rank_of(problem, best):
            yield cap, (best := found)


def _options(run: Run, baseline: Baseline) -> Options:
    asked = run.options
    seconds = min(asked["seconds"], _AFTER_CRASH_S) if asked["seconds"] and run.crashes else asked["seconds"]
    start = routes_from_json(asked["start"]) or baseline.routes or None
    prices = Prices(
        uneven_load_m=_UNEVEN_LOAD_M if asked["share_load"] else 0,
        assistant_at_school_m=_ASSISTANT_AT_SCHOOL_M if asked["few_assistants"] else 0,
    )
    method = Method(asked["method"])
    if method == Method.PAPER:
        prices = Prices()
    return Options(seconds, asked["iterations"], asked["seed"], method=method, start=start, prices=prices)


def _search(job: Job, problem: Problem, options: Options) -> SolverPlan:
    try:
        result = solve(problem, options, Watch(_Curve(job).report, job.should_stop))
    except UnsupportedRuleError as error:
        raise ValidationError(_UNSUPPORTED[error.rule], "unsupported_rule") from error
    if job.should_stop():
        if not result.plan.routes:
            raise ValidationError(STOPPED_EARLY, "stopped")
    elif options.method == Method.DEFAULT and options.prices == Prices() and len(problem.pupils) <= _PROVABLE_PUPILS:
        exact = lower_bound(problem, result.plan, _PROOF_S, job.should_stop)
        if exact.total_m < result.plan.total_m:
            # The exact search counts only km. The default one then undoes any change that gains nothing.
            tidying = replace(options, seconds=None, iterations=_TIDYING_ITERATIONS, start=exact.routes)
            return solve(problem, tidying).plan
    return result.plan


class _Curve:
    """The best km against time. Plans that serve fewer hours are not comparable, so serving more starts it anew."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._points: list[tuple[float, int]] = []
        self._unserved_hours: int | None = None

    def report(self, progress: Progress) -> None:
        if progress.best_m:
            if progress.unserved_hours != self._unserved_hours:
                self._points, self._unserved_hours = [], progress.unserved_hours
            if len(self._points) >= _CURVE_POINTS:
                self._points = self._points[::2]
            if [metres for _seconds, metres in self._points[-2:]] == [progress.best_m] * 2:
                self._points.pop()
            self._points.append((round(progress.seconds, 2), progress.best_m))
        self._job.report(
            phase=progress.phase.value, share=progress.share, curve=self._points, unserved_hours=self._unserved_hours
        )


def _smallest_cap(job: Job, problem: Problem, capped: SolverPlan, options: Options) -> WiderCap | None:
    """Find the smallest cap on moves that serves as many hours as no cap does. None if `capped` does so already."""
    if problem.max_moves is None or len(capped.unserved) <= len(unservable(problem)) or job.should_stop():
        return None
    # A move costs more than it is likely to save, so that only needed moves are made.
    prices = Prices(changed_assistant_m=2 * int(problem.distances_m.max()))
    brief = replace(_shortened(options, _SHARE_A_TRY, capped), method=Method.DEFAULT, prices=prices)

    def attempt(cap: int | None, number: int) -> SolverPlan:
        job.report(phase="widening", share=number / (_MOST_TRIES + 1))
        return solve(replace(problem, max_moves=cap), brief, Watch(should_stop=job.should_stop)).plan

    best = attempt(None, 0)
    if rank_of(problem, best).unserved >= rank_of(problem, capped).unserved:
        return None
    too_few, enough = problem.max_moves, check(problem, best).moves
    for number in range(1, _MOST_TRIES + 1):
        if enough - too_few <= 1 or job.should_stop():
            break
        cap = (too_few + enough) // 2
        tried = attempt(cap, number)
        if rank_of(problem, tried).unserved <= rank_of(problem, best).unserved:
            best, enough = tried, check(problem, tried).moves
        else:
            too_few = cap
    before, after = (problem.count_children(entry.pupil for entry in plan.unserved) for plan in (capped, best))
    enough, routes = max(enough, problem.max_moves), routes_to_json(best.routes)
    return WiderCap(max_moves=enough, unserved_before=before, unserved_after=after, routes=routes)


def _shortened(options: Options, share: float, start: SolverPlan) -> Options:
    """Options for a further search, which goes on from a plan for a share of the time."""
    return replace(options, seconds=options.seconds and options.seconds * share, start=start.routes)


def bound_plan(job: Job) -> None:
    """Prove a lower bound over all plans for the same pupils, without cap or keeps. It gives way to every search."""
    plan = Plan.objects.filter(pk=job.run.options["plan"]).first()
    must_give_way = False

    def should_stop() -> bool:
        nonlocal must_give_way
        with despite_outage():
            must_give_way |= is_searching()
        return must_give_way or job.should_stop()

    job.report(phase="bounding")
    bound_m = None
    if plan:
        problem = problem_of(plan.snapshot).accepting(plan.routes)
        seconds = job.run.options.get("seconds") or BOUND_SECONDS
        bound_m = lower_bound(problem, plan.for_solver(), seconds, should_stop).lower_bound_m
    with job.saving() if must_give_way else job.finishing():
        if plan and bound_m is not None:
            is_weaker = Q(lower_bound_m=None) | Q(lower_bound_m__lt=bound_m)
            Plan.objects.filter(is_weaker, pk=plan.pk, revision=plan.revision).update(lower_bound_m=bound_m)
    if must_give_way:
        job.give_back()
