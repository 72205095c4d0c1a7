"""The hand-made plan: from its own sheet, or from the assistant beside each pupil. It may break any rule."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date
from itertools import groupby

from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contents import MAX_DAY_HOURS, Contents, HandPlan, PupilRecord, VisitRecord
from planning.formats.sheets.records.directory import Directory
from planning.formats.sheets.records.lists import Lists
from planning.formats.text import fold

_LAST = float("inf")


def read_hand_plan(
    rows: Sequence[Row], stored: Contents, contents: Contents, lists: Lists, is_guessed: bool
) -> HandPlan:
    assistants = Directory("assistant", (one for one in contents.assistants.values() if one.takes_part))
    pupils = Directory("pupil", (one for one in contents.pupils.values() if one.takes_part))
    supports = defaultdict(list)
    for support in contents.pupils.values():
        supports[support.code].append(support)
    has_days = not all(values.is_nothing(row.text("day")) for row in rows)
    agreed = {(one.pupil, one.day): one.start for one in (stored.hand_plan or HandPlan(())).visits if one.is_agreed}
    ordered: list[tuple[float, VisitRecord]] = []
    firsts: dict[str, tuple[str, Row]] = {}
    seen: Counter[str] = Counter()
    for row in rows:
        assistant, code = row.require("assistant", assistants.find, ""), row.require("pupil", pupils.find, "")
        days = row.require("day", _days, ()) if has_days else ()
        order = row.read("order", values.number, _LAST)
        if not (assistant and code):
            continue
        # Without a need it is the first support that she may teach and that still lacks a visit.
        need = row.read("need", lists.needs.find, "") if supports[code][1:] else ""
        skills = contents.assistants[assistant].pairs
        pupil = max(
            supports[code],
            key=lambda one: (
                one.need == need,
                _is_planned(one, contents),
                seen[one.key] < one.visits,
                (one.level, one.need) in skills,
            ),
        )
        seen[pupil.key] += len(days) or pupil.visits
        first_assistant, first_row = firsts.setdefault(pupil.key, (assistant, row))
        if has_days or assistant == first_assistant:
            visits = (VisitRecord(assistant, day, pupil.key) for day in days or [None])
            ordered += [
                (order, _timed(visit, row, pupil, contents, agreed.get((pupil.key, visit.day)))) for visit in visits
            ]
        else:
            row.note("second_assistant", "assistant", first=first_row.number)
    visits = (visit for _, visit in sorted(ordered, key=lambda item: item[0]))
    if not has_days:
        return plan_from_placements({visit.pupil: [visit] for visit in visits}, stored, contents)
    before, routes = _routes(stored.hand_plan.visits if stored.hand_plan else ()), _routes(as_stored(visits, contents))
    kept = (before[key] if _says_no_more(route, before.get(key, [])) else route for key, route in routes.items())
    return HandPlan(tuple(visit for route in kept for visit in route), is_guessed)


def plan_from_placements(given: Mapping[str, Sequence[VisitRecord]], stored: Contents, contents: Contents) -> HandPlan:
    """The stored plan, in which only the pupils of whom the file says something else are still to be placed."""
    plan = stored.hand_plan or HandPlan(())
    before, changed = visits_by_pupil(plan), dict[str, Sequence[VisitRecord]]()
    for members in _taught_together(contents).values():
        # In a group, the first who has an assistant speaks for all.
        told = sorted((key for key in members if key in given), key=lambda key: not given[key])
        if told:
            pupil, earlier = contents.pupils[told[0]], stored.pupils.get(told[0])
            # A week that she typed may have more or fewer visits than a file that has not changed.
            visits = len(before[pupil.key]) if earlier and earlier.visits == pupil.visits else pupil.visits
            if not all(agrees(given[pupil.key], before[key], visits) for key in members):
                changed |= dict.fromkeys(members, ()) | {pupil.key: given[pupil.key]}
    if not changed:
        return plan
    added = as_stored((visit for visits in changed.values() for visit in visits), contents)
    kept = [visit for visit in plan.visits if visit.pupil not in changed]
    return HandPlan(
        _in_week_order([*kept, *added]), plan.has_guessed_days or bool(added), frozenset(one.pupil for one in added)
    )


def as_stored(visits: Iterable[VisitRecord], contents: Contents) -> tuple[VisitRecord, ...]:
    """In the order of the week, with all of a group at each of its visits, and without supports that have ended."""
    groups = {key: members for members in _taught_together(contents).values() for key in members}
    found: dict[Hashable, VisitRecord] = {}
    turns: Counter[Hashable] = Counter()
    for visit in visits:
        turns[turn := visit[:3]] += 1
        for key in groups.get(visit.pupil, ()):
            found.setdefault((*turn[:2], key, turns[turn]), visit._replace(pupil=key))
    return _in_week_order(found.values())


def visits_by_pupil(plan: HandPlan | None) -> defaultdict[str, list[VisitRecord]]:
    visits = defaultdict[str, list[VisitRecord]](list)
    for visit in plan.visits if plan else ():
        visits[visit.pupil].append(visit)
    return visits


def agrees(given: Sequence[VisitRecord], stored: Sequence[VisitRecord], visits_a_week: int) -> bool:
    if given and given[0].day is None:
        return {visit.assistant for visit in stored} == {given[0].assistant} and len(stored) == visits_a_week
    return {visit[:2] for visit in given} == {visit[:2] for visit in stored}


def _days(text: str) -> tuple[int, ...]:
    if not (days := times.days(text)):
        raise UnreadableError("not_a_day", value=text)
    return days


def _week(text: str) -> str | None:
    if (week := fold(text).removeprefix("week").removeprefix("semaine").upper()) not in ("A", "B", "AB", ""):
        raise UnreadableError("unclear", ["A", "B", ""], value=text)
    return week if week in ("A", "B") else None


def _timed(visit: VisitRecord, row: Row, pupil: PupilRecord, contents: Contents, agreed: object) -> VisitRecord:
    """Without a clock, a plan keeps only the starts that are agreed."""
    start = row.read("start", times.time_of_day, None)
    is_agreed = row.update("is_agreed", values.yes_or_no, agreed is not None and start in (None, agreed), False)
    visit = visit._replace(start=start or agreed, is_agreed=True) if is_agreed and (start or agreed) else visit  # type: ignore[arg-type]
    if not contents.has_clock:
        return visit
    hours = (
        row.read("hours", lambda text: times.periods(text, 0.5, MAX_DAY_HOURS, contents.period_minutes), None)
        if pupil.split
        else None
    )
    week = row.read("week", _week, None) if pupil.every_other_week else None
    return visit._replace(start=visit.start or start, week=week, hours=hours if hours in pupil.split else None)


def _is_planned(pupil: PupilRecord, contents: Contents) -> bool:
    return pupil.takes_part and (pupil.ends_on or date.max) >= contents.planning_day


def _taught_together(contents: Contents) -> dict[Hashable, list[str]]:
    groups: dict[Hashable, list[str]] = defaultdict(list)
    for key, one in sorted(contents.pupils.items()):
        if _is_planned(one, contents):
            school = one.next_school if one.moves_on and one.moves_on <= contents.planning_day else one.school
            alike = school, one.group.casefold(), one.visits, one.hours, one.split, one.every_other_week
            groups[alike if one.group else key].append(key)
    return groups


def _in_week_order(visits: Iterable[VisitRecord]) -> tuple[VisitRecord, ...]:
    return tuple(sorted(visits, key=lambda visit: (visit.assistant, visit.day or 0)))


def _routes(visits: Iterable[VisitRecord]) -> dict[Hashable, list[VisitRecord]]:
    return {key: list(route) for key, route in groupby(visits, key=lambda visit: visit[:2])}


def _says_no_more(given: Sequence[VisitRecord], stored: Sequence[VisitRecord]) -> bool:
    """Whether a stored day is the given one with its gaps filled. Where there are starts, they set the order."""
    if any(visit.start and not visit.is_agreed for visit in given):
        given, stored = (sorted(route, key=lambda visit: (visit.pupil, str(visit.start))) for route in (given, stored))
    return len(given) == len(stored) and all(
        said in (None, held)
        for one, other in zip(given, stored, strict=True)
        for said, held in zip(one, other, strict=True)
    )
