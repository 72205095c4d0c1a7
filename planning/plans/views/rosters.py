"""A plan's week by assistant, by school and by pupil."""

from collections import defaultdict
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.formats.fortnight import week_of
from planning.models import Assistant, Plan, Pupil, School
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.queries.days import describe_times
from planning.plans.queries.plans import plans_for
from planning.plans.queries.rosters import Visit, roster_of, rosters_of
from planning.scenarios.queries.limits import limit_of, within
from planning.scenarios.queries.snapshots import thaw
from planning.web.listing import ListColumn, list_rows

_DAY_COLUMNS = tuple(ListColumn(WEEKDAYS[day]) for day in range(DAYS))


class _Entry(NamedTuple):
    assistant: Assistant
    visit: Visit


@for_planners
def rosters(request: Request, plan_id: int, by: str) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    rows = within(limit_of(request.user), _taking_part(plan, by))
    team = Subquery(plan.scenario.enrolments.filter(pupil=OuterRef("pk")).values("school__team")[:1])
    columns = ListColumn(rows.model._meta.verbose_name or "", "name"), *_DAY_COLUMNS
    searched = ["name", "code"] if by == "pupil" else ["name", "code", "town"]
    listing = list_rows(request, rows, columns, searched, team if by == "pupil" else "team")
    weeks = _weeks(plan, by)
    for row in listing.page:
        row.week = [sorted(entries, key=lambda entry: entry.visit.stop.start) for entries in weeks[row.pk]]
        row.has_visits = any(row.week)
    context = {
        "layout": "layouts/plan.html",
        "title": _("Rosters"),
        "plan": plan,
        "listing": listing,
        "by": by,
        "about_times": describe_times(plan),
    }
    return render(request, "plans/rosters.html", context)


@require_safe
@for_planners
def roster(request: Request, plan_id: int, assistant_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    roster = roster_of(plan, assistant_id)
    if roster is None:
        raise Http404
    context = {
        "title": roster.assistant.name,
        "plan": plan,
        "roster": roster,
        "weeks": roster.by_week(),
        "this_week": week_of(timezone.localdate()),
        "about_times": describe_times(plan),
    }
    return render(request, "plans/roster.html", context)


def _taking_part(plan: Plan, by: str) -> QuerySet[Any]:
    frozen = thaw(plan.snapshot)
    if by == "pupil":
        return Pupil.objects.filter(pk__in=frozen.pupil_pks())
    ids = [place.id for place in frozen.places if place.kind == by]
    return (School if by == "school" else Assistant).objects.filter(pk__in=ids)


def _weeks(plan: Plan, by: str) -> dict[int, list[list[_Entry]]]:
    """The visits on each day, for each assistant, school or pupil."""
    weeks: dict[int, list[list[_Entry]]] = defaultdict(lambda: [[] for _day in range(DAYS)])
    for roster in rosters_of(plan):
        for day in roster.days:
            for visit in day.stops if by == "assistant" else day.visits:
                owner = roster.assistant if by == "assistant" else visit.school
                for pk in [pupil.pk for pupil in visit.pupils] if by == "pupil" else [owner.pk]:
                    weeks[pk][day.day].append(_Entry(roster.assistant, visit))
    return weeks
