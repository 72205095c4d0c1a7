"""Changes of slots, in the reader's language."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from django.utils.translation import gettext as _

from planning.formats.clock import clock, clock_span
from planning.formats.numbers import day_name
from planning.models import Pupil
from planning.plans.queries.agreed_starts import SchoolToRing
from planning.plans.queries.faults import day_in_week
from planning.scenarios.queries.names import Names
from planning.timetable.layout import SupportVisits, Weeks


class ChangeLine(NamedTuple):
    id: str
    pupil: Pupil
    before: str
    after: str


def change_lines(before: Mapping[str, SupportVisits], after: Weeks, names: Names) -> list[ChangeLine]:
    """By name. A limited planner gets those of her own pupils."""
    lines = []
    for id_ in (id_ for id_ in after if not names.hides(id_)):
        weeks = before.get(id_, ()), after[id_]
        has_moved = len({visit.school_id for week in weeks for visit in week}) > 1
        lines.append(ChangeLine(id_, names.pupil(id_), *(_describe(week, names, has_moved) for week in weeks)))
    return sorted(lines, key=lambda line: (line.pupil.name.casefold(), line.id))


def lost_agreements(before: Mapping[str, SupportVisits], after: Weeks, names: Names) -> list[SchoolToRing]:
    """The schools of the agreed starts that are not kept, unless another start was agreed in their place."""
    sentences = defaultdict(list)
    for id_, week in after.items():
        agreed = [
            one for one in before.get(id_, ()) if one.is_agreed and (not week or week[0].school_id == one.school_id)
        ]
        kept, now = {visit[:2] for visit in week}, [f"{day_name(one.weekday)} {clock(one.start)}" for one in week]
        for visit in agreed if sum(one.is_agreed for one in week) < len(agreed) else ():
            if visit[:2] not in kept:
                values = {"pupil": names.pupil(id_), "agreed": f"{day_name(visit.weekday)} {clock(visit.start)}"}
                text = _("%(pupil)s: %(agreed)s was agreed; now %(now)s.")
                sentences[visit.school_id].append(text % (values | {"now": ", ".join(now) or _("no visit")}))
    return sorted(
        (SchoolToRing(names.school(id_), own) for id_, own in sentences.items()), key=lambda row: row.school.name
    )


def _describe(week: SupportVisits, names: Names, with_school: bool) -> str:
    days = defaultdict(list)
    for visit in week:
        when = f"{day_name(visit.weekday)} {clock_span(visit.start, visit.end)}"
        when = day_in_week(when, "" if len(visit.week) > 1 else visit.week)
        days[visit.assistant_id].append(f"{when} (" + _("agreed") + ")" if visit.is_agreed else when)
    parts = [f"{names.assistant(id_)}: {', '.join(own)}" for id_, own in days.items()]
    school = [str(names.school(week[0].school_id))] if week and with_school else []
    return " · ".join([*parts, *school]) or _("Without a place")
