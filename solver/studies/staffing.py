"""How many assistants it takes: each one left out, the smallest team, and one more."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solver.check import check
from solver.clock import TravelMode
from solver.diagnose import shortages, unservable
from solver.plan import Route
from solver.problem import Assistant, Matrix, Problem
from solver.studies.figures import workloads
from solver.studies.findings import Answers, FindingKind, StudyPlan
from solver.studies.requests import ask_for_hours, usual_lunch
from solver.studies.trials import Trials

_TEAM_SHARE, _REQUEST_SHARE, _WITHOUT_SHARE, _SECOND_LOOK_SHARE, _SMALLEST_SHARE = 0.15, 0.02, 0.58, 0.1, 0.2
_FEWEST_TRIES = 8


def staffing(problem: Problem, now: tuple[Route, ...], trials: Trials) -> Answers:
    """The whole team's plan first; then the hours that it lacks, each assistant left out, and the smallest team."""
    team = StudyPlan(FindingKind.SHORTEST, problem, trials.solve(problem, _TEAM_SHARE, now))
    yield [team]
    requests = ask_for_hours(problem, team.plan, trials, _REQUEST_SHARE)
    without: dict[str, StudyPlan] = {}
    for finding in _each_left_out(team, trials):
        without[finding.details["assistant"]] = finding
        # The whole team can do whatever a part of it can, so luck in this search must not pass for a gain.
        if finding.rank < team.rank and not check(problem, finding.plan).faults:
            if not team.serves_as_well_as(finding):
                requests = ask_for_hours(problem, finding.plan, trials, _REQUEST_SHARE)
            team = replace(team, plan=finding.plan)
        yield [team, *requests, *without.values()]
    spare = [finding for finding in without.values() if finding.serves_as_well_as(team)]
    for smallest in _smaller_teams(team, spare, trials):
        yield [team, *requests, *without.values(), smallest]


def new_hire(
    problem: Problem,
    now: tuple[Route, ...],
    trials: Trials,
    hire: Assistant,
    from_home_m: ArrayLike,
    to_home_m: ArrayLike,
) -> Answers:
    """The shortest plan without and with her. The distances join her home to each place of the problem.

    With a clock she gets her colleagues' lunch break unless she has one.
    """
    team = StudyPlan(FindingKind.SHORTEST, problem, trials.solve(problem, 0.35, now))
    yield [team]
    distances_m = np.pad(problem.distances_m, (0, 1))
    distances_m[-1, :-1], distances_m[:-1, -1] = from_home_m, to_home_m
    assistants = (
        *problem.assistants,
        replace(hire, home=len(problem.distances_m), lunch=hire.lunch or usual_lunch(problem)),
    )
    larger = replace(problem, distances_m=distances_m, assistants=assistants, locations=())
    if clock := problem.clock:
        modes = {name: _to_one_more_place(mode, distances_m) for name, mode in clock.modes.items()}
        larger = replace(
            larger, clock=replace(clock, travel=_to_one_more_place(clock.travel, distances_m), modes=modes)
        )
    plan = trials.solve(larger, 0.35, team.plan.routes)
    week = workloads(larger, plan.routes)[hire.id]
    # A second search without her, so that she is not credited with what longer searching finds.
    team = replace(team, plan=trials.solve(problem, 0.3, team.plan.routes if week.hours else plan.routes))
    if not week.hours or team.rank <= StudyPlan(FindingKind.HIRE, larger, plan).rank:
        plan, week = team.plan, workloads(larger, ())[hire.id]
    details = {"pupils": len(week.pupils), "hours": week.hours, "distance_m": week.distance_m}
    yield [team, StudyPlan(FindingKind.HIRE, larger, plan, details)]


def _to_one_more_place(mode: TravelMode, distances_m: Matrix) -> TravelMode:
    """Drives to and from the last place go at the mean pace of the table."""
    if mode.durations_s is None:
        return mode
    pace = mode.durations_s.sum() / max(distances_m[:-1, :-1].sum(), 1)
    durations_s = np.pad(mode.durations_s, (0, 1))
    durations_s[-1], durations_s[:, -1] = np.round(pace * distances_m[-1]), np.round(pace * distances_m[:, -1])
    return replace(mode, durations_s=durations_s)


def _each_left_out(team: StudyPlan, trials: Trials) -> Iterator[StudyPlan]:
    """A plan that loses more hours than it provably must gets a second search, and so comes twice."""
    problem, doubtful = team.problem, []
    for assistant in problem.assistants:
        fewer = _without(problem, {assistant.id})
        plan = trials.solve(fewer, _WITHOUT_SHARE / len(problem.assistants), team.plan.routes)
        yield (finding := StudyPlan(FindingKind.WITHOUT, fewer, plan, {"assistant": assistant.id}))
        if finding.figures.unserved_hours > max(team.figures.unserved_hours, _hours_surely_unserved(fewer)):
            doubtful.append(finding)
    for finding in doubtful:
        yield replace(
            finding, plan=trials.solve(finding.problem, _SECOND_LOOK_SHARE / len(doubtful), finding.plan.routes)
        )


def _smaller_teams(team: StudyPlan, spare: list[StudyPlan], trials: Trials) -> Iterator[StudyPlan]:
    """Leaves out whoever can be missed, those with the fewest hours first, because then the most can go."""
    problem = team.problem
    spare = sorted(
        spare, key=lambda one: (problem.teaching_hours(problem.assistant_by_id[one.details["assistant"]]), one.rank)
    )
    absent = [finding.details["assistant"] for finding in spare[:1]]
    smallest = spare[0] if spare else team
    yield StudyPlan(FindingKind.SMALLEST_TEAM, smallest.problem, smallest.plan, {"absent": absent})
    tries = tries_left = max(len(spare) // 3, _FEWEST_TRIES)
    for finding in spare[1:]:
        more = [*absent, finding.details["assistant"]]
        fewer = _without(problem, more)
        if _hours_surely_unserved(fewer) > team.figures.unserved_hours:
            continue
        plan = trials.solve(fewer, _SMALLEST_SHARE / tries, smallest.plan.routes)
        tried = StudyPlan(FindingKind.SMALLEST_TEAM, fewer, plan, {"absent": more})
        if tried.serves_as_well_as(team):
            smallest, absent = tried, more
            yield smallest
        elif not (tries_left := tries_left - 1):
            return


def _hours_surely_unserved(problem: Problem) -> float:
    hopeless = unservable(problem)
    pupils = (problem.pupil_by_id[id_] for id_ in hopeless)
    missing = sum(group.hours_needed - group.hours_available for group in shortages(problem, hopeless))
    return problem.periods(missing + sum(pupil.mean_hours for pupil in pupils))


def _without(problem: Problem, absent: Collection[str]) -> Problem:
    """A pin ends when its assistant leaves. Her pupils must move, so a cap on moves does not apply."""
    pupils = tuple(replace(pupil, pinned_ta=None) if pupil.pinned_ta in absent else pupil for pupil in problem.pupils)
    # She stays in the problem without hours, so that her pupils still count as moved.
    assistants = tuple(
        replace(assistant, hours=(0,) * problem.days) if assistant.id in absent else assistant
        for assistant in problem.assistants
    )
    if clock := problem.clock:
        meetings = tuple(replace(one, assistants=one.assistants.difference(absent)) for one in clock.meetings)
        clock = replace(clock, meetings=meetings)
    return replace(problem, assistants=assistants, pupils=pupils, max_moves=None, clock=clock)
