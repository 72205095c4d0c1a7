from typing import NamedTuple

from django import template
from django.template import Context
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.models import Plan
from planning.plans.queries.published import Timeline

register = template.Library()


class Standing(NamedTuple):
    label: str
    is_in_force: bool = False


@register.simple_tag(takes_context=True)
def standing_of(context: Context, plan: Plan) -> Standing | None:
    """What has become of a published plan; None for any other."""
    request, today = context["request"], timezone.localdate()
    if not hasattr(request, "timeline"):
        request.timeline = Timeline()
    if (version := next(iter(request.timeline.of_plan(plan.pk, today)), None)) is None:
        return None
    if version not in request.timeline.since(today):
        return Standing(gettext("no longer in force"))
    if version.starts_on > today:
        return Standing(gettext("from %(date)s") % {"date": date_format(version.starts_on, "SHORT_DATE_FORMAT")})
    return Standing(gettext("in force"), is_in_force=True)
