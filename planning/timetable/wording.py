"""Changes of slots, and a repair's remedies, in the reader's language."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.clock import clock, clock_span
from planning.formats.numbers import day_name
from planning.models import Pupil
from planning.plans.accepted import SchoolToRing
from planning.plans.faults import day_in_week, describe_fault, describe_visits
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen
from planning.timetable.layout import SupportVisits, Weeks
from solver.repair import PupilChange, Remedy, Repair

_MOST_CHANGES_TOLD = 4


class ChangeLine(NamedTuple):
    id: str
    pupil: Pupil
    before: str
    after: str


def change_lines(before: Mapping[str, SupportVisits], after: Weeks, names: Names) -> list[ChangeLine]:
    """Each support's week before and after, by name. Pupils whom the reader may not see are left out."""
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


def describe_remedy(remedy: Remedy, frozen: Frozen, names: Names) -> str:
    """What a remedy costs the pupils, and what happens to each. Of many changes, only who goes to whom is told."""
    moved = ngettext(
        "%(count)s pupil gets another assistant", "%(count)s pupils get another assistant", remedy.moved_children
    )
    changed = ngettext("%(count)s visit changes", "%(count)s visits change", remedy.changed_visits)
    moved = moved % {"count": remedy.moved_children} if remedy.moved_children else _("Nobody gets another assistant")
    changed = changed % {"count": remedy.changed_visits} if remedy.changed_visits else _("no visit moves")
    if len(remedy.changes) <= _MOST_CHANGES_TOLD:
        each = [_describe_change(one, frozen, names) for one in remedy.changes]
    else:
        each = list(_describe_handovers(remedy, frozen, names))
    sentences = [f"{moved}, {changed}.", f"{'; '.join(each)}." if each else ""]
    if left_out := ", ".join(names.label(frozen, id_) for id_ in remedy.left_out):
        sentences.append(_("No place was found for %(pupil)s.") % {"pupil": left_out})
    return " ".join(filter(None, sentences))


def describe_unmended(found: Repair, frozen: Frozen, names: Names) -> Iterator[str]:
    """What the best remedy leaves undone, and what would help."""
    advice = _("No way was found to mend this. Change the terms, or accept it.")
    for fault in found.unmended:
        yield f"{describe_fault(fault, names, frozen)} {advice}"
    for id_, places in found.help.items():
        if names.hides(id_):
            continue
        values = {"pupil": names.label(frozen, id_)}
        parts = [_("No place was found for %(pupil)s.") % values]
        for (assistant, days), faults in places:
            where = {"assistant": names.assistant(assistant), "days": ", ".join(map(day_name, days))}
            if faults:
                parts.append(_("With %(assistant)s on %(days)s, this stands in the way:") % where)
                parts += (describe_fault(fault, names, frozen) for fault in faults)
        yield " ".join(
            parts if parts[1:] else [*parts, _("More free times, or another qualified assistant, would help.")]
        )


def _describe_handovers(remedy: Remedy, frozen: Frozen, names: Names) -> Iterator[str]:
    gained = defaultdict(list)
    for change in remedy.changes:
        if change.after and not _stays(change):
            gained[change.after[0][0]].append(change.pupil)
    for assistant, ids in gained.items():
        count = sum(len(names.pupils(frozen, id_)) for id_ in ids)
        text = ngettext("%(pupil)s goes to %(assistant)s", "%(pupil)s go to %(assistant)s", count)
        pupils = ", ".join(names.label(frozen, id_) for id_ in ids)
        yield text % {"pupil": pupils, "assistant": names.assistant(assistant)}


def _stays(change: PupilChange) -> bool:
    return bool(change.before) and change.before[0][0] == change.after[0][0]


def _describe_change(change: PupilChange, frozen: Frozen, names: Names) -> str:
    count, assistant = len(names.pupils(frozen, change.pupil)), None
    if not change.after:
        text = ngettext("%(pupil)s loses %(before)s", "%(pupil)s lose %(before)s", count)
    elif _stays(change):
        text = ngettext(
            "%(pupil)s moves from %(before)s to %(after)s", "%(pupil)s move from %(before)s to %(after)s", count
        )
    else:
        text = ngettext(
            "%(pupil)s goes to %(assistant)s on %(after)s", "%(pupil)s go to %(assistant)s on %(after)s", count
        )
        assistant = names.assistant(change.after[0][0])
    visits = {"before": describe_visits(change.before), "after": describe_visits(change.after)}
    return text % (visits | {"pupil": names.label(frozen, change.pupil), "assistant": assistant})


def _describe(week: SupportVisits, names: Names, with_school: bool) -> str:
    days, agreed = defaultdict(list), _("agreed")
    for visit in week:
        when = f"{day_name(visit.weekday)} {clock_span(visit.start, visit.end)}"
        when = day_in_week(when, "" if len(visit.week) > 1 else visit.week)
        days[visit.assistant_id].append(f"{when} ({agreed})" if visit.is_agreed else when)
    parts = [f"{names.assistant(id_)}: {', '.join(own)}" for id_, own in days.items()]
    school = [str(names.school(week[0].school_id))] if week and with_school else []
    return " · ".join([*parts, *school]) or _("Without a place")
