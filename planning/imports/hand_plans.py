"""The hand-made plan: what is stored, what the file says of each support, and how the two come together."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import combinations, groupby, pairwise
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import clock, parse_clock, week_of
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.values import day_words
from planning.formats.text import fold
from planning.imports.merging import Merge
from planning.imports.rows import Row, SheetSpot, digest, slot_of
from planning.imports.store import Entry, Store, SupportKey
from planning.models import Assistant, AssistantTerms, Enrolment, Need, Plan, Pupil, PupilTerms
from planning.models.week import DAYS
from planning.scenarios.snapshots import thaw
from solver.clock import Week


class PlanVisit(NamedTuple):
    """A visit, with None for what the file does not say. A support without known days has one, without a day."""

    assistant: str
    day: int | None
    support: SupportKey
    start: int | None = None
    week: str | None = None  # "A" or "B"
    hours: float | None = None
    is_agreed: bool | None = None
    order: float | None = None  # in the assistant's day

    @property
    def is_vague(self) -> bool:
        """Whether a search has to find its day or its place in the day."""
        return self.day is None or (self.start is None and self.order is None)


VisitsBySupport = dict[SupportKey, list[PlanVisit]]


def stored_visits(plan: Plan | None, store: Store) -> VisitsBySupport:
    found: VisitsBySupport = defaultdict(list)
    if not plan:
        return found
    frozen, codes = thaw(plan.snapshot), store.keys_by_pk[Assistant]
    supports = {store.solver_id(key): one for key, one in store[PupilTerms].items()}
    for route in (route for route in plan.routes if codes.get(int(route.assistant)) in store[AssistantTerms]):
        assistant = codes[int(route.assistant)]
        for order, stop in enumerate(route.stops, 1):
            agreed = plan.fixed_starts.get(stop.pupil, {}).get(str(route.day))
            start = stop.start_s // 60 % (24 * 60) if stop.start_s is not None else agreed and parse_clock(agreed)
            week = None if stop.week == Week.BOTH else stop.week.name
            for one in (supports[member.id] for member in frozen.members_of(stop.pupil) if member.id in supports):
                has_length = stop.start_s is not None and stop.length < len(one["split"])
                hours = one["split"][stop.length] if has_length else None
                found[one.key].append(PlanVisit(assistant, route.day, one.key, start, week, hours, bool(agreed), order))
    return found


def week_named(word: str, year_start: date) -> str | None:
    """Week "A" or "B", also for "even" and "odd", which go by the number of the school year's first week."""
    first = year_start.replace(month=9)
    is_first = (word == "even") == (first.isocalendar().week % 2 == 0)
    return ("A" if is_first == (week_of(first) == Week.A) else "B") if word in ("even", "odd") else word or None


def _is_planned(support: Entry, merge: Merge) -> bool:
    return not support["waiting_since"] and (support["ends_on"] or date.max) >= merge.planning_day


def _has_started(support: Entry, merge: Merge) -> bool:
    return (support["starts_on"] or date.min) <= merge.planning_day


def support_for(supports: list[Entry], assistant: str, seen: VisitsBySupport, merge: Merge, need: str = "") -> Entry:
    """The pupil's support with this need, else the first that runs now, lacks a visit, and suits the assistant."""
    skills = merge.store[AssistantTerms][assistant]["qualifications"]
    level = merge.store[Enrolment][supports[0]["pupil"]]["level"]

    def merit(one: Entry) -> tuple[bool, ...]:
        lacks_one, is_suited = len(seen.get(one.key, ())) < one["visits"], (level, one["need"]) in skills
        return one["need"] == need, _is_planned(one, merge), lacks_one, is_suited, _has_started(one, merge)

    return max(supports, key=merit)


