"""The repair against trying every timetable, on tiny ones that a random change has broken."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest

from solver.check import Rule, route_faults
from solver.clock import Clock, Lunch, TravelMode, Week
from solver.plan import Route, Stop
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.repair import Fixed, find_repairs
from solver.timetable import Timetable, added_faults

DAYS, HOUR = 3, 3600
STARTS_S = range(HOUR, 6 * HOUR, HOUR)


def tiny_problem(rng, has_clock):
    """Places lie along a road. With a clock, drives and visits take whole hours, so that every start can be tried."""
    km = np.array([rng.randint(0, 9) for _ in range(4)])
    metres = (1000 * abs(km[:, None] - km)).astype(np.int32)
    assistants = [
        SolverAssistant(
            id_, rng.randrange(4), tuple(rng.choice([0, 2, 2, 3]) for _ in range(DAYS)), frozenset("a" * (n < 2))
        )
        for n, id_ in enumerate("STU"[: 2 if has_clock else 3])
    ]
    assistants[0] = replace(assistants[0], week_hours=rng.choice([None, 3, 4]))
    pupils = [
        SolverPupil(
            f"P{n}", rng.randrange(4), rng.choice([1, 1, 1, 2]), rng.choice([1, 1, 2]), rng.choice([None, None, "a"])
        )
        for n in range(4 if has_clock else 5)
    ]
    problem = Problem(DAYS, rng.choice([1, 2]), metres, tuple(assistants), tuple(pupils))
    if not has_clock:
        return problem
    lunch = Lunch(HOUR, (2 * HOUR, 4 * HOUR))
    return replace(
        problem,
        assistants=tuple(replace(one, lunch=rng.choice([None, lunch])) for one in assistants),
        pupils=tuple(
            replace(
                one,
                duration_s=HOUR,
                windows=windows(rng),
                every_other_week=one.visits == 1 and rng.random() < 0.15,
                persons=frozenset("x" * (rng.random() < 0.2)),
            )
            for one in pupils
        ),
        clock=Clock(TravelMode(durations_s=HOUR * (metres > 0).astype(np.int32)), start_step_s=HOUR),
    )


def windows(rng):
    opens = (rng.randint(1, 4) for _ in range(DAYS))
    return tuple(((HOUR * hour, HOUR * min(hour + rng.randint(1, 3), 6)),) for hour in opens)


def weeks_for(problem, pupil, days_of):
    """Each assistant's ways to visit him, without starts."""
    weeks = (Week.A, Week.B) if pupil.every_other_week else (Week.BOTH,)
    return [
        tuple((assistant.id, day, Stop(pupil.id, None, week)) for day in days)
        for assistant, days, week in product(problem.assistants, days_of, weeks)
    ]


def random_timetable(rng, problem, may_break_rules):
    timetable = Timetable(problem, ())
    for pupil in problem.pupils * 6:
        if pupil.id not in timetable.teachers:
            visits = rng.choice(weeks_for(problem, pupil, list(combinations(range(DAYS), pupil.visits))))
            added = (Route.of(*at[:2], [at[2]._replace(start_s=rng.choice(STARTS_S))]) for at in visits)
            tried = Timetable(problem, (*timetable.routes(), *added))
            lenient = {Rule.OVER_HOURS, Rule.OVER_WEEK_HOURS, Rule.NOT_QUALIFIED, Rule.DAYS_TOO_CLOSE}
            lenient = lenient | {Rule.OUTSIDE_WINDOWS} if may_break_rules and rng.random() < 0.4 else set()
            if all(fault.rule in lenient for fault in added_faults(timetable.faults(), tried.faults())):
                timetable = tried
    return timetable


def changed(rng, timetable):
    problem, routes = timetable.problem, timetable.routes()
    assistants, pupils = dict(problem.assistant_by_id), dict(problem.pupil_by_id)
    for route in rng.sample(routes, min(len(routes), rng.choice([1, 1, 2]))):
        assistant, pupil = assistants[route.assistant], pupils[rng.choice(route.pupils)]
        match rng.randrange(5 if problem.clock else 3):
            case 0:
                hours = tuple(max(own - 2 * (day == route.day), 0) for day, own in enumerate(assistant.hours))
                assistants[assistant.id] = replace(assistant, hours=hours)
            case 1:
                pupils[pupil.id] = replace(pupil, days=tuple(day for day in range(DAYS) if day != route.day))
            case 2:
                pupils[pupil.id] = replace(pupil, barred_tas=frozenset({assistant.id}))
            case _:
                pupils[pupil.id] = replace(pupil, windows=windows(rng))
    return Timetable(replace(problem, assistants=tuple(assistants.values()), pupils=tuple(pupils.values())), routes)


def cost(timetable, after):
    lost = hours = moved = changes = 0
    for pupil in timetable.problem.pupils:
        old, new = timetable.visits(pupil.id), after.visits(pupil.id)
        lost += bool(old and not new)
        hours += pupil.week_hours * (not old and not new)
        if old and new:
            moved += old[0][0] != new[0][0]
            changes += (Counter(old) - Counter(new)).total()
    return lost, hours, moved, changes, timetable.extra_m(after.weeks)


