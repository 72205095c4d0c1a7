"""What the board shows: the weeks, the pupils without a place, and what each drop would do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.utils.translation import gettext

from planning.formats.numbers import signed_km
from planning.models import Assistant, Plan, Pupil, School
from planning.plans.queries.changes import day_names
from planning.plans.queries.drafts import pins_of, timetable_of
from planning.plans.queries.faults import describe_fault
from planning.plans.queries.rosters import Roster, rosters_of
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from solver.edits import Held, Spot, drop, pupil_at, spots_of
from solver.problem import Problem
from solver.timetable import NewWeeks, Timetable

# Nobody drags across hundreds of rows, so a larger plan is shown one neighbourhood at a time.
_MOST_SHOWN_WHOLE = 36
_NEIGHBOURHOOD = 24


class Waiting(NamedTuple):
    pupil: Pupil
    school: School
    visits: int
    hours: int


@dataclass(frozen=True)
class Board:
    rosters: list[Roster]
    # Everyone, to choose a neighbourhood from; empty if all are shown.
    choices: list[Assistant]
    waiting: list[Waiting]
    faults: list[str]
    pinned: set[int]
    flagged: set[int]  # the pupils about whom a rule is broken


def board_of(plan: Plan, near: int | None, names: Names) -> Board:
    frozen = thaw(plan.snapshot)
    rosters = {str(roster.assistant.pk): roster for roster in rosters_of(plan, names)}
    shown = shown_assistants(frozen.problem, near)
    unserved = (frozen.problem.pupil_by_id[entry.pupil] for entry in plan.unserved)
    faults = plan.faults
    return Board(
        [rosters[id_] for id_ in shown],
        [roster.assistant for roster in rosters.values()] if len(shown) < len(rosters) else [],
        [
            Waiting(names.pupil(pupil.id), names.school(frozen.places[pupil.school].id), pupil.visits, pupil.hours)
            for pupil in unserved
        ],
        [describe_fault(fault, names) for fault in faults],
        set(map(int, pins_of(plan))),
        {int(fault.pupil) for fault in faults if fault.pupil},
    )


def shown_assistants(problem: Problem, near: int | None) -> list[str]:
    if len(problem.assistants) <= _MOST_SHOWN_WHOLE:
        return list(problem.assistant_by_id)
    centre = problem.assistant_by_id.get(str(near), problem.assistants[0])
    nearest = sorted(
        problem.assistants, key=lambda one: (one is not centre, problem.distances_m[centre.home, one.home])
    )
    return [assistant.id for assistant in nearest[:_NEIGHBOURHOOD]]


def offers_for(plan: Plan, held: Held, near: int | None) -> dict[str, dict[str, Any]]:
    """For each spot on the board where the pupil can be dropped, keyed as the page keys it."""
    timetable, names = timetable_of(plan), Names()
    offers = {}
    for spot in spots_of(timetable, shown_assistants(timetable.problem, near)):
        if change := drop(timetable, held, spot):
            extra_km = signed_km(timetable.extra_m(change))
            faults = [describe_fault(fault, names) for fault in timetable.new_faults(change)]
            offers["-".join(str(part) for part in spot if part is not None)] = {
                "fits": not faults,
                "km": gettext("%(km)s km") % {"km": extra_km},
                "does": " ".join(_describe(timetable, held, spot, change, names)),
                "faults": " ".join(faults),
            }
    return offers


def _describe(timetable: Timetable, held: Held, target: Spot, change: NewWeeks, names: Names) -> Iterator[str]:
    if held.spot and (held.spot.assistant, held.spot.day) == (target.assistant, target.day):
        number = [stop.pupil for stop in change[target.assistant][target.day]].index(held.pupil) + 1
        yield gettext("%(pupil)s becomes visit %(number)s of the day.") % {
            "pupil": names.pupil(held.pupil),
            "number": number,
        }
        return
    for pupil in filter(None, (held.pupil, pupil_at(timetable, target))):
        if placement := timetable.placement(pupil, change):
            yield gettext("%(pupil)s to %(assistant)s on %(days)s.") % {
                "pupil": names.pupil(pupil),
                "assistant": names.assistant(placement.assistant),
                "days": day_names(placement.days),
            }
        else:
            yield gettext("%(pupil)s is left without a place.") % {"pupil": names.pupil(pupil)}
