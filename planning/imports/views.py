"""Upload, preview, match and load, and the workbooks to download."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.formats.sheets.files import stated_limits
from planning.formats.spreadsheet import CONTENT_TYPE
from planning.imports import services
from planning.imports.changes import Changes
from planning.imports.exports import workbook_of, write_template
from planning.imports.forms import LoadForm, MatchForm, UploadForm
from planning.imports.queries import assistants_to_complete, uploads_for
from planning.imports.reading import Reading
from planning.maps.views import render_with_map
from planning.models import Institute, Scenario, Upload
from planning.permissions import Request, for_planners
from planning.plans.queries import listed_plans, plans_for
from planning.scenarios.queries import scenarios_for
from planning.tasks import dispatch
from planning.web.responses import download, posted, preview_holds, show_errors

_MOST_MESSAGES = 300
_get_or_post = require_http_methods(["GET", "HEAD", "POST"])


@for_planners
@_get_or_post
def upload(request: Request, scenario_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id) if scenario_id is not None else None
    form = UploadForm(posted(request), request.FILES or None, is_for_new_scenario=scenario is None)
    form.initial["name"] = uploads_for(request.user).values_list("scenario_name", flat=True).last()
    if form.is_valid():
        try:
            kept = services.keep_upload(
                request.user, form.cleaned_data["files"], scenario, form.cleaned_data.get("name", "")
            )
            return redirect("import_preview", kept.pk)
        except ValidationError as error:
            form.add_error("files", error)
    context = {"form": form, "limits": stated_limits(), **_frame(scenario)}
    if scenario:
        context |= {"plans": listed_plans(scenario)[:20], "to_complete": assistants_to_complete(scenario)}
    return render(request, "imports/upload.html", context)


@for_planners
@_get_or_post
def preview(request: Request, upload_id: int) -> HttpResponse:
    kept = uploads_for(request.user).filter(pk=upload_id).first()
    if kept is None:
        return _gone(request)
    reading = services.preview_upload(request.user, kept)
    findings, changes = reading.findings.all, None if reading.findings.open else Changes(reading)
    form = LoadForm(posted(request), findings)
    if form.is_valid() and (form.new_answers() or "answer" in request.POST):
        services.add_answers(request.user, kept, form.new_answers())
        if "answer" not in request.POST:
            messages.info(request, _("Nothing is loaded yet. Check what your answers have changed, and then load."))
        return redirect("import_preview", kept.pk)
    if changes and preview_holds(request, changes.effects()) and form.is_valid():
        try:
            return _load(request, kept, reading, form.cleaned_data["remove_absent"])
        except ValidationError as error:
            show_errors(request, error)
            return redirect("import_preview", kept.pk)
    errors = [one for one in findings if one.is_open and not one.slot]
    notes = [one for one in findings if not (one.is_open or one.slot)]
    questions = (form := LoadForm(None, findings)).questions
    context: dict[str, Any] = {
        "upload": kept,
        "form": form,
        "changes": changes,
        "errors": errors[:_MOST_MESSAGES],
        "error_count": len(errors),
        "open_questions": [one for one in questions if one.finding.is_open],
        "likely_questions": [one for one in questions if not (one.finding.is_open or one.finding.is_hers)],
        "answered_questions": [one for one in questions if one.finding.is_hers],
        "assumptions": [note for note in notes if note.is_assumption],
        "notes": [note for note in notes if not note.is_assumption][:_MOST_MESSAGES],
        "needs_matching": reading.needs_matching,
        "grids": reading.grids,
        **_frame(kept.scenario),
    }
    if not changes:
        return render(request, "imports/preview.html", context)
    places, samples = changes.map_of_places(), list(changes.first_rows())
    return render_with_map(
        request, "imports/preview.html", places, samples=samples, has_places=bool(places.markers), **context
    )


@for_planners
@_get_or_post
def match(request: Request, upload_id: int) -> HttpResponse:
    kept = uploads_for(request.user).filter(pk=upload_id).first()
    if kept is None:
        return _gone(request)
    form = MatchForm(posted(request), services.preview_upload(request.user, kept).tables)
    if form.is_valid():
        services.add_answers(request.user, kept, answers := form.answers())
        # Another kind of sheet has other columns to match.
        asks_more = any(what == "sheet" and kind for (what, _among, _key), kind in answers.items())
        return redirect("import_match" if asks_more else "import_preview", kept.pk)
    return render(request, "imports/match.html", {"upload": kept, "form": form, **_frame(kept.scenario)})


@for_planners
@require_POST
def cancel(request: Request, upload_id: int) -> HttpResponse:
    kept = uploads_for(request.user).filter(pk=upload_id).first()
    if kept is None:
        return redirect("import_new")
    services.drop_upload(request.user, kept)
    return redirect("import", kept.scenario_id) if kept.scenario_id else redirect("import_new")


@for_planners
@_get_or_post
def to_complete(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    if request.method == "POST":
        services.accept_assumptions(request.user, scenario)
        return redirect(scenario)
    return render(
        request, "imports/complete.html", {"to_complete": assistants_to_complete(scenario), **_frame(scenario)}
    )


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


def _load(request: Request, kept: Upload, reading: Reading, remove_absent: bool) -> HttpResponse:
    scenario, changes, run = services.load_upload(request.user, kept, reading, remove_absent)
    is_same = changes.is_empty and not (remove_absent and changes.absent)
    messages.success(request, _("Nothing needed changing.") if is_same else _("The file is loaded."))
    if run:
        dispatch(run)
        messages.info(request, _("The best days and order for the hand-made plan are being worked out."))
    if scenario is None:
        return redirect("campus_list")
    return redirect("import_complete", scenario.pk) if assistants_to_complete(scenario) else redirect(scenario)


def _gone(request: Request) -> HttpResponse:
    messages.info(
        request, _("That upload was loaded, cancelled or left too long. Choose the file again if you need to.")
    )
    return redirect("import_new")


def _frame(scenario: Scenario | None) -> dict[str, object]:
    return {"scenario": scenario, "layout": "layouts/scenario.html" if scenario else "base.html"}
