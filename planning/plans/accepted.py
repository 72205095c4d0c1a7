"""What a new plan must respect: broken rules that a planner has accepted, and starts agreed with a school."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from datetime import date
from hashlib import sha256
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.clock import DAY_MINUTES, parse_clock
from planning.formats.numbers import day_name
from planning.models import Plan, Run, Scenario, School, Snapshot, routes_from_json
from planning.models.week import DAYS
from planning.plans.faults import describe_visits
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen, thaw
from solver.check import Fault, Rule
from solver.clock import Span
from solver.plan import Route, placements
from solver.problem import Problem, SolverPupil, VisitLength
from solver.timetable import Timetable

_OF_A_PAIR = (Rule.NOT_QUALIFIED, Rule.NOT_PINNED_TA, Rule.BARRED_TA)
AgreedStarts = dict[str, dict[str, str]]  # as `Plan.fixed_starts`: "HH:MM" by pupil and day


def digest_of(*facts: object) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:16]


def fault_digest(frozen: Frozen, fault: Fault) -> str:
    """A digest of the facts behind a broken rule."""
    about = fault.pupil and (frozen.problem.pupil_by_id[fault.pupil].skill, frozen.school_of(fault.pupil))
    return digest_of(*map(str, astuple(fault)), about)


def accepted_digests(year: Scenario, day: date) -> set[str]:
    return set(year.accepted_rules.filter(last_day__gte=day).values_list("digest", flat=True))


def pair_digests(plan: Plan) -> set[str]:
    """The digests of the rules that the plan's pairs of a pupil and an assistant broke when it was stored."""
    return {fault_digest(thaw(plan.snapshot), fault) for fault in plan.faults if fault.rule in _OF_A_PAIR}


def with_accepted_pairs(frozen: Frozen, routes: Sequence[Route], digests: Collection[str]) -> Problem:
    """Let each pupil stay with the assistant of these routes, if every rule that the pair breaks is accepted.

    No other assistant becomes allowed, so a pin to a third one still holds.
    """
    if not digests:
        return frozen.problem
    now, faults = placements(routes), Timetable(frozen.problem, routes).faults()
    own = [one for one in faults if one.rule in _OF_A_PAIR and one.assistant == now[one.pupil or ""].assistant]
    ids = {one.pupil or "" for one in own} - {one.pupil for one in own if fault_digest(frozen, one) not in digests}
    return frozen.problem.accepting(Route(now[id_].assistant, 0, (id_,)) for id_ in ids)


def with_pairs_of(frozen: Frozen, routes: Sequence[Route], run: Run | None) -> Problem:
    """Allow the pairs of a plan's routes, and the accepted ones that its run was free to keep."""
    if not (run and (start := run.options.get("baseline"))):
        return frozen.problem.accepting(routes)
    return with_accepted_pairs(frozen, routes_from_json(start["routes"]), start["accepted"]).accepting(routes)


class SchoolToRing(NamedTuple):
    school: School
    sentences: list[str]


def starts_at_same_school(plan: Plan, snapshot: Snapshot) -> AgreedStarts:
    """The plan's agreed starts on other terms. They follow a pupil into a group, but not to another school."""
    old, new, kept = thaw(plan.snapshot), thaw(snapshot), {}
    for id_, starts in plan.fixed_starts.items():
        for member in old.members_of(id_) if id_ in old.problem.pupil_by_id else ():
            new_id = new.id_of(member.id)
            if new_id in new.problem.pupil_by_id and new.school_of(new_id) == old.school_of(id_):
                kept[new_id] = dict(starts)
    return kept


def starts_of_visits(starts: Mapping[str, Mapping[str, str]], routes: Iterable[Route]) -> AgreedStarts:
    """The agreed starts that these routes keep."""
    kept: AgreedStarts = {}
    for route in routes:
        for stop in route.stops:
            start = starts.get(stop.pupil, {}).get(str(route.day))
            if start and stop.start_s in (None, parse_clock(start) * 60):
                kept.setdefault(stop.pupil, {})[str(route.day)] = start
    return kept


def at_agreed_starts(problem: Problem, agreed: AgreedStarts, routes: Iterable[Route]) -> Problem:
    """The problem in which a pupil with an agreed start keeps it, and the days of his other visits in `routes`."""
    now = placements(routes)
    pupils = (
        _at_starts(pupil, agreed[pupil.id], now[pupil.id].days if pupil.id in now else ())
        if pupil.id in agreed
        else pupil
        for pupil in problem.pupils
    )
    return replace(problem, pupils=tuple(pupils))


def _at_starts(pupil: SolverPupil, agreed: Mapping[str, str], days: tuple[int, ...]) -> SolverPupil:
    """Narrow the pupil's free times to the agreed starts, except where the pupil is no longer free then."""

    def narrowed(length: VisitLength, day: int) -> tuple[Span, ...]:
        windows = length.windows[day] if length.windows else ((0, DAY_MINUTES * 60),)
        if str(day) not in agreed:
            return windows
        start_s = parse_clock(agreed[str(day)]) * 60
        end_s = start_s + length.duration_s
        return ((start_s, end_s),) if any(opens <= start_s and end_s <= closes for opens, closes in windows) else ()

    lengths = [pupil.length(at) for at in range(len(pupil.lengths) or 1)]
    open_days = range(DAYS) if pupil.days is None else pupil.days
    agreed = {
        day: start
        for day, start in agreed.items()
        if int(day) in open_days and any(narrowed(one, int(day)) for one in lengths)
    }
    if not agreed:
        return pupil
    lengths = [one._replace(windows=tuple(narrowed(one, day) for day in range(DAYS))) for one in lengths]
    kept_days = tuple(sorted(map(int, agreed))) if len(agreed) >= pupil.visits else days
    is_possible = len(kept_days) >= pupil.visits and set(kept_days) <= set(open_days)
    return replace(
        pupil,
        days=kept_days if is_possible else pupil.days,
        windows=lengths[0].windows,
        lengths=tuple(lengths) if pupil.lengths else (),
    )


def schools_to_ring(before: Plan | None, after: Plan, names: Names) -> list[SchoolToRing]:
    """The schools of the agreed starts that `after` does not keep, unless another was agreed in their place."""
    if before is None or not before.fixed_starts:
        return []
    frozen, routes, agreed = thaw(after.snapshot), after.routes, starts_at_same_school(before, after.snapshot)
    kept, visits = starts_of_visits(agreed, routes), defaultdict(list)
    for route in routes:
        for stop in route.stops:
            visits[stop.pupil].append((route.assistant, route.day, stop))
    sentences = defaultdict(list)
    for id_, starts in agreed.items():
        if len(after.fixed_starts.get(id_, ())) >= len(starts):
            continue
        for day in sorted(starts.keys() - kept.get(id_, {}).keys()):
            values = {"pupil": names.label(frozen, id_), "agreed": f"{day_name(int(day))} {starts[day]}"}
            text = gettext("%(pupil)s: %(agreed)s was agreed; now %(now)s.")
            now = describe_visits(visits[id_]) or gettext("no visit")
            sentences[frozen.school_of(id_)].append(text % (values | {"now": now}))
    return sorted(
        (SchoolToRing(names.school(id_), own) for id_, own in sentences.items()), key=lambda row: row.school.name
    )
