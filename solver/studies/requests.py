"""The hours to ask for, so that the pupils whom a plan leaves out can be served too."""

from collections import Counter
from dataclasses import replace
from typing import Any

from solver.clock import Lunch
from solver.obstacles import fits_empty_week
from solver.plan import Plan, Route, Stop
from solver.problem import Assistant, Problem, Pupil
from solver.starts import fit_routes
from solver.studies.findings import FindingKind, StudyPlan
from solver.studies.trials import Trials
from solver.timetable import Timetable, with_day


class _Request:
    """Hours of one person: of anyone with the skill, or of the assistant to whom the pupils are pinned."""

    def __init__(self, problem: Problem, newcomer: Assistant, first: Pupil) -> None:
        self.skill, self.assistant, self.newcomer = first.skill, first.pinned_ta, newcomer
        self._timetable = Timetable(replace(problem, assistants=(newcomer,)), ())
        self.week = self._timetable.weeks[newcomer.id]
        self.pupils: list[Pupil] = []

    @property
    def hours(self) -> tuple[int, ...]:
        return tuple(map(self._timetable.hours, self.week))

    def book(self, pupil: Pupil, longest: list[int]) -> bool:
        """On as few new days as can be. A day grows no longer than the longest that anyone works on it."""
        timetable, id_, hours = self._timetable, self.newcomer.id, self.hours

        def is_too_long(day: int, visit: Stop) -> bool:
            return timetable.hours((*self.week[day], visit)) > longest[day]

        def has_room(day: int, visit: Stop) -> bool:
            in_time = bool(timetable.openings(id_, day, self.week[day], visit, {}))
            return in_time and (bool(self.assistant) or not hours[day] or not is_too_long(day, visit))

        def awkwardness(way: list[tuple[int, Stop]]) -> tuple[int, int]:
            return sum(is_too_long(*visit) for visit in way), sum(not hours[day] for day, _ in way)

        ways = (
            way for days in timetable.problem.day_patterns(pupil) for way in timetable.ways_to_visit(pupil.id, days)
        )
        if not (fitting := [way for way in ways if all(has_room(*visit) for visit in way)]):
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


def ask_for_hours(problem: Problem, plan: Plan, trials: Trials, share: float) -> list[StudyPlan]:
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


def usual_lunch(problem: Problem) -> Lunch | None:
    return next((lunch for lunch, _ in Counter(one.lunch for one in problem.assistants).most_common(1)), None)


def _requests(problem: Problem, left_out: list[Pupil]) -> list[_Request]:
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
            skills, lunch = frozenset({pupil.skill or ""}), usual_lunch(problem)
            newcomer = Assistant(f"+{len(requests)}", pupil.school, (0,) * problem.days, skills, lunch=lunch)
            if (request := _Request(problem, newcomer, pupil)).book(pupil, longest):
                requests.append(request)
    return requests


def _hours_would_help(problem: Problem, pupil: Pupil) -> bool:
    """If he is pinned: whether that assistant could take him, given the hours."""
    if pupil.pinned_ta is None:
        return True
    if not (pinned := problem.assistant_by_id.get(pupil.pinned_ta)) or not pupil.allows(pinned):
        return False
    free = replace(pinned, hours=(pupil.hours,) * problem.days)
    return fits_empty_week(replace(problem, assistants=(free,), pupils=(pupil,)), pupil, free)
