"""Broken rules and visits as sentences in the reader's language."""

from collections.abc import Callable, Iterable, Mapping

from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock
from planning.formats.numbers import day_name, km, periods
from planning.models import Plan
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen, thaw
from solver.check import Fault, Rule
from solver.clock import Week
from solver.plan import Stop

_SENTENCES = {
    Rule.OVER_HOURS: _("%(assistant)s teaches %(found)s h on %(day)s but has %(limit)s h."),
    Rule.OVER_WEEK_HOURS: _("%(assistant)s works %(found)s h a week but has %(limit)s h."),
    Rule.OVER_WEEK_DISTANCE: _("%(assistant)s drives %(found)s km a week, over the ceiling of %(limit)s km."),
    Rule.SEVERAL_TAS: _("%(pupil)s has %(found)s assistants instead of one."),
    Rule.WRONG_VISITS: _("%(pupil)s has the wrong number of visits a week: %(found)s instead of %(limit)s."),
    Rule.DAYS_TOO_CLOSE: _("The visits to %(pupil)s are too close: a day gap of %(found)s instead of %(limit)s."),
    Rule.BLOCKED_DAY: _("%(pupil)s is visited on %(day)s, which is blocked for the pupil or the school."),
    Rule.NOT_QUALIFIED: _("%(assistant)s is not qualified to teach %(pupil)s."),
    Rule.NOT_PINNED_TA: _("%(pupil)s has another fixed assistant than %(assistant)s."),
    Rule.BARRED_TA: _("%(pupil)s must never be with %(assistant)s."),
    Rule.LATE_ARRIVAL: _("%(assistant)s reaches %(pupil)s at %(found)s on %(day)s, too late for %(limit)s."),
    Rule.OUTSIDE_WINDOWS: _(
        "%(pupil)s is not free for a visit at %(found)s on %(day)s. The nearest start that fits is %(limit)s."
    ),
    Rule.LEAVES_TOO_EARLY: _("%(assistant)s must leave home at %(found)s on %(day)s, but cannot before %(limit)s."),
    Rule.BACK_TOO_LATE: _("%(assistant)s is home at %(found)s on %(day)s, but must be by %(limit)s."),
    Rule.NO_LUNCH: _("%(assistant)s has no %(limit)s minutes for lunch on %(day)s."),
    Rule.LEG_TOO_LONG: _("%(assistant)s rides %(found)s km in one go on %(day)s, over the limit of %(limit)s km."),
    Rule.AT_THE_SAME_TIME: _("%(pupil)s has a visit at %(found)s on %(day)s, while another lasts until %(limit)s."),
    Rule.WRONG_LENGTHS: _("The visits to %(pupil)s do not split the week’s hours as asked."),
}
_NEVER_FREE = _("%(pupil)s is not free for long enough on %(day)s, so the visit at %(found)s cannot take place.")
_OTHER_TEAM = _("%(assistant)s is in another team than the school of %(pupil)s.")
_LATE_FOR_MEETING = _(
    "%(assistant)s reaches the meeting “%(meeting)s” at %(found)s on %(day)s, too late for %(limit)s."
)


def describe_faults(plan: Plan, names: Names) -> list[str]:
    return fault_lines({fault: describe_fault(fault, names, thaw(plan.snapshot)) for fault in plan.faults}, names)


def fault_lines(sentences: Mapping[Fault, str], names: Names) -> list[str]:
    """The sentences, with one count in place of any about pupils whom a limited planner does not see."""
    shown = [text for fault, text in sentences.items() if not (fault.pupil and names.hides(fault.pupil))]
    count = len(sentences) - len(shown)
    others = ngettext(
        "%(count)s broken rule is about a pupil of another team.",
        "%(count)s broken rules are about pupils of other teams.",
        count,
    )
    return [*shown, others % {"count": count}] if count else shown


def describe_fault(fault: Fault, names: Names, frozen: Frozen | None = None) -> str:
    """Word a rule that a stored plan can break. Groups and half periods are known only from `frozen`."""
    sentence = _SENTENCES[fault.rule]
    if fault.rule == Rule.OUTSIDE_WINDOWS and fault.limit is None:
        sentence = _NEVER_FREE
    elif fault.rule == Rule.BARRED_TA and frozen and _is_only_teams(fault, frozen):
        sentence = _OTHER_TEAM
    elif fault.meeting:
        sentence = _LATE_FOR_MEETING
    day = "" if fault.day is None else day_name(fault.day)
    return sentence % {
        "assistant": fault.assistant and names.assistant(fault.assistant),
        "pupil": fault.pupil and (names.label(frozen, fault.pupil) if frozen else names.pupil(fault.pupil)),
        "meeting": fault.meeting and names.meeting(fault.meeting),
        "day": day_in_week(day, fault.week or ""),
        "found": _figure(fault.rule, fault.found or 0, frozen),
        "limit": _figure(fault.rule, fault.limit or 0, frozen),
    }


def _is_only_teams(fault: Fault, frozen: Frozen) -> bool:
    return fault.assistant not in frozen.across_teams.pupil_by_id[fault.pupil or ""].barred_tas


def day_in_week(day: str, only_week: str) -> str:
    return gettext("%(day)s (week %(week)s)") % {"day": day, "week": only_week} if only_week else day


def describe_visits(visits: Iterable[tuple[str, int, Stop]], name_day: Callable[[int], str] = day_name) -> str:
    """Word the result of `Timetable.visits`, as in "Monday 08:30, Thursday 13:15"."""
    return ", ".join(_when(name_day(day), stop) for _assistant, day, stop in visits)


def _when(day: str, stop: Stop) -> str:
    when = day if stop.start_s is None else f"{day} {clock(stop.start_s // 60)}"
    return day_in_week(when, "" if stop.week == Week.BOTH else stop.week)


def _figure(rule: Rule, value: int, frozen: Frozen | None) -> object:
    """Seconds are rounded away from the limit, so that the two never look the same."""
    match rule:
        case Rule.OVER_HOURS | Rule.OVER_WEEK_HOURS:
            return periods(frozen.problem.periods(value) if frozen else value)
        case Rule.OVER_WEEK_DISTANCE | Rule.LEG_TOO_LONG:
            return km(value)
        case Rule.NO_LUNCH:
            return value // 60
        case Rule.LEAVES_TOO_EARLY:
            return clock(value // 60)
        case Rule.LATE_ARRIVAL | Rule.OUTSIDE_WINDOWS | Rule.BACK_TOO_LATE | Rule.AT_THE_SAME_TIME:
            return clock(-(-value // 60))
    return value
