"""The hours to ask for, so that the pupils whom a plan leaves out can be served too."""

from dataclasses import dataclass, field, replace
from typing import Any

from solver.plan import Plan, Route
from solver.problem import Assistant, Problem, Pupil
from solver.studies.findings import Finding, FindingKind
from solver.studies.trials import Trials


@dataclass
class _Request:
    """Hours of one person: of anyone with the skill, or of the assistant to whom the pupils are pinned."""

    skill: str | None
    assistant: str | None
    days: list[list[Pupil]] = field(default_factory=list)

    @property
    def hours(self) -> tuple[int, ...]:
        return tuple(sum(pupil.hours for pupil in day) for day in self.days)

    @property
    def pupils(self) -> list[Pupil]:
        return list(dict.fromkeys(pupil for day in self.days for pupil in day))

    def book(self, problem: Problem, pupil: Pupil, longest: list[int]) -> bool:
        """On as few new days as can be. A day grows no longer than the longest that anyone works on it."""
        hours = self.hours
        fitting = [
            days
            for days in problem.day_patterns(pupil)
            if self.assistant or all(not hours[day] or hours[day] + pupil.hours <= longest[day] for day in days)
        ]
        if not fitting:
            return False

        def awkwardness(days: tuple[int, ...]) -> tuple[int, int]:
            return sum(hours[day] + pupil.hours > longest[day] for day in days), sum(not hours[day] for day in days)

        for day in min(fitting, key=awkwardness):
            self.days[day].append(pupil)
        return True

    def to_json(self, day_gap: int) -> dict[str, Any]:
        needs_gap = day_gap > 1 and any(pupil.visits > 1 for pupil in self.pupils)
        return {
            "skill": self.skill,
            "assistant": self.assistant,
            "hours": list(self.hours),
            "day_gap": day_gap if needs_gap else None,
        }


def ask_for_hours(problem: Problem, plan: Plan, trials: Trials, share: float) -> list[Finding]:
    """One plan, solved with the hours added to prove what they serve; or none, if hours would help nobody."""
    requests = _requests(problem, [problem.pupil_by_id[entry.pupil] for entry in plan.unserved])
    if not requests:
        return []
    assistants = dict(problem.assistant_by_id)
    routes = {(route.assistant, route.day): route.pupils for route in plan.routes}
    for number, request in enumerate(requests):
        # Nobody knows where the newcomer lives, so this plan's km mean nothing.
        newcomer = Assistant(
            f"+{number}", request.pupils[0].school, (0,) * problem.days, frozenset({request.skill or ""})
        )
        giver = assistants[request.assistant] if request.assistant else newcomer
        assistants[giver.id] = replace(giver, hours=tuple(map(sum, zip(giver.hours, request.hours, strict=True))))
        for day, pupils in enumerate(request.days):
            routes[giver.id, day] = (*routes.get((giver.id, day), ()), *(pupil.id for pupil in pupils))
    larger = replace(problem, assistants=tuple(assistants.values()), max_moves=None)
    start = tuple(Route(assistant, day, pupils) for (assistant, day), pupils in routes.items() if pupils)
    details = {"requests": [request.to_json(problem.min_day_gap) for request in requests]}
    return [Finding(FindingKind.MORE_HOURS, larger, trials.solve(larger, share, start), details)]


def _requests(problem: Problem, left_out: list[Pupil]) -> list[_Request]:
    longest = [
        max((assistant.hours[day] for assistant in problem.assistants), default=0) for day in range(problem.days)
    ]
    requests: list[_Request] = []
    for pupil in sorted(left_out, key=lambda pupil: (-pupil.visits, -pupil.hours)):
        if not _hours_would_help(problem, pupil):
            continue
        alike = (one for one in requests if (one.skill, one.assistant) == (pupil.skill, pupil.pinned_ta))
        if not any(request.book(problem, pupil, longest) for request in alike):
            requests.append(_Request(pupil.skill, pupil.pinned_ta, [[] for _ in range(problem.days)]))
            requests[-1].book(problem, pupil, longest)
    return requests


def _hours_would_help(problem: Problem, pupil: Pupil) -> bool:
    pinned = problem.assistant_by_id.get(pupil.pinned_ta or "")
    return bool(problem.day_patterns(pupil)) and (
        pupil.pinned_ta is None or (pinned is not None and pupil.allows(pinned))
    )
