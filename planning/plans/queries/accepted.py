"""Broken rules that a planner has accepted, and the pairs of a pupil and an assistant that they allow."""

from collections.abc import Collection, Sequence
from dataclasses import astuple
from datetime import date
from hashlib import sha256

from planning.models import Plan, Scenario
from planning.scenarios.queries.snapshots import Frozen, thaw
from solver.faults import Fault, Rule
from solver.plan import Route, placements
from solver.problem import Problem
from solver.timetable import Timetable

_OF_A_PAIR = (Rule.NOT_QUALIFIED, Rule.NOT_PINNED_TA, Rule.BARRED_TA)


def digest_of(*facts: object) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:16]


def fault_digest(frozen: Frozen, fault: Fault) -> str:
    """Of the facts behind a broken rule."""
    about = fault.pupil and (frozen.problem.pupil_by_id[fault.pupil].skill, frozen.school_of(fault.pupil))
    return digest_of(*map(str, astuple(fault)), about)


def accepted_digests(year: Scenario, day: date) -> set[str]:
    return set(year.accepted_rules.filter(last_day__gte=day).values_list("digest", flat=True))


def pair_digests(plan: Plan) -> set[str]:
    """Of the pairs that broke a rule when the plan was stored."""
    return {fault_digest(thaw(plan.snapshot), fault) for fault in plan.faults if fault.rule in _OF_A_PAIR}


def with_accepted_pairs(frozen: Frozen, routes: Sequence[Route], digests: Collection[str]) -> Problem:
    """A pupil may stay with his assistant of these routes if every rule that the pair breaks is accepted.

    No other assistant is accepted for him, so a pin to that one still holds.
    """
    if not digests:
        return frozen.problem
    now, faults = placements(routes), Timetable(frozen.problem, routes).faults()
    own = [one for one in faults if one.rule in _OF_A_PAIR and one.assistant == now[one.pupil or ""].assistant]
    ids = {one.pupil or "" for one in own} - {one.pupil for one in own if fault_digest(frozen, one) not in digests}
    return frozen.problem.accepting(Route(now[id_].assistant, 0, (id_,)) for id_ in ids)