def least_cost(timetable, accepted, pinned):
    """Of all timetables without a new fault, in which the visits that stay keep their order."""
    problem = timetable.problem

    @cache
    def days_with(assistant, day, stops):
        now = timetable.weeks[assistant][day]
        if not problem.clock:
            kept = [stop for stop in now if stop in stops]
            orders = [order for order in permutations(stops) if [stop for stop in order if stop in now] == kept]
            days = [min(orders, key=lambda order: timetable.day_m(assistant, day, order))]
        else:
            days = [
                tuple(sorted(timed, key=lambda stop: stop.start_s))
                for timed in product(*(starts_for(assistant, day, stop) for stop in stops))
            ]
        routes = (Route.of(assistant, day, stops) for stops in days)
        return [route for route in routes if not added_faults(accepted, route_faults(problem, route))]

    def starts_for(assistant, day, stop):
        own = [one for one in timetable.weeks[assistant][day] if one._replace(start_s=None) == stop]
        ((opens_s, closes_s),) = problem.pupil_by_id[stop.pupil].windows[day]
        free = [stop._replace(start_s=start_s) for start_s in range(opens_s, closes_s, HOUR)]
        return own if stop.pupil in pinned else {*own, *free}

    def options(pupil):
        own = tuple((id_, day, stop._replace(start_s=None)) for id_, day, stop in timetable.visits(pupil.id))
        ways = weeks_for(problem, pupil, list(combinations(range(DAYS), pupil.visits)))
        return [own] if pupil.id in pinned else [(), *(way for way in ways if is_allowed(pupil, way))]

    def is_allowed(pupil, way):
        alone = Timetable(problem, [Route.of(id_, day, [stop]) for id_, day, stop in way]).faults()
        rules = {Rule.NOT_QUALIFIED, Rule.BARRED_TA, Rule.BLOCKED_DAY, Rule.DAYS_TOO_CLOSE}
        return not added_faults(accepted, [fault for fault in alone if fault.rule in rules])

    def plain_cost(choice):
        had = [(timetable.visits(pupil.id), new, pupil) for pupil, new in zip(problem.pupils, choice, strict=True)]
        hours = sum(pupil.week_hours for old, new, pupil in had if not old and not new)
        moved = sum(old[0][0] != new[0][0] for old, new, _ in had if old and new)
        return sum(bool(old and not new) for old, new, _ in had), hours, moved

    def choices(pupils, days):
        if not pupils:
            yield (), days
            return
        for way in all_options[pupils[0].id]:
            more = {(id_, day): (*days.get((id_, day), ()), stop) for id_, day, stop in way}
            if all(days_with(*key, stops) for key, stops in more.items()):
                yield from (((way, *rest), full) for rest, full in choices(pupils[1:], days | more))

    best, all_options = None, {pupil.id: options(pupil) for pupil in problem.pupils}
    for plain, days in sorted(((plain_cost(c), d) for c, d in choices(problem.pupils, {})), key=lambda one: one[0]):
        if best and plain > best[:3]:
            break
        for routes in product(*(days_with(*key, stops) for key, stops in days.items())):
            found = cost(timetable, after := Timetable(problem, routes))
            if (not best or found < best) and not added_faults(accepted, after.faults()):
                best = found
    return best


def compare(seed, has_clock, has_accepted_faults):
    """Says whether the repair claims to be proven."""
    rng = random.Random(seed)
    before = random_timetable(rng, tiny_problem(rng, has_clock), has_accepted_faults)
    timetable = changed(rng, before)
    accepted = [fault for fault in before.faults() if not added_faults(timetable.faults(), [fault])]
    accepted += [fault for fault in timetable.faults() if not added_faults(before.faults(), [fault])]
    troubled = {fault.assistant for fault in timetable.faults()}
    pinned = {id_ for id_, own in sorted(timetable.teachers.items()) if not own & troubled and rng.random() < 0.3}
    found = find_repairs(timetable, accepted=before.faults(), fixed=Fixed(pinned))
    costs = []
    for way in found.remedies:
        after = timetable.changed(way.weeks)
        assert not added_faults(accepted, after.faults()), seed
        assert all(after.visits(id_) == timetable.visits(id_) for id_ in pinned), seed
        costs.append(cost(timetable, after))
        assert costs[-1][2:] == (way.moved_children, way.changed_visits, way.extra_m), seed
    assert costs == sorted(costs), seed
    if found.remedies[0].is_fewest:
        compared = 4 if timetable.problem.same_person else 5
        assert costs[0][:compared] == least_cost(timetable, accepted, pinned)[:compared], seed
    return found.remedies[0].is_fewest


@pytest.mark.parametrize("has_accepted_faults", [False, True])
@pytest.mark.parametrize("has_clock", [False, True])
def test_no_timetable_beats_a_proven_repair_and_nearly_all_are_proven(has_clock, has_accepted_faults):
    proven = sum(compare(seed, has_clock, has_accepted_faults) for seed in range(40))
    assert proven >= (38 if has_clock else 40)
