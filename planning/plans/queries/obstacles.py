"""What the clock rules out whatever the plan, in the reader's language."""

from collections import Counter, defaultdict
from typing import NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _

from planning.formats.clock import clock, clock_span
from planning.formats.numbers import day_name
from planning.formats.periods import periods
from planning.models import Assistant, Scenario
from planning.plans.queries.faults import describe_fault
from planning.scenarios.queries.names import Names
from solver.obstacles import Obstacle, TooFewDays, VisitTooLong, meeting_faults, overfull_days
from solver.problem import Problem


class AssistantObstacle(NamedTuple):
    assistant: Assistant
    sentence: str


def describe_obstacle(problem: Problem, obstacle: Obstacle, names: Names) -> str:
    if isinstance(obstacle, VisitTooLong):
        if obstacle.window is None or obstacle.day is None:
            return _("The pupil is never free. Check the school’s bells and “not during”.")
        return _(
            "A visit of %(minutes)s minutes is longer than any free stretch; the longest is %(day)s %(span)s. "
            "Split it into shorter visits, or block fewer times."
        ) % {
            "minutes": obstacle.duration_s // 60,
            "day": day_name(obstacle.day),
            "span": clock_span(obstacle.window[0] // 60, obstacle.window[1] // 60),
        }
    if isinstance(obstacle, TooFewDays):
        return _(
            "The pupil is free for long enough only on %(days)s, which does not suit %(visits)s visits a week. "
            "Block fewer times, or lower the day gap."
        ) % {"days": ", ".join(map(day_name, obstacle.days)), "visits": problem.pupil_by_id[obstacle.pupil].visits}
    return _("No assistant can come when the pupil is free. The nearest is a visit at %(start)s: %(fault)s") % {
        "start": clock(obstacle.start_s // 60),
        "fault": describe_fault(obstacle.fault, names),
    }


def assistant_obstacles(problem: Problem, names: Names) -> list[AssistantObstacle]:
    """Hours that a school day does not hold, and meetings that she cannot get to."""
    days, overfull, lost = defaultdict(list), list(overfull_days(problem)), Counter[str]()
    for assistant, _day, hours, fitting in overfull:
        lost[assistant] += hours - fitting
    for assistant, day, hours, fitting in overfull:
        # With hours a week, those of a day are only a ceiling, and other days may hold the rest.
        terms = problem.assistant_by_id[assistant]
        if sum(terms.hours) - lost[assistant] < problem.teaching_hours(terms):
            days[assistant, hours, fitting].append(day_name(day))
    text = _("%(hours)s h on %(days)s, but that school day holds at most %(fitting)s.")
    found = [
        AssistantObstacle(
            names.assistant(assistant),
            text
            % {
                "hours": periods(problem.periods(hours)),
                "days": ", ".join(own),
                "fitting": periods(problem.periods(fitting)),
            },
        )
        for (assistant, hours, fitting), own in days.items()
    ]
    return found + [
        AssistantObstacle(names.assistant(fault.assistant or 0), describe_fault(fault, names))
        for fault in meeting_faults(problem)
    ]


def odd_terms(scenario: Scenario) -> list[str]:
    """What the planner entered, and a plan cannot do as she may expect."""
    kinds, found = defaultdict(set), []
    fields = "group", "enrolment__school", "visits", "hours", "split", "every_other_week"
    for group, school, *week in scenario.pupil_terms.exclude(group="").values_list(*fields):
        kinds[group.casefold(), school].add(str(week))
    if groups := sorted({group for (group, _school), own in kinds.items() if len(own) > 1}):
        text = _(
            "The pupils of these groups differ in visits or hours, so they are not all taught together: %(groups)s."
        )
        found.append(text % {"groups": ", ".join(groups)})
    if not scenario.has_clock and scenario.pupil_terms.filter(Q(every_other_week=True) | ~Q(split=[])).exists():
        found.append(
            _(
                "Every other week and uneven visits need the clock. "
                "Without it, each visit is weekly and as long as the longest."
            )
        )
    return found