def read_plan(rows: Sequence[Row], merge: Merge) -> VisitsBySupport:
    """The Plan sheet speaks of every support: one that it leaves out has no visits."""
    said: VisitsBySupport = {key: [] for key in merge.store[PupilTerms]}
    supports, first_rows = merge.store.supports_by_pupil(), {}
    has_days = not all(values.is_nothing(row.text("day")) for row in rows)

    def week(text: str) -> str | None:
        if (letter := fold(text).upper()) in ("A", "B", "AB", ""):
            return letter if letter in ("A", "B") else None
        if (often := grammar.with_frequency(text)[1]) and often.week:
            return week_named(often.week, merge.store.year_start)
        raise UnreadableError(_("How is “%(value)s” to be read?") % {"value": text}, ["A", "B"])

    for row in rows:
        assistant = row.require("assistant", merge.directory(Assistant).find, "")
        code = row.require("pupil", merge.directory(Pupil).find, "")
        days: Sequence[int | None] = row.require("day", grammar.days, ()) if has_days else [None]
        order = row.read("order", values.number, 1e6) + row.number / 1e6 if has_days else None
        if not (assistant and supports.get(code)):
            continue
        find_need = partial(merge.lists[Need].find, spot=row.spot("need"))
        need = row.read("need", find_need, "") if supports[code][1:] else ""
        support = support_for(supports[code], assistant, said, merge, need)
        start, hours = row.read("start", grammar.time_of_day, None), None
        if support["split"]:
            hours = row.read("hours", partial(values.hours, period_minutes=merge.institute.period_minutes), None)
        is_agreed = row.read("is_agreed", values.yes_or_no, False) if row.has("is_agreed") else None
        more = start, row.read("week", week, None) if support["every_other_week"] else None, hours, is_agreed, order
        if has_days or not said[support.key]:
            said[support.key] += (PlanVisit(assistant, day, support.key, *more) for day in days)
            first_rows[support.key] = row
        elif said[support.key][0].assistant != assistant:
            note_second_assistant(row, first_rows[support.key])
    return said


def note_second_assistant(row: Row, first: Row) -> None:
    message = _(
        "Row %(first)s gives this pupil another assistant, and that one is used. To keep both, give every row a day."
    )
    row.note(message % {"first": first.number}, "assistant")


def in_one_rhythm(key: SupportKey, visits: list[PlanVisit], merge: Merge) -> list[PlanVisit]:
    """A support has equal weeks, or one visit every other week. Anything else is a question."""
    if not visits[1:] or all(one.week is None for one in visits):
        return visits
    weeks = [[one._replace(week=None) for one in visits if one.week != other] for other in "BA"]
    if weeks[0] == weeks[1] or not all(weeks):
        weeks = [*([one._replace(week=None)] for one in visits), max(weeks, key=len)]

    def label(some: list[PlanVisit]) -> str:
        parts = {"visits": visits_text(some, merge.store), "hours": sum(one.hours or 0 for one in some)}
        return (_("%(visits)s (hours a week: %(hours)s)") if parts["hours"] else "%(visits)s") % parts

    question = _("%(name)s has unequal weeks (%(visits)s), which cannot be planned. Which visits count each week?")
    question %= {"name": merge.store[Pupil][key[0]]["name"], "visits": visits_text(visits, merge.store)}
    merge.subjects[slot := slot_of("weeks", key, weeks)] = "pupil", key[0]
    choices = {str(at): label(some) for at, some in enumerate(weeks)}
    return weeks[int(merge.findings.ask(slot, question, SheetSpot(), choices) or 0)]


def changes_to_plan(said: VisitsBySupport, stored: VisitsBySupport, merge: Merge) -> VisitsBySupport:
    """The new visits of the supports that the file has changed. Where the plan has changed too, it is a question."""
    store, groups, has_plan = merge.store, defaultdict(list), any(stored.values())
    for key in sorted(key for key, one in store[PupilTerms].items() if _is_planned(one, merge)):
        groups[merge.group_of(key)].append(key)
    # In a group, the first who has visits speaks for all.
    spoken = ((keys, [said[key] for key in keys if key in said]) for keys in groups.values())
    told = [(keys, next(filter(None, some), [])) for keys, some in spoken if some]
    ranks, changes = _ranks(visit for _keys, visits in told for visit in visits), {}
    for key, visits in ((key, visits) for keys, visits in told for key in keys):
        support, held = store[PupilTerms][key], stored[key]
        visits = [visit._replace(order=ranks.get(visit)) for visit in visits]
        given = [_as_stored(visit, support, held, merge) for visit in visits]
        is_reshaped = bool(support.changed & {"visits", "group", "every_other_week", "waiting_since"})
        is_as_before = merge.is_as_before(support, "plan", [visit[:2] + visit[3:] for visit in visits])
        is_changed_here = _is_changed_here(support, given, held, merge) and has_plan
        if (is_as_before and has_plan and not is_reshaped) or _agrees(given, held, is_reshaped):
            continue
        texts = visits_text(held, store), visits_text(given, store)
        if not is_changed_here or merge.prefers_file(
            support, support.spot or SheetSpot(), _("assistant and days"), *texts
        ):
            changes[key] = given
    return changes


def _is_changed_here(support: Entry, given: list[PlanVisit], stored: list[PlanVisit], merge: Merge) -> bool:
    """Whether the stored visits differ from those of the last file, as far as it gave assistants, days and starts."""

    def outlines(visits: list[PlanVisit]) -> list[str]:
        rows = [(visit.assistant, visit.day, visit.start) for visit in visits]
        return [digest(sorted({str(row[:length]) for row in rows})) for length in (1, 2, 3)]

    has_days, has_starts = all(one.day is not None for one in given), all(one.start for one in given)
    last = merge.swap(support, "plan outline", outlines(given)[has_days + has_starts])
    # A support that starts later is not in the plan yet.
    return last not in ("", *outlines(stored)) and _has_started(support, merge)


