from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.formats.spreadsheet import CONTENT_TYPE
from planning.models import Assistant
from planning.permissions import Request, for_planners
from planning.plans.queries.plans import plans_for, plans_with_roster_for
from planning.plans.queries.rosters import roster_of, rosters_of
from planning.plans.services.roster_pdfs import rosters_pdf
from planning.plans.services.roster_sheets import rosters_workbook
from planning.scenarios.queries.limits import limit_of
from planning.web.responses import PDF, download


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
