"""Who gets which assistant: a branch and bound in which a pupil is given up only by a week that cannot work."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from operator import add
from typing import NamedTuple

from solver.check import Fault, route_faults
from solver.plan import Placement, Route, Stop
from solver.repair.days import DAYS_RULES, PAIR_RULES, OutOfEffortError
from solver.repair.weeks import MendedWeek, WeekMender, WeekSearch
from solver.timetable import Days, NewWeeks, without

# Ever wider searches: the pupils who may be given up, and the changes in a week, beyond those that are plainly needed.
_REACHES = ((0, 0), (0, 2), (1, 1), (1, 3), (2, 2), (math.inf, math.inf))
_WEEKS_TO_OFFER = 3
# With more pupils than this to place, each takes a free time with one of the nearest assistants if there is one.
_CROWD, _ASSISTANTS_TO_SEAT_WITH = 20, 8


class Loss(NamedTuple):
    """Who is left without a place."""

    with_visits: int = 0  # pupils
    priority_hours: int = 0
    other_hours: int = 0


class Cost(NamedTuple):
    """The aims, in their order."""

    loss: Loss
    moved: int  # children; one counts for each support that moves
    changed: int  # visits
    extra_m: int = 0


class Node(NamedTuple):
    handed: dict[str, str | None]  # the new assistant of a pupil, or None for no place
    waiting: tuple[str, ...]  # the pupils who still need one
    open: tuple[str, ...]  # the assistants whose weeks are still to be mended
    weeks: dict[str, list[MendedWeek]]  # those of the others who are touched, best first

    @property
    def change(self) -> NewWeeks:
        return {id_: weeks[0].week for id_, weeks in self.weeks.items()}


class Solution(NamedTuple):
    cost: Cost
    node: Node


class Handovers:
    def __init__(self, mender: WeekMender, faults: list[Fault], unplaced: Iterable[str]) -> None:
        self._mender, self._timetable, self._effort = mender, mender.timetable, mender.effort
        self._pupils = self._timetable.problem.pupil_by_id
        self._visits = cache(self._timetable.visits)
        self._pupils_of = cache(self._find_pupils_of)
        self._targets = cache(self._find_targets)
        self._hours_with = cache(self._find_hours_with)
        self._is_movable = cache(lambda id_: not any(mender.fixed.holds(at[0], id_) for at in self._visits(id_)))
        self._misplaced = {fault.pupil or "" for fault in faults if fault.rule in DAYS_RULES}
        self._root = self._first_node(faults, unplaced)
        self._heeds_siblings, self._met_siblings = True, False
        self.solutions: list[Solution] = []  # every one that was met
        # The terms of the search under way.
        self._bound, self._takes_ties, self._is_flat, self._is_eager = Cost(Loss(), 0, 0), False, False, False
        self._most_out: float = 0
        self._slack: float = 0
        self._is_cut = False
        self._seen: set[object] = set()

    def search(self, steps: int) -> bool:
        """Fills `solutions`, and says whether none can have fewer changes than the best of them."""
        best = self._one_at_a_time(steps)
        self.solutions = [best]
        if len(self._root.waiting) > _CROWD:
            return best.cost[:3] == (Loss(), 0, 0)
        given_up = len(best.node.handed) - len(self._root.waiting)
        # Keeping a pupil's visits is worth a longer search.
        is_proven = self._improve(self._root, given_up, 7 * steps // 4 if best.cost.loss.with_visits else steps)
        if not is_proven:
            steps //= 4  # most of the time for an answer is gone
        cost = self._best().cost
        self._compare(self._root, cost, steps // 3)
        if cost.changed > 1:
            self._look_around(cost._replace(moved=cost.moved + 2, changed=cost.changed - 1), steps // 8)
        if len({repr(found.node.handed) for found in self.solutions if found.cost.loss == cost.loss}) < _WEEKS_TO_OFFER:
            self._look_around(cost._replace(moved=cost.moved + 1, changed=cost.changed + 2), steps // 8)
        if is_proven and self._met_siblings:
            is_proven = self._is_best_whatever_other_supports_do(steps // 2)
        return is_proven and self._mender.is_exact

    def _best(self) -> Solution:
        return min(self.solutions, key=lambda found: found.cost)

    def _first_node(self, faults: list[Fault], unplaced: Iterable[str]) -> Node:
        teachers = self._timetable.teachers
        troubled = {fault.assistant or "" for fault in faults}
        troubled.update(*(teachers[id_] for fault in faults for id_ in (fault.pupil, fault.other_pupil) if id_))
        node = Node({}, tuple(unplaced), tuple(sorted(troubled.difference(self._mender.fixed.assistants))), {})
        wrong = {fault.pupil for fault in faults if fault.rule in PAIR_RULES}
        for assistant in node.open:
            for pupil in self._may_give_up(node, assistant):
                if pupil in wrong or not (self._mender.options(assistant, pupil, False) or self._is_odd(pupil)):
                    node = self._giving_up(node, pupil)
        return node

    def _is_odd(self, pupil: str) -> bool:
        """Whether the pupil's present week is tolerated, though it may be none of the options."""
        return pupil in self._mender.tolerated.irregular

    def _one_at_a_time(self, steps: int) -> Solution:
        """A first solution, however many things are wrong: each week is mended, and then each pupil is placed."""
        node = self._root
        while node.open:
            node = self._mended_somehow(node, steps // 4)
        pupils = sorted(node.waiting, key=lambda id_: (self._loss([id_]), self._pupils[id_].week_hours), reverse=True)
        node = node._replace(waiting=(), handed=node.handed | dict.fromkeys(pupils))
        share = min(max(4 * steps // (len(pupils) or 1), steps // 20), steps // 3)
        # All who fit in easily come first, so that no room is made for one at the cost of two.
        for reaches in (_REACHES[:2], _REACHES[2:-1]):
            for pupil in [id_ for id_ in pupils if node.handed[id_] is None]:
                if len(self._root.waiting) > _CROWD and (seated := self._in_free_time(node, pupil)):
                    node = seated
                    continue
                self.solutions = [self._solution(node)]
                start = node._replace(waiting=(pupil,), handed=dict(node.handed))
                del start.handed[pupil]
                self._improve(start, 0, share, reaches)
                if len(pupils) > 1 and self._best().node is not node:
                    self._compare(start, self._best().cost, share // 2)
                node = self._best().node
        return self._solution(node)

    def _in_free_time(self, node: Node, pupil: str) -> Node | None:
        """The pupil in the free time that adds fewest km, with no other visit moved. None if there is no such time."""
        timetable, change, found = self._timetable, node.change, []
        self._effort.allow(math.inf)
        for id_ in islice(self._with_room(node, pupil), _ASSISTANTS_TO_SEAT_WITH):
            week, ceiling_m = timetable.week(id_, change), timetable.problem.assistant_by_id[id_].max_week_m
            for days in timetable.problem.day_patterns(self._pupils[pupil]):
                for visits in timetable.visit_choices(pupil, days):
                    *misfits, extra_m = timetable.misfit(id_, week, visits, change)
                    if not any(misfits) and (ceiling_m is None or timetable.week_m(id_, week) + extra_m <= ceiling_m):
                        found.append((extra_m, Placement(id_, days)))
        if not found:
            return None
        id_, _ = placement = min(found)[1]
        week = timetable.seated(timetable.week(id_, change), pupil, placement, change)
        mended = MendedWeek(node.weeks[id_][0].changes if id_ in change else 0, timetable.extra_m({id_: week}), week)
        return node._replace(handed=node.handed | {pupil: id_}, weeks=node.weeks | {id_: [mended]})

    def _mended_somehow(self, node: Node, steps: int) -> Node:
        """Mend the first open week with few changes, else less one pupil. Failing that, give up its largest pupil."""
        assistant = node.open[0]
        pupils = sorted(self._may_give_up(node, assistant), key=lambda id_: self._hours_with(id_, assistant))
        self._effort.allow(steps)
        with suppress(OutOfEffortError):
            tries = [(node, 3), *((self._giving_up(node, id_), slack) for slack in (0, 2) for id_ in pupils)]
            for tried, slack in tries:
                if self._free_hours(tried, assistant) >= 0:
                    search = self._week_search(tried, assistant)
                    if weeks := search.within(search.first + slack):
                        return self._closing(tried, assistant, weeks)
        if pupils:
            faulty = {stop.pupil for day in self._faulty_days(node, assistant) for stop in day}
            return self._giving_up(node, ([id_ for id_ in pupils if id_ in faulty] or pupils)[-1])
        # Only fixed pupils are left, and their faults stay.
        week = without(self._timetable.weeks[assistant], {*node.handed, *node.waiting})
        return self._closing(node, assistant, [MendedWeek(0, self._timetable.extra_m({assistant: week}), week)])

    def _faulty_days(self, node: Node, assistant: str) -> Days:
        week = without(self._timetable.weeks[assistant], {*node.handed, *node.waiting})
        routes = (Route.of(assistant, day, stops) for day, stops in enumerate(week))
        return tuple(
            r.stops for r in routes if not self._mender.tolerated.covers(route_faults(self._timetable.problem, r))
        )

    def _improve(
        self, start: Node, given_up: int, steps: int, reaches: Iterable[tuple[float, float]] = _REACHES
    ) -> bool:
        """Look for fewer changes than the best solution has, and say whether everything was looked at."""
        self._bound, self._takes_ties, self._is_flat, self._is_eager = self._best().cost, False, False, False
        return self._widen(start, given_up, steps, reaches)

    def _compare(self, start: Node, cost: Cost, steps: int) -> None:
        """Collect the solutions with as many changes, for their km."""
        self._bound, self._takes_ties, self._is_flat, self._is_eager = cost, True, True, False
        self._widen(start, 0, steps, _REACHES)

    def _look_around(self, bound: Cost, steps: int) -> None:
        """Collect other solutions, also those that hand a pupil over where shifting would do."""
        self._bound, self._takes_ties, self._is_flat, self._is_eager = bound, True, True, True
        self._widen(self._root, 0, steps, _REACHES[:-1])

    def _is_best_whatever_other_supports_do(self, steps: int) -> bool:
        """Whether the best solution stays the best if the other supports of a child were no obstacle at all."""
        found, self._heeds_siblings = self.solutions, False
        self.solutions = [self._best()]
        is_best = self._improve(self._root, 0, steps, _REACHES[-1:]) and len(self.solutions) == 1
        self.solutions = found
        return is_best

    def _widen(self, start: Node, given_up: int, steps: int, reaches: Iterable[tuple[float, float]]) -> bool:
        self._effort.allow(steps)
        with suppress(OutOfEffortError):
            for more, self._slack in reaches:
                self._most_out = len(start.handed) + len(start.waiting) + given_up + more
                self._is_cut, self._seen = False, set()
                self._explore(start)
                if not self._is_cut:
                    return True
        return False

    def _explore(self, node: Node) -> None:
        self._effort.spend(2 + len(node.handed) // 4)
        cost = self._cost(node)
        room = self._room(node, cost)
        key = frozenset(node.handed.items()), frozenset(node.waiting), node.open
        if room < 0 or key in self._seen:
            return
        self._seen.add(key)
        may_give_up = cost[:2] < self._bound[:2]
        if may_give_up and len(node.handed) + len(node.waiting) >= self._most_out:
            may_give_up, self._is_cut = False, True
        if not may_give_up and not self._has_hope(node, cost):
            return
        if node.open:
            self._mend(node, room, may_give_up)
        elif node.waiting:
            self._place(node, may_give_up)
        else:
            self._note(node)

    def _mend(self, node: Node, room: float, may_give_up: bool) -> None:
        assistant, weeks = node.open[0], []
        if self._free_hours(node, assistant) >= 0:
            search = self._week_search(node, assistant)
            weeks = search.within(min(room, search.first + self._slack))
            self._is_cut |= not weeks and search.least <= room and search.least < math.inf
        if weeks:
            self._explore(self._closing(node, assistant, weeks))
        is_stuck = not weeks or (self._is_eager and weeks[0].changes)
        handed = (id_ for id_, to in node.handed.items() if to == assistant)
        if may_give_up and is_stuck and all(self._mender.could_take(assistant, id_) for id_ in handed):
            for pupil in self._may_give_up(node, assistant):
                self._explore(self._giving_up(node, pupil))

    def _place(self, node: Node, may_give_up: bool) -> None:
        pupil, *waiting = node.waiting
        roomy = dict.fromkeys(self._with_room(node, pupil))
        for assistant in (*roomy, *(id_ for id_ in self._targets(pupil) if may_give_up and id_ not in roomy)):
            weeks = {id_: week for id_, week in node.weeks.items() if id_ != assistant}
            self._explore(Node(node.handed | {pupil: assistant}, tuple(waiting), (assistant,), weeks))
        self._explore(node._replace(handed=node.handed | {pupil: None}, waiting=tuple(waiting)))

    def _note(self, node: Node) -> None:
        others = ({id_: [week]} for id_, weeks in node.weeks.items() for week in weeks[1:_WEEKS_TO_OFFER])
        found = self._solution(node)
        if not self._takes_ties:
            # Weeks are mended one by one, so the checker has the last word on them together.
            if self._heeds_siblings and self._timetable.new_faults(found.node.change):
                self._mender.is_exact = False
                return
            self._bound = found.cost
        self.solutions += [found, *(self._solution(node._replace(weeks=node.weeks | other)) for other in others)]

    def _solution(self, node: Node) -> Solution:
        cost, weeks = self._cost(node), [weeks[0] for weeks in node.weeks.values()]
        changed, extra_m = cost.changed + sum(week.changes for week in weeks), sum(week.extra_m for week in weeks)
        return Solution(Cost(cost.loss, cost.moved, changed, extra_m), node)

    def _cost(self, node: Node) -> Cost:
        """The cost of the handovers alone. A waiting pupil costs the least that any place can."""
        moved = changed = 0
        for id_, to in (*node.handed.items(), *((id_, "") for id_ in node.waiting)):
            pupil, visits = self._pupils[id_], self._visits(id_)
            if to is not None and visits:
                moved += len(pupil.child_ids)
                is_split = len(self._timetable.teachers[id_]) > 1
                changed += sum(visit[0] != to for visit in visits) if to or not is_split else 1
            elif to:
                moved += len(pupil.moved_children(to))
        return Cost(self._loss(id_ for id_, to in node.handed.items() if to is None), moved, changed)

    def _loss(self, pupils: Iterable[str]) -> Loss:
        loss = [0, 0, 0]
        for pupil in map(self._pupils.__getitem__, pupils):
            if pupil.current_ta or pupil.id in self._timetable.teachers:
                loss[0] += 1
            else:
                loss[2 - pupil.priority] += pupil.week_hours
        return Loss(*loss)

    def _room(self, node: Node, cost: Cost) -> float:
        """How many more visits may change within the bound. Negative if it is passed already."""
        bound = self._bound
        if cost[:2] > bound[:2] or (self._is_flat and cost.moved > bound.moved):
            return -1
        room = bound.changed - cost.changed - (not self._takes_ties)
        # A mended week needs fewer changes again if it gives up a pupil later, so it counts only once none can.
        if cost[:2] == bound[:2] or (self._is_flat and not node.open and not node.waiting):
            return room - sum(weeks[0].changes for weeks in node.weeks.values())
        return room if self._is_flat else math.inf

    def _has_hope(self, node: Node, cost: Cost) -> bool:
        """Whether the open weeks have the hours, and each waiting pupil has a taker with hours or may go without."""
        return all(self._free_hours(node, id_) >= 0 for id_ in node.open) and all(
            next(self._with_room(node, id_), None) or tuple(map(add, cost.loss, self._loss([id_]))) <= self._bound.loss
            for id_ in node.waiting
        )

    def _with_room(self, node: Node, pupil: str) -> Iterator[str]:
        targets, hours, touched = self._targets(pupil), self._pupils[pupil].mean_hours, {*node.open, *node.weeks}
        self._effort.spend(len(targets) // 30)
        for id_ in targets:
            if (self._free_hours(node, id_) if id_ in touched else self._mender.free_hours(id_)) >= hours:
                yield id_

    def _free_hours(self, node: Node, assistant: str) -> float:
        free = self._mender.free_hours(assistant)
        for pupil in self._pupils_of(assistant):
            if pupil in node.handed or pupil in node.waiting:
                free += self._hours_with(pupil, assistant)
            elif pupil in self._misplaced and not self._is_odd(pupil):
                free += self._hours_with(pupil, assistant) - self._pupils[pupil].mean_hours
        return free - sum([self._pupils[id_].mean_hours for id_, to in node.handed.items() if to == assistant])

    def _find_pupils_of(self, assistant: str) -> list[str]:
        return list(dict.fromkeys(stop.pupil for day in self._timetable.weeks[assistant] for stop in day))

    def _find_hours_with(self, pupil: str, assistant: str) -> float:
        return self._timetable.mean_hours((tuple(stop for id_, _, stop in self._visits(pupil) if id_ == assistant),))

    def _find_targets(self, pupil: str) -> list[str]:
        """The assistants who may take the pupil, nearest first. The present one counts only if there are several."""
        own = self._timetable.teachers.get(pupil, ())
        barred = {*self._mender.fixed.assistants, *(own if len(own) == 1 else ())}
        self._effort.spend(len(self._timetable.weeks) // 10)
        return [id_ for id_ in self._timetable.nearest(pupil) if id_ not in barred]

    def _staying(self, node: Node, assistant: str) -> list[str]:
        return [id_ for id_ in self._pupils_of(assistant) if id_ not in node.handed and id_ not in node.waiting]

    def _may_give_up(self, node: Node, assistant: str) -> list[str]:
        return list(filter(self._is_movable, self._staying(node, assistant)))

    def _giving_up(self, node: Node, pupil: str) -> Node:
        opened = tuple(dict.fromkeys((*node.open, *sorted(self._timetable.teachers[pupil]))))
        weeks = {id_: week for id_, week in node.weeks.items() if id_ not in opened}
        return Node(node.handed, (*node.waiting, pupil), opened, weeks)

    def _closing(self, node: Node, assistant: str, weeks: list[MendedWeek]) -> Node:
        return node._replace(open=node.open[1:], weeks=node.weeks | {assistant: weeks})

    def _week_search(self, node: Node, assistant: str) -> WeekSearch:
        staying = self._staying(node, assistant)
        leaving = frozenset(self._pupils_of(assistant)).difference(staying)
        handed = frozenset(id_ for id_, to in node.handed.items() if to == assistant)
        elsewhere = self._elsewhere(node, assistant, [*staying, *handed])
        return self._mender.search(assistant, leaving, handed, frozenset(self._misplaced & set(staying)), elsewhere)

    def _elsewhere(self, node: Node, assistant: str, pupils: list[str]) -> Days:
        """The visits of other assistants to the same children."""
        problem = self._timetable.problem
        days: dict[int, list[Stop]] = defaultdict(list)
        for id_ in sorted({other for pupil in pupils for other in problem.same_person.get(pupil, ())}):
            is_out = id_ in node.handed or id_ in node.waiting
            for teacher in {node.handed.get(id_)} if is_out else sorted(self._timetable.teachers.get(id_, ())):
                if teacher and teacher != assistant and self._heeds_siblings:
                    self._met_siblings = True
                    week = node.weeks[teacher][0].week if teacher in node.weeks else self._timetable.weeks[teacher]
                    for day, stops in enumerate(week):
                        days[day] += [stop for stop in stops if stop.pupil == id_]
        return tuple(tuple(days[day]) for day in range(problem.days))