def _ranks(visits: Iterable[PlanVisit]) -> dict[PlanVisit, int]:
    """The place of each visit in its day, for those that have an order."""
    ordered = sorted((one for one in visits if one.order is not None), key=lambda one: (*one[:2], one.order))
    routes = groupby(ordered, lambda visit: visit[:2])
    return {visit: rank for _day, route in routes for rank, visit in enumerate(route, 1)}


def _as_stored(visit: PlanVisit, support: Entry, stored: Sequence[PlanVisit], merge: Merge) -> PlanVisit:
    """A start that was agreed stays so. Without a clock, a plan keeps no other starts, and no weeks or lengths."""
    agreed = next((one.start for one in stored if one.is_agreed and one.day == visit.day), None)
    is_agreed = visit.is_agreed if visit.is_agreed is not None else agreed is not None and visit.start in (None, agreed)
    start = (visit.start or agreed) if is_agreed else visit.start
    has_clock = merge.store.settings["has_clock"]
    return visit._replace(
        support=support.key,
        start=start if has_clock or is_agreed else None,
        week=visit.week if has_clock and support["every_other_week"] else None,
        hours=visit.hours if has_clock and visit.hours in support["split"] else None,
        is_agreed=bool(is_agreed and start),
    )


def _agrees(given: Sequence[PlanVisit], stored: Sequence[PlanVisit], is_reshaped: bool) -> bool:
    """Whether the stored visits are the given ones with their gaps filled. Starts, if any, set the order."""
    if given and given[0].day is None:
        return {visit.assistant for visit in stored} == {given[0].assistant} and not is_reshaped
    given, stored = (sorted(some, key=lambda visit: (visit.day, visit.start or 0)) for some in (given, stored))
    return len(given) == len(stored) and all(
        said in (None, held)
        for one, other in zip(given, stored, strict=True)
        for said, held in zip(one._replace(order=None) if one.start and not one.is_agreed else one, other, strict=True)
    )


def with_days(visits: Iterable[PlanVisit], merge: Merge, hours: Mapping[str, Sequence[float]]) -> list[PlanVisit]:
    """Each support without days gets those on which its assistant has most of these hours left."""
    store, room = merge.store, {code: [day or -math.inf for day in week] for code, week in hours.items()}
    placed = []
    days_of_group: dict[Hashable, tuple[int, ...]] = {}

    def turn(visit: PlanVisit) -> tuple[Any, ...]:
        support = store[PupilTerms][visit.support]
        return (False,) if visit.day is not None else (True, -support["visits"], -support["hours"], support.key)

    for visit in sorted(visits, key=turn):
        support, left = store[PupilTerms][visit.support], room[visit.assistant]
        if (group := (*visit[:2], merge.group_of(support.key))) not in days_of_group:
            blocked = store[Enrolment][support["pupil"]]["blocked_days"]
            allowed = [-math.inf if day in blocked else hours for day, hours in enumerate(left)]
            known = () if visit.day is None else (visit.day,)
            days_of_group[group] = known or _roomiest_days(support["visits"], store.settings["min_day_gap"], allowed)
            for day in days_of_group[group]:
                left[day] -= visit.hours or support["hours"]
        placed += [visit._replace(day=day) for day in days_of_group[group]]
    return placed


def _roomiest_days(visits: int, day_gap: int, room: Sequence[float]) -> tuple[int, ...]:
    """The days with the most room on the fullest of them, keeping the day gap if it can. -inf is a day to shun."""

    def merit(days: tuple[int, ...]) -> tuple[int, bool, float, float]:
        keeps_gap = all(later - earlier >= day_gap for earlier, later in pairwise(days))
        rooms = [room[day] for day in days]
        return sum(one > -math.inf for one in rooms), keeps_gap, min(rooms), sum(rooms)

    return max(combinations(range(DAYS), visits), key=merit)


def visits_text(visits: Iterable[PlanVisit], store: Store) -> str:
    """A support's visits as text, such as "Ann Smet: mon 09:00, thu"."""
    days = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: visit.day or 0):
        parts = (visit.day is not None and day_words()[visit.day], visit.start and clock(visit.start), visit.week)
        days[store[Assistant][visit.assistant]["name"]].append(" ".join(str(part) for part in parts if part))
    return "; ".join(f"{name}: {', '.join(when)}".rstrip(": ") for name, when in days.items()) or "–"
