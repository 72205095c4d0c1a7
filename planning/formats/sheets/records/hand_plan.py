"""The hand-made plan: from its own sheet, or from the assistant beside each pupil. It may break any rule."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contents import Contents, HandPlan, Visit
from planning.formats.sheets.records.directory import Directory
from solver.plan import Placement

_LAST = float("inf")


def read_hand_plan(rows: Sequence[Row], contents: Contents, has_guessed_days: bool) -> HandPlan:
    assistants = Directory("assistant", (one for one in contents.assistants.values() if one.takes_part))
    pupils = Directory("pupil", (one for one in contents.pupils.values() if one.takes_part))
    has_days = not all(values.is_nothing(row.text("day")) for row in rows)
    ordered: list[tuple[float, Visit]] = []
    firsts: dict[str, tuple[str, Row]] = {}
    for row in rows:
        assistant, pupil = row.require("assistant", assistants.find, ""), row.require("pupil", pupils.find, "")
        days = _days_of_visit(row) if has_days else ()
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


def _days_of_visit(row: Row) -> tuple[int, ...]:
    if (text := row.text("day")) and values.is_nothing(text):
        row.error("not_a_day", "day", value=text)
    return row.require("day", row.parse_days, ())


def plan_from_placements(given: Mapping[str, Placement], contents: Contents) -> HandPlan:
    """The stored plan if it agrees with who teaches whom, else one whose gaps a search must fill.

    A placement without an assistant takes the pupil out. Pupils who are not mentioned stay as they are.
    """
    stored = contents.hand_plan or HandPlan(())
    before = visits_by_pupil(stored)
    changed = {
        pupil: placement
        for pupil, placement in given.items()
        if not agrees(placement, before[pupil], contents.pupils[pupil].visits)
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


def visits_by_pupil(plan: HandPlan | None) -> defaultdict[str, list[Visit]]:
    visits = defaultdict[str, list[Visit]](list)
    for visit in plan.visits if plan else ():
        visits[visit.pupil].append(visit)
    return visits


def agrees(placement: Placement, visits: Sequence[Visit], visits_a_week: int) -> bool:
    if not placement.assistant:
        return not visits
    if {visit.assistant for visit in visits} != {placement.assistant}:
        return False
    return {visit.day for visit in visits} == set(placement.days) if placement.days else len(visits) == visits_a_week
