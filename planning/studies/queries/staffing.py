"""Requests for hours, as sentences that an admin can act on."""

from math import ceil
from typing import Any

from django.utils.translation import gettext, ngettext

from planning.formats.numbers import day_name
from planning.formats.periods import periods
from planning.scenarios.queries.names import Names


def describe_request(request: dict[str, Any], names: Names) -> str:
    days = {day: hours for day, hours in enumerate(request["hours"]) if hours}
    total = sum(days.values())
    count = ceil(total)
    if request["assistant"]:
        text = ngettext("%(count)s more hour for %(name)s", "%(count)s more hours for %(name)s", count)
        what = text % {"count": periods(total), "name": names.assistant(request["assistant"])}
    else:
        text = ngettext("%(count)s more hour of %(skill)s", "%(count)s more hours of %(skill)s", count)
        what = text % {"count": periods(total), "skill": names.skill(request["skill"])}
    week = ", ".join(
        gettext("%(day)s %(hours)s h") % {"day": day_name(day), "hours": periods(days[day])} for day in days
    )
    values = {"hours": what, "count": len(days), "gap": request["day_gap"], "week": week}
    if request["day_gap"] and len(days) == 2:
        return gettext("%(hours)s, on two days at least %(gap)s days apart (%(week)s).") % values
    return (
        ngettext("%(hours)s, on %(count)s day (%(week)s).", "%(hours)s, on %(count)s days (%(week)s).", len(days))
        % values
    )
