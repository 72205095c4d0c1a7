"""The hand-made plan: from its own sheet, or from the assistant beside each pupil. It may break any rule."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from planning.formats.sheets import values
from planning.formats.sheets.directory import Directory
from planning.formats.sheets.records import Contents, HandPlan, Visit
from planning.formats.sheets.rows import Row
from solver.plan import Placement

_LAST = float("inf")


def read_hand_plan(rows: Sequence[Row], contents: Contents, has_guessed_days: bool) -> HandPlan:
    assistants = Directory("assistant", (one for one in contents.assistants.values() if one.takes_part))
    pupils = Directory("pupil", (one for one in contents.pupils.values() if one.takes_part))
    has_days = any(row.text("day") for row in rows)
    ordered: list[tuple[float, Visit]] = []
    firsts: dict[str, tuple[str, Row]] = {}
    for row in rows:
        assistant, pupil = row.require("assistant", assistants.find, ""), row.require("pupil", pupils.find, "")
        days: tuple[int, ...] = row.require("day", row.parse_days, ()) if has_days else ()
        order = row.read("order", values.number, _LAST)
        if not (assistant and pupil):
            continue
        first_assistant, first_row = firsts.setdefault(pupil, (assistant, row))
        if has_days or assistant == first_assistant:
            ordered += [(order, Visit(assistant, day, pupil)) for day in days or [None]]
        else:
            row.note("second_assistant", "assistant", first=first_row.number)
    visits = [visit for _, visit in sorted(ordered, key=lambda item: item[0])]
    if has_days:
        return HandPlan(in_week_order(visits), has_guessed_days)
    return plan_from_placements({visit.pupil: Placement(visit.assistant, ()) for visit in visits}, contents)


def plan_from_placements(given: Mapping[str, Placement], contents: Contents) -> HandPlan:
    """The stored plan if it agrees with who teaches whom, else one whose gaps a search must fill.

    A placement without an assistant takes the pupil out. Pupils who are not mentioned stay as they are.
    """
    stored = contents.hand_plan or HandPlan(())
    before: dict[str, list[Visit]] = defaultdict(list)
    for visit in stored.visits:
        before[visit.pupil].append(visit)
    changed = {
        pupil: placement
        for pupil, placement in given.items()
        if not _agrees(placement, before[pupil], contents.pupils[pupil].visits)
    }
    if not changed:
        return stored
    visits = [visit for visit in stored.visits if visit.pupil not in changed]
    if stored.has_guessed_days:
        visits = [visit for visit in visits if visit.pupil not in given]
        changed = dict(given)
    for pupil, (assistant, days) in changed.items():
        visits += [Visit(assistant, day, pupil) for day in days or [None] if assistant]
    return HandPlan(tuple(visits), has_guessed_days=True, needs_search=True)


def in_week_order(visits: Iterable[Visit]) -> tuple[Visit, ...]:
    return tuple(sorted(visits, key=lambda visit: (visit.assistant, visit.day or 0)))


def _agrees(placement: Placement, visits: Sequence[Visit], visits_a_week: int) -> bool:
    if not placement.assistant:
        return not visits
    if {visit.assistant for visit in visits} != {placement.assistant}:
        return False
    return {visit.day for visit in visits} == set(placement.days) if placement.days else len(visits) == visits_a_week
