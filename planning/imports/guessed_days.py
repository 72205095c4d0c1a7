"""Days and order for the pupils of a hand-made plan of whom a file said only who teaches them.

A load gives them rough days at once. A search then finds the best, and moves nobody else to another day.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from django.db import transaction

from planning.models import Plan, routes_to_json
from planning.plans.services import set_routes
from planning.runs.jobs import Job
from planning.scenarios.snapshots import problem_of
from planning.scenarios.years import lock_scenario
from solver.clock import Week
from solver.options import Options, Prices, Watch
from solver.plan import Route, Stop, placements
from solver.problem import Problem, SolverPupil
from solver.solve import solve

# Counted in iterations on one thread, so that one file gives one plan on every machine.
_ITERATIONS_A_PUPIL = 100
_ITERATIONS_FOR_ORDER = 10  # a pupil, once the days are known
_NO_LIMIT_HOURS = 1_000
_KEEP_STARTS = Prices(changed_start_m=1_000_000)

_Visits = list[tuple[str, int, Stop]]  # assistant, day


def search_options(plan: Plan, unplaced: Collection[str], without_days: Collection[str]) -> dict[str, Any]:
    """What `fill_in_days` needs, as a run can store it. Both collections hold the solver's ids."""
    assistants = {route.assistant for route in plan.routes if any(pupil in unplaced for pupil in route.pupils)}
    weeks = {assistant: week for assistant, week in _weeks(plan).items() if assistant in assistants}
    return {"plan": plan.pk, "weeks": weeks, "unplaced": sorted(unplaced), "without_days": sorted(without_days)}


def find_days(job: Job) -> None:
    fill_in_days(job.run.options, job.watch())
    with job.finishing():
        job.run.result["url"] = job.run.scenario.get_absolute_url() if job.run.scenario else ""


def fill_in_days(options: dict[str, Any], watch: Watch | None = None) -> None:
    """An assistant's week that someone has changed since the load stays as it is."""
    if not (plan := Plan.objects.filter(pk=options["plan"]).first()):
        return
    untouched = _untouched(plan, options)
    rough = [route for route in plan.routes if route.assistant in untouched]
    problem, unplaced = problem_of(plan.snapshot), set(options["unplaced"])
    found = _best_days(problem, rough, unplaced, set(options["without_days"]), watch or Watch())
    with transaction.atomic():
        lock_scenario(plan.scenario_id)
        if plan := Plan.objects.filter(pk=plan.pk, publications=None).first():
            untouched = _untouched(plan, options) & {route.assistant for route in rough}
            kept = [route for route in plan.routes if route.assistant not in untouched]
            set_routes(plan, [*kept, *(route for route in found if route.assistant in untouched)])
            plan.revision += 1
            plan.save()


def _untouched(plan: Plan, options: dict[str, Any]) -> set[str]:
    return {assistant for assistant, week in _weeks(plan).items() if options["weeks"].get(assistant) == week}


def _weeks(plan: Plan) -> dict[str, list[dict[str, Any]]]:
    weeks: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for route in plan.routes:
        weeks[route.assistant] += routes_to_json([route])
    return weeks


def _best_days(
    problem: Problem, rough: Sequence[Route], unplaced: set[str], without_days: set[str], watch: Watch
) -> list[Route]:
    """Pupils stay with their assistant, even where that breaks a rule. Whom no search can place keeps rough days."""
    given: dict[str, _Visits] = defaultdict(list)
    for route in rough:
        for stop in route.stops:
            given[stop.pupil].append((route.assistant, route.day, stop))
    pupils = [
        _held(pupil, visits, pupil.id in unplaced, pupil.id in without_days)
        for pupil in problem.pupils
        if (visits := given.get(pupil.id)) and _is_regular(pupil, visits)
    ]
    staff = tuple(replace(assistant, max_week_m=None) for assistant in problem.assistants)
    pinned = replace(problem, assistants=staff, pupils=tuple(pupils))
    found = _search(pinned, _ITERATIONS_A_PUPIL, watch)
    if len(placed := placements(found)) < len(pupils):
        # Whoever did not fit keeps the rough days, on top of the assistant's hours.
        chosen = {id_: tuple(day for _, day, _ in visits) for id_, visits in given.items()}
        chosen |= {id_: placement.days for id_, placement in placed.items()}
        on_days = tuple(replace(pupil, days=chosen[pupil.id]) for pupil in pupils)
        unlimited = tuple(replace(assistant, hours=(_NO_LIMIT_HOURS,) * problem.days) for assistant in staff)
        found = _search(
            replace(pinned, assistants=unlimited, pupils=on_days, min_day_gap=1), _ITERATIONS_FOR_ORDER, watch
        )
    placed = placements(found)
    days: dict[tuple[str, int], list[Stop]] = defaultdict(list, {one[:2]: list(one.stops) for one in found})
    for route in rough:
        kept = [stop for stop in route.stops if stop.pupil not in unplaced]
        stops = days[route[:2]]
        left_over = (stop for stop in route.stops if stop.pupil not in placed)
        stops += (stop if stop in kept else stop._replace(start_s=None) for stop in left_over)
        # The others keep the order that they had, and their times unless someone has to fit between them.
        if len(kept) == len(stops) or not problem.clock:
            old = iter(kept)
            stops[:] = [stop if stop.pupil in unplaced else next(old) for stop in stops]
    return [Route.of(assistant, day, stops) for (assistant, day), stops in days.items()]


def _is_regular(pupil: SolverPupil, visits: _Visits) -> bool:
    assistants, days, _stops = map(set, zip(*visits, strict=True))
    is_plain = not (pupil.lengths or pupil.every_other_week)
    return len(assistants) == 1 and len(days) == len(visits) and (is_plain or len(visits) == pupil.visits)


def _held(pupil: SolverPupil, visits: _Visits, is_unplaced: bool, lacks_days: bool) -> SolverPupil:
    """Pupils with known days get priority, so that the search fits the others around them."""
    assistant, days = visits[0][0], tuple(day for _, day, _ in visits)
    pupil = replace(pupil, skill=None, pinned_ta=assistant, barred_tas=frozenset(), priority=not lacks_days)
    if lacks_days:
        return pupil
    lengths = list(pupil.lengths)
    for _, own_day, stop in visits if lengths else ():
        windows = pupil.length(stop.length).windows or ()
        only = tuple(spans if day == own_day else () for day, spans in enumerate(windows))
        lengths[stop.length] = lengths[stop.length]._replace(windows=only or None)
    pupil = replace(pupil, days=days, visits=len(days), lengths=tuple(lengths))
    starts_s = tuple(stop.start_s for _, _, stop in visits if stop.start_s is not None)
    if is_unplaced or not starts_s:
        return pupil
    week = None if visits[0][2].week == Week.BOTH else visits[0][2].week
    return replace(pupil, current_ta=assistant, current_days=days, current_starts_s=starts_s, current_week=week)


def _search(problem: Problem, iterations_a_pupil: int, watch: Watch) -> tuple[Route, ...]:
    options = Options(iterations=iterations_a_pupil * (len(problem.pupils) + 10), threads=1, prices=_KEEP_STARTS)
    return solve(problem, options, watch).plan.routes if problem.pupils else ()
