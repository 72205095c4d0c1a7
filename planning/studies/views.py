"""What each question's template needs beside the study itself, which has at least one answer."""

from collections.abc import Callable
from http import HTTPStatus
from operator import attrgetter
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from planning import tasks
from planning.formats import spreadsheet
from planning.formats.charts import Pair, colour_of, paired_bars
from planning.models import Run, RunStatus, Scenario
from planning.permissions import Request, for_planners
from planning.plans.comparisons import label_of
from planning.plans.current import current_plan_of
from planning.plans.queries import plans_for
from planning.plans.savings import Saving
from planning.scenarios.queries import scenarios_for
from planning.studies import copies, findings, reports, services
from planning.studies.copies import kinds_of_week, preview_change
from planning.studies.findings import describe_request
from planning.studies.forms import FORMS, CopyForm, HireForm, ManyPupilsForm
from planning.studies.queries import Question, Study, studies_for, studies_of
from planning.studies.reports import Report
from planning.studies.services import describe_hire
from planning.studies.splits import PlanPair
from planning.web.responses import PDF, accepted, confirm, download, posted, preview_holds
from solver.studies.findings import FindingKind

Context = dict[str, Any]

_SORTS = {
    "total_m": _("Km a week"),
    "moves": _("Pupils who change assistant"),
    "spread_m_per_hour": _("Spread in km per teaching hour"),
    "longest_day_m": _("Longest day, km"),
    "assistants_per_school": _("Assistants per school"),
}


def _curve(study: Study, query: QueryDict) -> Context:
    points = findings.full_points(study)
    return {
        "chart": findings.curve_chart(study),
        "steps": list(findings.steps_of(study)),
        "highlights": findings.highlights(study) if study.run.is_finished else [],
        "points": [(point, findings.describe_point(point)) for point in points if point.plan_id],
        "halfway": findings.halfway_point(study),
        "first_full": points[0] if len(points) < len(study.answers) else None,
        "best": points[-1],
        "forced_note": points[0].comparison and points[0].comparison.forced_note,
    }


def _fairness(study: Study, query: QueryDict) -> Context:
    columns = findings.columns_of(study)
    rows = findings.rows_of(study, columns)
    plans = [(answer, findings.name_of(study, answer)) for answer in study.answers]
    context = {
        "plans": plans,
        "blames": [(*plan, lines) for plan in plans if (lines := findings.ceilings_to_blame(study, plan[0]))],
        "has_evener": bool(study.of_kind(FindingKind.EVENER) or study.of_kind(FindingKind.EVENEST)),
        "columns": columns,
        "rows": rows,
    }
    if len(columns) < 2:
        return context
    shown = {str(index): index for index in range(1, len(columns))}.get(query.get("show", ""), len(columns) - 1)
    bars = [
        Pair(label_of(assistant), _km(weeks[0].m_per_hour), _km(weeks[shown].m_per_hour), colour_of(assistant.pk))
        for assistant, weeks in rows
    ]
    title = gettext("Km per teaching hour")
    chart = paired_bars(bars, title=title, before=columns[0].name, after=columns[shown].name, decimals=1)
    return context | {"chart": chart, "shown": shown}


def _km(metres: float | None) -> float | None:
    return None if metres is None else metres / 1000


def _staffing(study: Study, query: QueryDict) -> Context:
    team = study.answers[0]
    without = [
        (study.names.assistant(one.details["assistant"]), one, one.figures.unserved_hours - team.figures.unserved_hours)
        for one in study.of_kind(FindingKind.WITHOUT)
    ]
    context = {"team": team, "without": sorted(without, key=lambda row: (row[2], row[1].figures.total_m))}
    for answer in study.of_kind(FindingKind.MORE_HOURS):
        requests = [describe_request(request, study.names) for request in answer.details["requests"]]
        context |= {"with_hours": answer, "requests": requests}
    for answer in study.of_kind(FindingKind.SMALLEST_TEAM):
        absent = [study.names.assistant(id_) for id_ in answer.details["absent"]]
        size = len(without) - len(absent)
        context |= {"smallest": answer, "absent": absent, "smallest_size": size}
    return context


