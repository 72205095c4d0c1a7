"""Broken rules as sentences in the reader's language."""

from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import day_name, km
from planning.scenarios.queries.names import Names
from solver.check import Fault, Rule

_SENTENCES = {
    Rule.OVER_HOURS: _("%(assistant)s teaches %(found)s h on %(day)s but has %(limit)s h."),
    Rule.OVER_WEEK_DISTANCE: _("%(assistant)s drives %(found)s km a week, over the ceiling of %(limit)s km."),
    Rule.SEVERAL_TAS: _("%(pupil)s has %(found)s assistants instead of one."),
    Rule.WRONG_VISITS: _("%(pupil)s has the wrong number of visits a week: %(found)s instead of %(limit)s."),
    Rule.DAYS_TOO_CLOSE: _("The visits to %(pupil)s are too close: a day gap of %(found)s instead of %(limit)s."),
    Rule.BLOCKED_DAY: _("%(pupil)s is visited on %(day)s, which is blocked for the pupil or the school."),
    Rule.NOT_QUALIFIED: _("%(assistant)s is not qualified to teach %(pupil)s."),
    Rule.NOT_PINNED_TA: _("%(pupil)s is pinned to another assistant than %(assistant)s."),
    Rule.BARRED_TA: _("%(pupil)s must never be with %(assistant)s."),
}


def describe_fault(fault: Fault, names: Names) -> str:
    """For the rules that a stored plan can break; the others are faults of a plan file's form."""
    in_metres = fault.rule == Rule.OVER_WEEK_DISTANCE
    return _SENTENCES[fault.rule] % {
        "assistant": fault.assistant and names.assistant(fault.assistant),
        "pupil": fault.pupil and names.pupil(fault.pupil),
        "day": "" if fault.day is None else day_name(fault.day),
        "found": km(fault.found or 0) if in_metres else fault.found,
        "limit": km(fault.limit or 0) if in_metres else fault.limit,
    }
