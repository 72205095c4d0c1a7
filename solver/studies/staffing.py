"""How many assistants it takes: the hours to ask for, each one left out, the smallest team, and one more."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.check import check
from solver.clock import Lunch, TravelMode
from solver.diagnose import fits_empty_week, shortages, unservable
from solver.plan import Route, SolverPlan, Stop
from solver.problem import Matrix, Problem, SolverAssistant, SolverPupil
from solver.starts import fit_routes
from solver.studies import Answers, FindingKind, StudyPlan, Trials
from solver.studies.figures import workloads
from solver.timetable import Timetable, Visits, with_day

_TEAM_SHARE, _REQUEST_SHARE, _WITHOUT_SHARE, _SECOND_LOOK_SHARE, _SMALLEST_SHARE = 0.15, 0.02, 0.58, 0.1, 0.2
_FEWEST_TRIES = 8


def staffing(problem: Problem, now: tuple[Route, ...], trials: Trials) -> Answers:
    """The whole team's plan first; then the hours that it lacks, each assistant left out, and the smallest team."""
    team = StudyPlan(FindingKind.SHORTEST, problem, trials.solve(problem, _TEAM_SHARE, now))
    yield [team]
    requests = _ask_for_hours(problem, team.plan, trials, _REQUEST_SHARE)
    without: dict[str, StudyPlan] = {}
    for finding in _each_left_out(team, trials):
        without[finding.details["assistant"]] = finding
        # The whole team can do whatever a part of it can, so luck in this search must not pass for a gain.
        if finding.rank < team.rank and not check(problem, finding.plan).faults:
            if not team.serves_as_well_as(finding):
                requests = _ask_for_hours(problem, finding.plan, trials, _REQUEST_SHARE)
            team = replace(team, plan=finding.plan)
        yield [team, *requests, *without.values()]
    spare = [finding for finding in without.values() if finding.serves_as_well_as(team)]
    for smallest in _smaller_teams(team, spare, trials):
        yield [team, *requests, *without.values(), smallest]


def new_hire(
    problem: Problem,
    now: tuple[Route, ...],
    trials: Trials,
    hire: SolverAssistant,
    from_home_m: ArrayLike,
    to_home_m: ArrayLike,
) -> Answers:
    """The shortest plan without and with the `hire`. The distances join the hire's home to each place of the problem.

    A hire without a lunch break gets the usual one.
    """
    team = StudyPlan(FindingKind.SHORTEST, problem, trials.solve(problem, 0.35, now))
    yield [team]
    distances_m = np.pad(problem.distances_m, (0, 1))
    distances_m[-1, :-1], distances_m[:-1, -1] = from_home_m, to_home_m
    assistants = (
        *problem.assistants,
        replace(hire, home=len(problem.distances_m), lunch=hire.lunch or _usual_lunch(problem)),
    )
    larger = replace(problem, distances_m=distances_m, assistants=assistants, locations=())
    if clock := problem.clock:
        modes = {name: _to_one_more_place(mode, distances_m) for name, mode in clock.modes.items()}
        larger = replace(
            larger, clock=replace(clock, travel=_to_one_more_place(clock.travel, distances_m), modes=modes)
        )
    plan = trials.solve(larger, 0.35, team.plan.routes)
    week = workloads(larger, plan.routes)[hire.id]
    # A second search without the hire, who must not be credited with what longer searching finds.
    team = replace(team, plan=trials.solve(problem, 0.3, team.plan.routes if week.hours else plan.routes))
    if not week.hours or team.rank <= StudyPlan(FindingKind.HIRE, larger, plan).rank:
        plan, week = team.plan, workloads(larger, ())[hire.id]
    details = {"pupils": len(week.pupils), "hours": week.hours, "distance_m": week.distance_m}
    yield [team, StudyPlan(FindingKind.HIRE, larger, plan, details)]


def _to_one_more_place(mode: TravelMode, distances_m: Matrix) -> TravelMode:
    """The mode with drives to and from one more place, at the mean pace of its table."""
    if mode.durations_s is None:
        return mode
    pace = mode.durations_s.sum() / max(distances_m[:-1, :-1].sum(), 1)
    durations_s = np.pad(mode.durations_s, (0, 1))
    durations_s[-1], durations_s[:, -1] = np.round(pace * distances_m[-1]), np.round(pace * distances_m[:, -1])
    return replace(mode, durations_s=durations_s)


def _each_left_out(team: StudyPlan, trials: Trials) -> Iterator[StudyPlan]:
    """A plan without each assistant. One that loses more hours than it must is searched again, and comes twice."""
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
    """The problem without these assistants and the pins to them. Their pupils must move, so there is no cap."""
    pupils = tuple(replace(pupil, pinned_ta=None) if pupil.pinned_ta in absent else pupil for pupil in problem.pupils)
    # They stay in the problem without hours, so that their pupils still count as moved.
    assistants = tuple(
        replace(assistant, hours=(0,) * problem.days) if assistant.id in absent else assistant
        for assistant in problem.assistants
    )
    if clock := problem.clock:
        meetings = tuple(replace(one, assistants=one.assistants.difference(absent)) for one in clock.meetings)
        clock = replace(clock, meetings=meetings)
    return replace(problem, assistants=assistants, pupils=pupils, max_moves=None, clock=clock)


