"""A plan's week by assistant, by school and by pupil."""

from collections import defaultdict
from typing import NamedTuple

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.models import Assistant, Pupil, School
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.queries.plans import plans_for
from planning.queries.rosters import Visit, roster_of, rosters_of
from planning.queries.snapshots import thaw
from planning.views.listing import Column, list_rows

_DAY_COLUMNS = tuple(Column(WEEKDAYS[day]) for day in range(DAYS))


class _Entry(NamedTuple):
    assistant: Assistant
    visit: Visit


@for_planners
def rosters(request: Request, plan_id: int, by: str) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    frozen = thaw(plan.snapshot)
    if by == "pupil":
        rows, label, searched = (
            Pupil.objects.filter(pk__in=list(frozen.problem.pupil_by_id)),
            _("pupil"),
            ["name", "code"],
        )
    else:
        model, label = (School, _("school")) if by == "school" else (Assistant, _("assistant"))
        rows = model.objects.filter(pk__in=[place.id for place in frozen.places if place.kind == by])
        searched = ["name", "code", "town"]
    listing = list_rows(request, rows, (Column(label, "name"), *_DAY_COLUMNS), searched)

    weeks: dict[int, list[list[_Entry]]] = defaultdict(lambda: [[] for _day in range(DAYS)])
    for roster in rosters_of(plan):
        for day in roster.days:
            for visit in day.visits:
                owner = roster.assistant if by == "assistant" else getattr(visit, by)
                weeks[owner.pk][day.day].append(_Entry(roster.assistant, visit))
    for row in listing.page:
        row.week = weeks[row.pk]
        row.has_visits = any(row.week)
    context = {"layout": "layouts/plan.html", "title": _("Rosters"), "plan": plan, "listing": listing, "by": by}
    return render(request, "plans/rosters.html", context)


@require_safe
@for_planners
def roster(request: Request, plan_id: int, assistant_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    roster = roster_of(plan, assistant_id)
    if roster is None:
        raise Http404
    return render(request, "plans/roster.html", {"title": roster.assistant.name, "plan": plan, "roster": roster})
