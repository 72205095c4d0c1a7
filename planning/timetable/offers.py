"""What each drop of a held visit would do, as the board's script shows it."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext

from planning.formats.numbers import signed_km
from planning.plans.faults import describe_fault, describe_visits
from planning.scenarios.names import Names
from planning.timetable.layout import Layout
from solver.clock import Week
from solver.edits import Held, Spot, drop, openings_for, pupil_at, spots_of, stop_at
from solver.openings import Opening
from solver.plan import Stop
from solver.timetable import NewWeeks

Offer = dict[str, Any]

# The most metres a week that a drop may add, for each of the looks that board.css gives it.
_GRADES = {"free": 49, "cheap": 10_000, "dear": 40_000}


class DropOffers:
    def __init__(self, layout: Layout, held: Held) -> None:
        self._layout, self._timetable, self._held = layout, layout.timetable, held
        self._frozen, self._names, self._pupil = layout.frozen, Names(), layout.terms.problem.pupil_by_id[held.pupil]

    def by_spot(self, assistants: list[str]) -> dict[str, Offer]:
        """For each visit, keyed as the page keys them. Swaps that plainly do not fit are left for `at` to explain."""
        offers = ((spot, self.at(spot)) for spot in filter(self._may_swap, spots_of(self._timetable, assistants)))
        return {"-".join(str(part) for part in spot if part is not None): offer for spot, offer in offers if offer}

    def openings(self, assistants: list[str]) -> list[Offer]:
        """Each stretch of time in which the visit disturbs no other, with the starts that it allows."""
        found: list[Offer] = []
        for assistant in filter(self._may_teach, assistants):
            for day, hours in enumerate(self._timetable.problem.assistant_by_id[assistant].hours):
                openings = openings_for(self._timetable, self._held, assistant, day) if hours else []
                found += filter(None, (self._stretch(assistant, day, own) for own in self._overlapping(openings)))
        return found

    def at(self, target: Spot) -> Offer | None:
        """None where a drop would mean nothing."""
        if not (change := drop(self._timetable, self._held, target)):
            return None
        extra_m, faults = self._timetable.extra_m(change), self._timetable.new_faults(change)
        return {
            "fits": not faults,
            "km": gettext("%(km)s km") % {"km": signed_km(extra_m)},
            "metres": extra_m,
            "grade": next((grade for grade, most_m in _GRADES.items() if extra_m <= most_m), "far"),
            "does": " ".join(self._describe(target, change)),
            "faults": " ".join(
                [*(describe_fault(fault, self._names, self._frozen) for fault in faults), *self._agreements(change)]
            ),
        }

    def _may_teach(self, assistant: str) -> bool:
        is_hers = self._held.spot is not None and self._held.spot.assistant == assistant
        return is_hers or self._pupil.allows(self._timetable.problem.assistant_by_id[assistant])

    def _may_swap(self, target: Spot) -> bool:
        timetable, source = self._timetable, self._held.spot
        if not ((other := stop_at(timetable, target)) and self._may_teach(target.assistant)):
            return False
        if source is None:
            return self._has_time(Stop(self._held.pupil), target)
        if source[:2] == target[:2]:
            return True
        visit, problem = stop_at(timetable, source), timetable.problem
        is_allowed = problem.pupil_by_id[other.pupil].allows(problem.assistant_by_id[source.assistant])
        return bool(is_allowed and visit and self._has_time(visit, target) and self._has_time(other, source))

    def _has_time(self, visit: Stop, instead_of: Spot) -> bool:
        stops = self._timetable.weeks[instead_of.assistant][instead_of.day]
        rest = tuple(stop for position, stop in enumerate(stops) if position != instead_of.position)
        weeks = (Week.A, Week.B) if self._timetable.problem.pupil_by_id[visit.pupil].every_other_week else (Week.BOTH,)
        return any(self._timetable.openings(*instead_of[:2], rest, visit._replace(week=week), {}) for week in weeks)

    def _overlapping(self, openings: list[Opening]) -> Iterator[list[Opening]]:
        """Those that would be drawn over each other, as where visits start on the bells, together."""
        group: list[Opening] = []
        for one in sorted(openings, key=lambda one: (one.visit.week, one.first_s)):
            last = group[-1] if group else one
            if one.visit.week != last.visit.week or one.first_s >= last.last_s + self._duration_s(last):
                yield group
                group = []
            group.append(one)
        if group:
            yield group

    def _stretch(self, assistant: str, day: int, openings: list[Opening]) -> Offer | None:
        # The visit's own start is no move, so another of the stretch stands in for it.
        week = openings[0].visit.week
        starts_s = [min(openings).visit.start_s, openings[0].first_s, openings[-1].last_s]
        for start_s in dict.fromkeys(starts_s):
            if offer := self.at(Spot(assistant, day, None, start_s, week)):
                return offer | {
                    "lane": f"{assistant}-{day}",
                    "week": week,
                    "start": (start_s or 0) // 60,
                    "starts": [(one.first_s // 60, one.last_s // 60) for one in openings],
                    "minutes": self._duration_s(openings[0]) // 60,
                }
        return None

    def _duration_s(self, opening: Opening) -> int:
        return self._pupil.length(opening.visit.length).duration_s

    def _describe(self, target: Spot, change: NewWeeks) -> Iterator[str]:
        held, timetable = self._held, self._timetable
        for pupil in filter(None, (held.pupil, pupil_at(timetable, target))):
            label = self._names.label(self._frozen, pupil)
            if visits := timetable.visits(pupil, change):
                assistant, days = self._names.assistant(visits[0][0]), describe_visits(visits)
                values = {"pupil": label, "assistant": assistant, "days": days}
                yield gettext("%(pupil)s to %(assistant)s on %(days)s.") % values
            else:
                yield gettext("%(pupil)s is left without a place.") % {"pupil": label}

    def _agreements(self, change: NewWeeks) -> Iterator[str]:
        """A sentence for each pupil of whom the change ends an agreed start."""
        weeks = {
            stop.pupil: self._layout.visited[stop.pupil]
            for id_ in change
            for stops in self._timetable.weeks[id_]
            for stop in stops
        }
        for pupil, week in weeks.items():
            agreed = {(visit.weekday, visit.start * 60) for visit in week if visit.is_agreed}
            if agreed and agreed - {(day, stop.start_s) for _id, day, stop in self._timetable.visits(pupil, change)}:
                text = gettext("The start for %(pupil)s was agreed, so the school must be told.")
                yield text % {"pupil": self._names.label(self._frozen, pupil)}