class _Request:
    """Hours of one person: of anyone with the skill, or of the assistant to whom the pupils are pinned."""

    def __init__(self, problem: Problem, newcomer: SolverAssistant, first: SolverPupil) -> None:
        self.skill, self.assistant, self.newcomer = first.skill, first.pinned_ta, newcomer
        self._timetable = Timetable(replace(problem, assistants=(newcomer,)), ())
        self.week = self._timetable.weeks[newcomer.id]
        self.pupils: list[SolverPupil] = []

    @property
    def hours(self) -> tuple[int, ...]:
        return tuple(map(self._timetable.hours, self.week))

    def book(self, pupil: SolverPupil, longest: list[int]) -> bool:
        """Add the pupil on as few new days as can be. No day grows longer than the longest that anyone works on it."""
        timetable, id_, hours = self._timetable, self.newcomer.id, self.hours

        def is_too_long(day: int, visit: Stop) -> bool:
            return timetable.hours((*self.week[day], visit)) > longest[day]

        def has_room(day: int, visit: Stop) -> bool:
            in_time = bool(timetable.openings(id_, day, self.week[day], visit, {}))
            return in_time and (bool(self.assistant) or not hours[day] or not is_too_long(day, visit))

        def awkwardness(visits: Visits) -> tuple[int, int]:
            return sum(is_too_long(*visit) for visit in visits), sum(not hours[day] for day, _ in visits)

        choices = (
            visits
            for days in timetable.problem.day_patterns(pupil)
            for visits in timetable.visit_choices(pupil.id, days)
        )
        if not (fitting := [visits for visits in choices if all(has_room(*visit) for visit in visits)]):
            return False
        for day, visit in min(fitting, key=awkwardness):
            self.week = with_day(self.week, day, timetable.inserted(id_, day, self.week[day], visit, {}))
        self.pupils.append(pupil)
        return True

    def to_json(self, problem: Problem) -> dict[str, Any]:
        day_gap = problem.min_day_gap
        needs_gap = day_gap > 1 and any(pupil.visits > 1 for pupil in self.pupils)
        return {
            "skill": self.skill,
            "assistant": self.assistant,
            "hours": [problem.periods(hours) for hours in self.hours],
            "day_gap": day_gap if needs_gap else None,
        }


def _ask_for_hours(problem: Problem, plan: SolverPlan, trials: Trials, share: float) -> list[StudyPlan]:
    """One plan, solved with the hours added to prove what they serve; or none, if hours would help nobody."""
    requests = _requests(problem, [problem.pupil_by_id[entry.pupil] for entry in plan.unserved])
    if not requests:
        return []
    assistants = dict(problem.assistant_by_id)
    added = []
    for request in requests:
        giver = assistants[request.assistant] if request.assistant else request.newcomer
        hours = tuple(map(sum, zip(giver.hours, request.hours, strict=True)))
        week_hours = None if giver.week_hours is None else giver.week_hours + sum(request.hours)
        assistants[giver.id] = replace(giver, hours=hours, week_hours=week_hours)
        added += [Route.of(giver.id, day, stops) for day, stops in enumerate(request.week)]
    larger = replace(problem, assistants=tuple(assistants.values()), max_moves=None)
    start = fit_routes(larger, (*plan.routes, *added))
    details = {"requests": [request.to_json(problem) for request in requests]}
    return [StudyPlan(FindingKind.MORE_HOURS, larger, trials.solve(larger, share, start), details)]


def _usual_lunch(problem: Problem) -> Lunch | None:
    return next((lunch for lunch, _ in Counter(one.lunch for one in problem.assistants).most_common(1)), None)


def _requests(problem: Problem, left_out: list[SolverPupil]) -> list[_Request]:
    longest = [
        max((assistant.hours[day] for assistant in problem.assistants), default=0) for day in range(problem.days)
    ]
    requests: list[_Request] = []
    for pupil in sorted(left_out, key=lambda pupil: (-pupil.visits, -pupil.hours)):
        if not _hours_would_help(problem, pupil):
            continue
        alike = (one for one in requests if (one.skill, one.assistant) == (pupil.skill, pupil.pinned_ta))
        if not any(request.book(pupil, longest) for request in alike):
            # Nobody knows where the newcomer lives, so this plan's km mean nothing.
            skills, lunch = frozenset({pupil.skill or ""}), _usual_lunch(problem)
            newcomer = SolverAssistant(f"+{len(requests)}", pupil.school, (0,) * problem.days, skills, lunch=lunch)
            if (request := _Request(problem, newcomer, pupil)).book(pupil, longest):
                requests.append(request)
    return requests


def _hours_would_help(problem: Problem, pupil: SolverPupil) -> bool:
    """False if the pupil is pinned to an assistant who could not come even with more hours."""
    if pupil.pinned_ta is None:
        return True
    if not (pinned := problem.assistant_by_id.get(pupil.pinned_ta)) or not pupil.allows(pinned):
        return False
    free = replace(pinned, hours=(pupil.hours,) * problem.days)
    return fits_empty_week(replace(problem, assistants=(free,), pupils=(pupil,)), pupil, free)
