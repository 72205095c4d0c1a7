"""Cover and catch-ups that no longer hold, because a plan or an absence changed after they were chosen."""

from datetime import date
from typing import NamedTuple

from django.db.models import Max
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.choices import ChoiceFinder, Slot
from planning.agenda.queries.days import together
from planning.models import CatchUp, Cover, Plan
from planning.plans.queries.published import Timeline, Version
from planning.scenarios.queries.names import Names


class CoverClash(NamedTuple):
    slot: Slot
    is_needless: bool  # else it cannot be given
    absence_id: int | None  # None for a catch-up

    def sentence(self, names: Names) -> str:
        visit = self.slot[0]
        if self.is_needless:
            text = gettext("%(when)s: %(assistant)s stands in for %(pupil)s, but the plan needs no cover there.")
        elif visit.is_catch_up:
            text = gettext("%(when)s: the catch-up for %(pupil)s with %(assistant)s does not fit.")
        else:
            text = gettext("%(when)s: the cover for %(pupil)s by %(assistant)s does not fit.")
        return text % {
            "when": f"{date_format(visit.day, 'D j M')}, {visit.span}",
            "assistant": names.assistant(visit.assistant_id),
            "pupil": ", ".join(names.pupil(each.pupil_id or 0).name for each in self.slot),
        }


def clashes_in(agenda: Agenda, last: date = date.max) -> list[CoverClash]:
    visits = (
        agenda.settle(day, visit.key) for day in agenda.versions if day <= last for visit in agenda.arranged_on(day)
    )
    slots = together(
        dict.fromkeys(visit for visit in visits if visit and visit.takes_place and not visit.is_registered)
    )
    finder, found = ChoiceFinder(agenda, ()), []
    for slot in sorted(slots, key=lambda slot: (slot[0].day, slot[0].start)):
        visit = slot[0]
        decision = agenda.decisions.get(visit.day, {}).get(visit.key)
        is_needless = not visit.is_catch_up and not _is_needed(agenda, slot)
        if is_needless or not finder.choice_at(slot, visit.assistant_id, visit.day, visit.start):
            found.append(CoverClash(slot, is_needless, decision.absence_id if decision else None))
    return found


def clashes_if_published(plan: Plan, starts_on: date) -> list[CoverClash]:
    """Those from today on that publishing the plan would add."""
    first = max(starts_on, timezone.localdate())
    lasts = (rows.aggregate(day=Max("day"))["day"] for rows in (Cover.objects.exclude(assistant=None), CatchUp.objects))
    last = min(max(filter(None, lasts), default=date.min), plan.scenario.ends_on or date.max)
    if last < first:
        return []
    then = Timeline()
    then.versions = [Version(0, first, last, timezone.now(), plan.pk, plan.snapshot.digest, plan.scenario_id)]
    known = {(clash.slot[0].day, clash.slot[0].key) for clash in clashes_in(Agenda(first, last))}
    found = clashes_in(Agenda(first, last, timeline=then))
    return [clash for clash in found if (clash.slot[0].day, clash.slot[0].key) not in known]


def _is_needed(agenda: Agenda, slot: Slot) -> bool:
    day = slot[0].day
    planned = filter(None, (agenda.planned_on(day).visits.get(visit.key) for visit in slot))
    absences = agenda.absences
    return any(
        absences.during(absences.of_assistant.get(own.assistant_id, ()), day, *own.where_and_when) for own in planned
    )
