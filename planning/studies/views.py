"""The pages of the questions and their answers, of copies, and of changing many pupils."""

from http import HTTPStatus
from typing import Any

from django.contrib import messages
from django.forms import BaseForm
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_safe

from planning import tasks
from planning.formats import spreadsheet
from planning.models import Run, RunStatus, Scenario
from planning.permissions import Request, for_planners
from planning.plans.current import current_plan_of
from planning.plans.queries import plans_for
from planning.scenarios.queries import scenarios_for
from planning.studies import copies, findings, reports, services
from planning.studies.forms import FORMS, CopyForm, ManyPupilsForm
from planning.studies.queries import Question, Study, studies_for, studies_of
from planning.studies.splits import PlanPair
from planning.web.responses import PDF, accepted, confirm, download, posted, preview_holds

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
        study = services.read_study(curve)
        context |= {
            "study": study,
            "chart": findings.curve_chart(study, height=300),
            "is_outdated": services.is_outdated(study),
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
        asked.append(services.ask(request.user, scenario, Question(question), form.since_plan, **form.options()))

    if accepted(form, queue):
        tasks.dispatch(asked[0])
        return redirect(asked[0])
    context = {"question": question, "title": Question(question).label, "button": gettext("Find out")}
    return render(request, "studies/ask.html", context | _form_context(scenario, form))


@for_planners
@require_safe
def study(request: Request, run_id: int) -> HttpResponse:
    """A study's page. While the work goes on it asks for the answer again, saying which revision it has `seen`."""
    run = get_object_or_404(studies_for(request.user), pk=run_id)
    if run.options["question"] == Question.SPLIT:
        return redirect(reverse("compare", args=[run.options["after"]], query={"with": run.options["before"]}))
    revision = f"{run.attempts}.{run.result.get('revision', 0)}.{run.status}"
    if request.GET.get("seen") == revision:
        return HttpResponse(status=HTTPStatus.NO_CONTENT)
    shown = services.read_study(run)
    context = {"scenario": run.scenario, "run": run, "study": shown, "revision": revision}
    if shown.answers:
        context |= findings.CONTEXTS[shown.question](shown, request.GET)
    if "HX-Request" in request.headers:
        return render(request, "studies/answer.html", context)
    return render(request, "studies/study.html", context | {"is_outdated": services.is_outdated(shown)})


@for_planners
def remove_study(request: Request, run_id: int) -> HttpResponse:
    run = get_object_or_404(studies_for(request.user), pk=run_id)
    return confirm(
        request,
        lambda: services.remove_study(request.user, run),
        gettext("The answer was removed."),
        reverse("questions", args=[run.scenario_id]),
        title=gettext("Remove this answer?"),
        question=gettext("Its plans go with it, except those that you have kept, edited or published."),
        back=run.get_absolute_url(),
    )


@for_planners
@require_safe
def report(request: Request, run_id: int, ext: str) -> HttpResponse:
    """The report on a curve, with the details of the point whose plan is `?plan=`."""
    run = get_object_or_404(studies_for(request.user), pk=run_id, options__question=Question.CURVE.value)
    curve = services.read_study(run)
    points = {str(point.plan_id): point for point in findings.full_points(curve) if point.plan_id}
    point = points.get(request.GET["plan"]) if "plan" in request.GET else findings.halfway_point(curve)
    if point is None or point.comparison is None:
        raise Http404
    plan = plans_for(request.user).get(pk=point.plan_id or 0)
    parts = PlanPair(curve.current_plan, plan).parts if curve.current_plan else {}
    content = reports.Report(curve, point, point.comparison, plan, parts)
    name = gettext("report %(scenario)s") % {"scenario": run.scenario}
    if ext == "pdf":
        return download(request, run, reports.report_pdf(content), PDF, name, ext)
    return download(request, run, reports.report_workbook(content), spreadsheet.CONTENT_TYPE, name, ext)


@for_planners
def copy_scenario(request: Request, scenario_id: int, is_next_year: bool = False) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = CopyForm(scenario, posted(request), is_next_year=is_next_year)
    made: list[Scenario] = []

    def save() -> None:
        made.append(copies.copy_scenario(request.user, scenario, **form.cleaned_data, is_next_year=is_next_year))

    if accepted(form, save):
        messages.success(
            request, gettext("This is the copy. What you change here leaves the original's terms as they are.")
        )
        return redirect("scenario" if is_next_year else "change_pupils", made[0].pk)
    if is_next_year:
        title = gettext("Start next school year")
        intro = gettext(
            "The new year starts with this year's assistants, and the pupils who stay, each at his school by then. "
            "Changes of assistant count from this year's timetable."
        )
    else:
        title = gettext("What if?")
        intro = gettext("Try other terms on a copy: another day gap here, and other visits or hours on the next page.")
    context = {"title": title, "intro": intro, "button": title if is_next_year else gettext("Make the copy")}
    return render(request, "form.html", context | _form_context(scenario, form))


def _form_context(scenario: Scenario, form: BaseForm) -> dict[str, Any]:
    back = reverse("questions", args=[scenario.pk])
    return {"layout": "layouts/scenario.html", "scenario": scenario, "form": form, "back": back}


@for_planners
def change_pupils(request: Request, scenario_id: int) -> HttpResponse:
    """The first POST shows what would change; only the second, which has `confirmed`, changes it."""
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = ManyPupilsForm(scenario, posted(request))
    is_ready = form.is_valid() and "back" not in request.POST
    preview = copies.preview_change(scenario, form.chosen, form.changes) if is_ready else None
    chosen = scenario.pupil_terms.filter(**form.chosen).select_related("pupil") if preview else ()
    lines = [f"{terms.pupil} ({terms.pupil.code}), {terms.visits} × {terms.hours}" for terms in chosen]
    if preview and preview_holds(request, lines, button="confirmed"):
        count = copies.change_pupils(request.user, scenario, form.chosen, form.changes)
        done = ngettext("%(count)s pupil was changed.", "%(count)s pupils were changed.", count)
        messages.success(request, done % {"count": count})
        return redirect("change_pupils", scenario.pk)
    context = {"scenario": scenario, "form": form, "kinds": copies.kinds_of_week(scenario), "preview": preview}
    return render(request, "studies/copies/pupils.html", context)
