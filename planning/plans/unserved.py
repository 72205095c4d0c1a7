"""What no plan can do, why a plan leaves pupils out, and what would help, in the reader's language."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from django.db.models import Q
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning import models
from planning.formats.clock import clock, clock_span
from planning.formats.numbers import day_name, km, periods
from planning.formats.snapshots import FrozenTeams
from planning.plans.faults import describe_fault
from planning.plans.summary import Origin
from planning.scenarios.names import Names
from solver.diagnose import (
    Obstacle,
    Shortage,
    TooFewDays,
    VisitTooLong,
    clock_obstacle,
    helpful_hours,
    meeting_faults,
    overfull_days,
    shortages,
    unservable,
)
from solver.plan import Reason, Unserved
from solver.problem import Problem, SolverPupil

_MOST_SKILLS_NAMED, _MOST_ASSISTANTS_NAMED = 3, 5
_NO_TEAMS = FrozenTeams()


class LeftOut(NamedTuple):
    sentence: str
    pupils: list[models.Pupil]


def foreseen_problems(problem: Problem, names: Names, teams: FrozenTeams = _NO_TEAMS) -> list[LeftOut]:
    """What no plan can serve. A shortage names no pupil, since the search chooses who must wait."""
    hopeless = (Unserved(pupil, reason) for pupil, reason in unservable(problem).items())
    short = [LeftOut(_short_of_hours(problem, group, names, teams), []) for group in shortages(problem)]
    return short + explain_unserved(problem, hopeless, names, teams=teams)


def explain_unserved(
    problem: Problem,
    unserved: Iterable[Unserved],
    names: Names,
    search: Origin | None = None,
    teams: FrozenTeams = _NO_TEAMS,
) -> list[LeftOut]:
    """Pupils who share a cause share a sentence. `search` is how a solved plan was asked for."""
    unserved = list(unserved)
    short: dict[str, str] = {}
    if any(entry.reason == Reason.SHORT_OF_HOURS for entry in unserved):
        for group in shortages(problem):
            short |= dict.fromkeys(group.pupils, _short_of_hours(problem, group, names, teams))

    pupils_of: dict[str, list[models.Pupil]] = defaultdict(list)
    # A cause may name the pupil's need.
    for id_, reason in (entry for entry in unserved if not names.hides(entry.pupil)):
        pupil = problem.pupil_by_id[id_]
        if reason == Reason.NO_QUALIFIED_TA:
            sentence = _nobody_allowed(problem, pupil, names, teams)
        elif reason == Reason.NO_DAY_PATTERN:
            obstacle = clock_obstacle(problem, pupil)
            sentence = _describe_obstacle(problem, obstacle, names) if obstacle else _no_days(problem, pupil)
        elif search and search.team_ids and teams.of(pupil.school) not in search.team_ids:
            sentence = _("Not planned, because the school is not in a team that this plan was made for.")
        else:
            sentence = short.get(id_) or _not_placed(problem, pupil, names, search)
        pupils_of[sentence] += map(names.pupil, sorted(pupil.persons, key=int) or [id_])
    return [LeftOut(sentence, list(dict.fromkeys(pupils))) for sentence, pupils in pupils_of.items()]


def _nobody_allowed(problem: Problem, pupil: SolverPupil, names: Names, teams: FrozenTeams) -> str:
    values = {"skill": names.skill(pupil.skill)}
    if not any(pupil.skill in assistant.skills for assistant in problem.assistants):
        return _("No assistant is qualified for %(skill)s. Give an assistant that level and need.") % values
    if pupil.pinned_ta is not None:
        return _("The fixed assistant, %(assistant)s, may not teach this pupil. Choose another, or none.") % {
            "assistant": names.assistant(pupil.pinned_ta)
        }
    if any(pupil.skill in one.skills and teams.keep_apart(one, pupil) for one in problem.assistants):
        text = _(
            "Nobody in the school’s team may teach %(skill)s here. Choose a fixed assistant, or let plans cross teams."
        )
        return text % values
    return _("Every assistant who is qualified for %(skill)s is barred. Lift a bar.") % values


def _no_days(problem: Problem, pupil: SolverPupil) -> str:
    values = {"visits": pupil.visits, "hours": periods(problem.periods(pupil.hours)), "gap": problem.min_day_gap}
    if not problem.day_patterns(pupil):
        sentence = ngettext(
            "%(visits)s visit does not fit: every day is blocked for the pupil or the school. Unblock a day.",
            "%(visits)s visits with a day gap of %(gap)s do not fit in the days allowed. "
            "Unblock a day, lower the day gap or plan fewer visits.",
            pupil.visits,
        )
    else:
        sentence = ngettext(
            "No allowed assistant has %(hours)s h on a day that suits the pupil. "
            "Give one of them a longer day, or unblock a day.",
            "No allowed assistant has %(hours)s h on each of %(visits)s days with a day gap of %(gap)s. "
            "Give one of them another working day, or lower the day gap.",
            pupil.visits,
        )
    return sentence % values


def _short_of_hours(problem: Problem, group: Shortage, names: Names, teams: FrozenTeams) -> str:
    pupils, hours = [problem.pupil_by_id[id_] for id_ in group.pupils], Counter[str]()
    for pupil in (pupil for pupil in pupils if pupil.skill):
        hours[names.skill(pupil.skill)] += pupil.week_hours
    skills = sorted(hours)
    values = {
        "skills": ", ".join(sorted(skill for skill, _hours in hours.most_common(_MOST_SKILLS_NAMED))),
        "pupils": len({child for pupil in pupils for child in pupil.persons or [pupil.id]}),
        "count": len(group.assistants),
        "needed": periods(problem.periods(group.hours_needed)),
        "available": periods(problem.periods(group.hours_available)),
        "missing": periods(problem.periods(group.hours_needed - group.hours_available)),
    }
    if len(skills) <= _MOST_SKILLS_NAMED and _is_all_of_its_skills(problem, group):
        sentence = ngettext(
            "%(skills)s needs %(needed)s hours; its one qualified assistant has %(available)s.",
            "%(skills)s needs %(needed)s hours; its %(count)s qualified assistants have %(available)s.",
            len(group.assistants),
        )
    else:
        sentence = ngettext(
            "A group of %(pupils)s pupils needs %(needed)s hours; "
            "the one assistant who may teach them has %(available)s.",
            "A group of %(pupils)s pupils needs %(needed)s hours; "
            "the %(count)s assistants who may teach them have %(available)s.",
            len(group.assistants),
        )
    advice = (
        _("Add at least %(missing)s h for %(skills)s.")
        if len(skills) <= _MOST_SKILLS_NAMED
        else _("Add at least %(missing)s h. The largest needs are %(skills)s.")
    )
    parts = [capfirst(sentence % values), advice % values]
    if helpful := helpful_hours(problem, group)[:_MOST_ASSISTANTS_NAMED]:
        whose = ", ".join(str(names.assistant(one.assistant)) for one in helpful)
        parts.append(_("More hours would help for: %(names)s.") % {"names": whose})
    if team_ids := {team for pupil in pupils if (team := teams.limit_of(pupil.school))}:
        parts.insert(0, ", ".join(map(str, models.Team.objects.filter(pk__in=team_ids))) + ":")
    return " ".join(parts)


def _is_all_of_its_skills(problem: Problem, group: Shortage) -> bool:
    """Whether levels and needs alone describe the group: it has all their pupils, and none is pinned or barred."""
    pupils = [problem.pupil_by_id[id_] for id_ in group.pupils]
    skills = {pupil.skill for pupil in pupils}
    is_whole = sum(pupil.skill in skills for pupil in problem.pupils) == len(pupils)
    return is_whole and not any(pupil.pinned_ta or pupil.barred_tas for pupil in pupils)


def _not_placed(problem: Problem, pupil: SolverPupil, names: Names, search: Origin | None) -> str:
    if search is None:
        return _("Not in this plan. The timetable can offer the best places once you use the plan.")
    sentence = " ".join(_asked_for(problem, pupil, names, search)) or _(
        "The search found no room. A longer search or an extra hour may help."
    )
    ceilings = [
        f"{names.assistant(assistant.id)} ({km(assistant.max_week_m, 0)} km)"
        for assistant in problem.assistants
        if assistant.max_week_m is not None and pupil.allows(assistant)
    ]
    if ceilings:
        return f"{sentence} " + _("These weekly ceilings may be in the way: %(names)s.") % {
            "names": ", ".join(ceilings)
        }
    return sentence


def _asked_for(problem: Problem, pupil: SolverPupil, names: Names, search: Origin) -> Iterator[str]:
    """The choices made for the search that stand in this pupil's way."""
    allowed = {assistant.id for assistant in problem.assistants if pupil.allows(assistant)}
    in_the_way = [problem.pupil_by_id[id_] for id_, assistant in search.kept.items() if assistant in allowed]
    is_kept = search.kept.get(pupil.id) in allowed
    needs = {
        search.kept_needs.get((one.skill or "").rpartition("/")[2]) for one in ([pupil] if is_kept else in_the_way)
    }
    if ticked := ", ".join(sorted(str(need) for need in needs if need)):
        values = {"tick": _("Keep all pupils with this need with their assistant"), "needs": ticked}
        cause = _("“%(tick)s” was ticked for %(needs)s") % values
    else:
        cause = _("pupils were chosen to keep their assistant")
    if is_kept:
        sentence = _("Kept with %(assistant)s, who has no room, because %(cause)s. Make a plan without it.")
        yield sentence % {"assistant": names.assistant(search.kept[pupil.id]), "cause": cause}
        return
    if in_the_way:
        yield _("Others could not make room, because %(cause)s. Make a plan without it.") % {"cause": cause}
    if search.max_moves is not None:
        sentence = _("No room was found within the limit of %(limit)s on changes of assistant.")
        yield sentence % {"limit": search.max_moves}


