"""What changes in an assistant's ordinary week. It reads only her slots, however much is published for others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import F
from django.utils.translation import gettext as _

from planning.formats.clock import clock_span
from planning.formats.numbers import day_name
from planning.models import Slot
from planning.plans.faults import day_in_week
from planning.scenarios.names import Names
from planning.visits.slots import WeeklyVisit
from solver.clock import Week

_LOOKED_BACK = timedelta(weeks=8)
_Weeks = dict[str, list[WeeklyVisit]]  # by the id of the support


class News(NamedTuple):
    day: date
    sentences: list[str]


class WeekNews(NamedTuple):
    latest: News | None
    coming: list[News]
    has_two_weeks: bool


def news_for(assistant_id: int, day: date) -> WeekNews:
    """Her last change up to that day, and each one after it. A year's first timetable is announced without detail."""
    since = day - _LOOKED_BACK
    hers = Slot.objects.filter(assistant=assistant_id, last_day__gte=since, scenario__ends_on__gte=day)
    slots = list(hers.annotate(year_ends_on=F("scenario__ends_on")))
    names = Names([], {slot.pupil_id for slot in slots}, {slot.school_id for slot in slots})
    turns = {(slot.first_day, slot.scenario_id) for slot in slots if slot.first_day > since}
    turns |= {(s.last_day + date.resolution, s.scenario_id) for s in slots if s.last_day < s.year_ends_on}
    ordered, found = sorted(turns), list[News]()
    past = [turn for turn in ordered if turn[0] <= day]
    for on, year in (*reversed(past), *ordered[len(past) :]):
        if on <= day and found:
            continue
        old, new = (_weeks(slots, year, each) for each in (on - date.resolution, on))
        if not old and on > day:
            found.append(News(on, []))
        elif old and (sentences := list(_sentences(old, new, names))):
            found.append(News(on, sentences))
    latest = found.pop(0) if found and found[0].day <= day else None
    return WeekNews(latest, found, any(slot.week != Week.BOTH and slot.last_day >= day for slot in slots))


def _weeks(slots: Iterable[Slot], year: int, day: date) -> _Weeks:
    found = defaultdict(list)
    for slot in slots:
        if slot.scenario_id == year and slot.holds_on(day):
            found[slot.support_id].append(WeeklyVisit.of(slot))
    return {id_: sorted(week) for id_, week in found.items()}


def _sentences(old: _Weeks, new: _Weeks, names: Names) -> Iterator[str]:
    for id_ in sorted(old | new):
        before, after = old.get(id_, []), new.get(id_, [])
        if before == after:
            continue
        values = {"pupil": names.pupil(id_), "old_days": _times(before), "days": _times(after)}
        values["school"] = names.school((after or before)[0].school_id)
        if not before:
            yield _("New: %(pupil)s at %(school)s, on %(days)s.") % values
        elif not after:
            yield _("No more visits to %(pupil)s (they were on %(old_days)s).") % values
        else:
            if before[0].school_id != after[0].school_id:
                yield _("%(pupil)s now goes to %(school)s.") % values
            if values["old_days"] != values["days"]:
                yield _("%(pupil)s moves from %(old_days)s to %(days)s.") % values


def _times(week: Iterable[WeeklyVisit]) -> str:
    return ", ".join(
        day_in_week(
            f"{day_name(one.weekday)} {clock_span(one.start, one.end)}", "" if one.week == Week.BOTH else one.week
        )
        for one in week
    )
