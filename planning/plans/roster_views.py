"""A plan's week by assistant, by school and by pupil."""

from collections import defaultdict
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.formats.clock import week_of
from planning.formats.spreadsheet import CONTENT_TYPE
from planning.models import Assistant, Plan, Pupil, School
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.days import describe_times
from planning.plans.queries import plans_for, plans_with_roster_for
from planning.plans.roster_files import rosters_pdf, rosters_workbook
from planning.plans.rosters import Visit, roster_of, rosters_of
from planning.scenarios.limits import limit_of, within
from planning.scenarios.snapshots import thaw
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import PDF, download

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


@require_safe
def one_roster(request: Request, plan_id: int, assistant_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_with_roster_for(request.user, assistant_id), pk=plan_id)
    roster = roster_of(plan, assistant_id)
    if roster is None:
        raise Http404
    name = gettext("Roster") + f" {roster.assistant.code}"
    return download(request, roster.assistant, rosters_pdf(plan, [roster]), PDF, name, "pdf")


@for_planners
@require_safe
def all_rosters(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    limit = limit_of(request.user)
    rosters = [one for one in rosters_of(plan) if one.assistant.pk in limit.ids(Assistant)] if limit else None
    return download(request, plan, rosters_pdf(plan, rosters), PDF, gettext("Rosters") + f" {plan}", "pdf")


@for_planners
@require_safe
def rosters_sheet(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return download(request, plan, rosters_workbook(plan), CONTENT_TYPE, gettext("Rosters") + f" {plan}", "xlsx")