class AssistantObstacle(NamedTuple):
    assistant: models.Assistant
    sentence: str


def _describe_obstacle(problem: Problem, obstacle: Obstacle, names: Names) -> str:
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
    """Hours that a school day does not hold, and meetings that an assistant cannot get to."""
    days, overfull, lost = defaultdict(list), list(overfull_days(problem)), Counter[str]()
    for assistant, _day, hours, fitting in overfull:
        lost[assistant] += hours - fitting
    for assistant, day, hours, fitting in overfull:
        # Where hours count by the week, a day's are only a ceiling, and other days may hold the rest.
        terms = problem.assistant_by_id[assistant]
        if sum(terms.hours) - lost[assistant] < problem.teaching_hours(terms):
            days[assistant, hours, fitting].append(day_name(day))
    text = _("%(hours)s h on %(days)s, but that school day holds at most %(fitting)s.")
    found = []
    for (assistant, hours, fitting), own in days.items():
        values = {"hours": periods(problem.periods(hours)), "fitting": periods(problem.periods(fitting))}
        found.append(AssistantObstacle(names.assistant(assistant), text % (values | {"days": ", ".join(own)})))
    return found + [
        AssistantObstacle(names.assistant(fault.assistant or 0), describe_fault(fault, names))
        for fault in meeting_faults(problem)
    ]


def odd_terms(scenario: models.Scenario) -> list[str]:
    """What the planner entered, and a plan cannot do as expected."""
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
