from http import HTTPStatus
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning import tasks
from planning.formats import spreadsheet
from planning.models import Run, RunStatus
from planning.permissions import Request, for_planners
from planning.plans.queries.plans import plans_for
from planning.plans.services.current import current_plan_of
from planning.scenarios.queries.scenarios import scenarios_for
from planning.studies.forms.studies import FORMS, HireForm
from planning.studies.queries import curves
from planning.studies.queries.reports import Report
from planning.studies.queries.studies import Question, Study, studies_for, studies_of
from planning.studies.services import reports, studies
from planning.studies.services.hires import describe_hire
from planning.studies.services.splits import PlanPair
from planning.studies.views.answers import CONTEXTS
from planning.web.responses import PDF, accepted, confirm, download, posted

_LISTED_STUDIES = 30


@for_planners
@require_safe
def questions(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    asked = studies_of(scenario)
    context: dict[str, Any] = {
        "scenario": scenario,
        "current_plan": current_plan_of(scenario),
        "studies": [Study(run) for run in asked.defer("result")[:_LISTED_STUDIES]],
        "labels": {question.value: question.label for question in Question},
    }
    curve = asked.filter(options__question=Question.CURVE.value, status=RunStatus.DONE, result__has_key="rows").first()
    if curve:
        study = studies.read_study(curve)
        context |= {
            "study": study,
            "chart": curves.curve_chart(study, height=300),
            "is_outdated": studies.is_outdated(study),
        }
    return render(request, "studies/questions.html", context)


@for_planners
def ask(request: Request, scenario_id: int, question: str) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    if question not in FORMS:
        raise Http404
    form = FORMS[question](scenario, posted(request))
    asked: list[Run] = []

    def queue() -> None:
        options = form.options()
        if isinstance(form, HireForm):
            options["hire"] = describe_hire(**form.hire())
        asked.append(studies.ask(request.user, scenario, Question(question), form.since_plan, **options))

    if accepted(form, queue):
        tasks.dispatch(asked[0])
        return redirect(asked[0])
    context = {"layout": "layouts/scenario.html", "scenario": scenario, "form": form, "title": Question(question).label}
    back = reverse("questions", args=[scenario.pk])
    return render(request, "studies/ask.html", context | {"question": question, "button": _("Find out"), "back": back})


@for_planners
@require_safe
def study(request: Request, run_id: int) -> HttpResponse:
    """While the work goes on, the page asks for its answer again, saying which revision it has `seen`."""
    run = get_object_or_404(studies_for(request.user), pk=run_id)
    if run.options["question"] == Question.SPLIT:
        return redirect(reverse("compare", args=[run.options["after"]], query={"with": run.options["before"]}))
    revision = f"{run.attempts}.{run.result.get('revision', 0)}.{run.status}"
    if request.GET.get("seen") == revision:
        return HttpResponse(status=HTTPStatus.NO_CONTENT)
    shown = studies.read_study(run)
    context = {"scenario": run.scenario, "run": run, "study": shown, "revision": revision}
    if shown.answers:
        context |= CONTEXTS[shown.question](shown, request.GET)
    if "HX-Request" in request.headers:
        return render(request, "studies/answer.html", context)
    return render(request, "studies/study.html", context | {"is_outdated": studies.is_outdated(shown)})


@for_planners
def remove_study(request: Request, run_id: int) -> HttpResponse:
    run = get_object_or_404(studies_for(request.user), pk=run_id)
    return confirm(
        request,
        lambda: studies.remove_study(request.user, run),
        _("The answer was removed."),
        reverse("questions", args=[run.scenario_id]),
        title=_("Remove this answer?"),
        question=_("Its plans go with it, except those that you have kept, edited or published."),
        back=run.get_absolute_url(),
    )


@for_planners
@require_safe
def report(request: Request, run_id: int, ext: str) -> HttpResponse:
    """Of a curve, with the details of the point whose plan is `?plan=`."""
    run = get_object_or_404(studies_for(request.user), pk=run_id, options__question=Question.CURVE.value)
    curve = studies.read_study(run)
    points = {str(point.plan_id): point for point in curves.full_points(curve) if point.plan_id}
    point = points.get(request.GET["plan"]) if "plan" in request.GET else curves.halfway_point(curve)
    if point is None or point.comparison is None:
        raise Http404
    plan = plans_for(request.user).get(pk=point.plan_id or 0)
    parts = PlanPair(curve.current_plan, plan).parts if curve.current_plan else {}
    content = Report(curve, point, point.comparison, plan, parts)
    name = _("report %(scenario)s") % {"scenario": run.scenario}
    if ext == "pdf":
        return download(request, run, reports.report_pdf(content), PDF, name, ext)
    return download(request, run, reports.report_workbook(content), spreadsheet.CONTENT_TYPE, name, ext)
