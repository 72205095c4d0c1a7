"""Workbooks to download."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from planning.formats.sheets.writing import write_template
from planning.formats.spreadsheet import CONTENT_TYPE
from planning.imports.services.exports import workbook_of
from planning.models import Institute
from planning.permissions import Request, for_planners
from planning.plans.queries.plans import plans_for
from planning.scenarios.queries.scenarios import scenarios_for
from planning.web.responses import download


@for_planners
@require_safe
def template(request: Request) -> HttpResponse:
    return download(request, Institute.load(), write_template(), CONTENT_TYPE, "taarp-template", "xlsx")


@for_planners
@require_safe
def workbook(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return download(request, scenario, workbook_of(scenario), CONTENT_TYPE, scenario.name, "xlsx")


@for_planners
@require_safe
def plan_workbook(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return download(request, plan, workbook_of(plan.scenario, plan), CONTENT_TYPE, f"{plan.scenario} {plan}", "xlsx")