def _hire(study: Study, query: QueryDict) -> Context:
    team, *hired = study.answers
    hire = study.run.options["hire"]
    context = {"team": team, "hire": hire, "week_hours": sum(hire["hours"])}
    if not hired:
        return context
    return context | {"hired": hired[0], "saving": Saving(team.figures, hired[0].figures, study.tariff)}


def _alternatives(study: Study, query: QueryDict) -> Context:
    sort = query.get("sort", "")
    if sort.removeprefix("-") not in _SORTS:
        sort = "total_m"
    column = sort.removeprefix("-")
    answers = sorted(study.answers, key=attrgetter(f"figures.{column}"), reverse=sort != column)
    sorts = {name: label for name, label in _SORTS.items() if study.now or name != "moves"}
    return {"answers": answers, "sorts": sorts, "sort": sort, "sorted_by": column}


CONTEXTS: dict[Question, Callable[[Study, QueryDict], Context]] = {
    Question.CURVE: _curve,
    Question.FAIRNESS: _fairness,
    Question.STAFFING: _staffing,
    Question.HIRE: _hire,
    Question.ALTERNATIVES: _alternatives,
}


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
        options = form.options()
        if isinstance(form, HireForm):
            options["hire"] = describe_hire(**form.hire())
        asked.append(services.ask(request.user, scenario, Question(question), form.since_plan, **options))

    if accepted(form, queue):
        tasks.dispatch(asked[0])
        return redirect(asked[0])
    context = {"layout": "layouts/scenario.html", "scenario": scenario, "form": form, "title": Question(question).label}
    back = reverse("questions", args=[scenario.pk])
    return render(
        request, "studies/ask.html", context | {"question": question, "button": gettext("Find out"), "back": back}
    )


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
    shown = services.read_study(run)
    context = {"scenario": run.scenario, "run": run, "study": shown, "revision": revision}
    if shown.answers:
        context |= CONTEXTS[shown.question](shown, request.GET)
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
    """Of a curve, with the details of the point whose plan is `?plan=`."""
    run = get_object_or_404(studies_for(request.user), pk=run_id, options__question=Question.CURVE.value)
    curve = services.read_study(run)
    points = {str(point.plan_id): point for point in findings.full_points(curve) if point.plan_id}
    point = points.get(request.GET["plan"]) if "plan" in request.GET else findings.halfway_point(curve)
    if point is None or point.comparison is None:
        raise Http404
    plan = plans_for(request.user).get(pk=point.plan_id or 0)
    parts = PlanPair(curve.current_plan, plan).parts if curve.current_plan else {}
    content = Report(curve, point, point.comparison, plan, parts)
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
    context = {"layout": "layouts/scenario.html", "scenario": scenario, "form": form, "title": title, "intro": intro}
    back = reverse("questions", args=[scenario.pk])
    button = title if is_next_year else gettext("Make the copy")
    return render(request, "form.html", context | {"button": button, "back": back})


@for_planners
def change_pupils(request: Request, scenario_id: int) -> HttpResponse:
    """The first POST shows what would change; only the second, which has `confirmed`, changes it."""
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = ManyPupilsForm(scenario, posted(request))
    preview = preview_change(scenario, form.chosen, form.changes) if form.is_valid() else None
    chosen = scenario.pupil_terms.filter(**form.chosen).select_related("pupil") if preview else ()
    lines = [f"{terms.pupil} ({terms.pupil.code}), {terms.visits} × {terms.hours}" for terms in chosen]
    if preview and "back" not in request.POST and preview_holds(request, lines, button="confirmed"):
        count = copies.change_pupils(request.user, scenario, form.chosen, form.changes)
        done = ngettext("%(count)s pupil was changed.", "%(count)s pupils were changed.", count)
        messages.success(request, done % {"count": count})
        return redirect("change_pupils", scenario.pk)
    context = {"scenario": scenario, "form": form, "kinds": kinds_of_week(scenario)}
    return render(
        request, "studies/copies/pupils.html", context | {"preview": None if "back" in request.POST else preview}
    )
