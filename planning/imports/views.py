"""Upload, preview, match and load, the workbooks to download, and picking schools from the ministry's list."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.formats.school_holidays import current_or_next_year, year_name
from planning.formats.sheets.files import stated_limits
from planning.formats.spreadsheet import CONTENT_TYPE
from planning.imports import services
from planning.imports.changes import Changes
from planning.imports.exports import workbook_of, write_template
from planning.imports.forms import CampusListForm, LoadForm, UploadForm
from planning.imports.queries import assistants_to_complete, uploads_for
from planning.imports.reading import Reading, layout_questions
from planning.maps.views import render_with_map
from planning.models import Campus, Institute, Scenario, School, Upload
from planning.permissions import Request, for_planners
from planning.plans.queries import listed_plans, plans_for
from planning.scenarios.queries import scenarios_for
from planning.scenarios.years import own_community
from planning.tasks import dispatch
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, download, posted, preview_holds, show_errors

_MOST_MESSAGES = 300
_get_or_post = require_http_methods(["GET", "HEAD", "POST"])


def _free_name() -> str:
    """The name of the current or coming school year, such as 2026-27, unless it is taken."""
    name = year_name(current_or_next_year(timezone.localdate(), own_community()))
    return "" if Scenario.objects.filter(name=name).exists() else name


@for_planners
@_get_or_post
def upload(request: Request, scenario_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id) if scenario_id is not None else None
    form = UploadForm(posted(request), request.FILES or None)
    if scenario:
        del form.fields["name"]
    else:
        form.initial["name"] = uploads_for(request.user).values_list("scenario_name", flat=True).last() or _free_name()
    if form.is_valid():
        try:
            files, name = form.cleaned_data["files"], form.cleaned_data.get("name", "")
            return redirect("import_preview", services.keep_upload(request.user, files, scenario, name).pk)
        except ValidationError as error:
            form.add_error("files", error)
    context = {"form": form, "limits": stated_limits(), **_frame(scenario)}
    if scenario:
        context |= {"plans": listed_plans(scenario)[:20], "to_complete": assistants_to_complete(scenario)}
    return render(request, "imports/upload.html", context)


@for_planners
@_get_or_post
def preview(request: Request, upload_id: int) -> HttpResponse:
    if not (kept := uploads_for(request.user).filter(pk=upload_id).first()):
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
        "likely_questions": [one for one in questions if not (one.finding.is_open or one.finding.is_answered)],
        "answered_questions": [one for one in questions if one.finding.is_answered],
        "assumptions": [note for note in notes if note.is_assumption],
        "notes": [note for note in notes if not note.is_assumption][:_MOST_MESSAGES],
        "grids": reading.grids,
        **_frame(kept.scenario),
    }
    if not changes:
        return render(request, "imports/preview.html", context)
    places = changes.map_of_places()
    context |= {"samples": list(changes.first_rows()), "has_places": bool(places.markers)}
    return render_with_map(request, "imports/preview.html", places, **context)


@for_planners
@_get_or_post
def match(request: Request, upload_id: int) -> HttpResponse:
    if not (kept := uploads_for(request.user).filter(pk=upload_id).first()):
        return _gone(request)
    form = LoadForm(posted(request), layout_questions(services.preview_upload(request.user, kept).tables))
    if form.is_valid():
        services.add_answers(request.user, kept, answers := form.new_answers())
        # Another kind of sheet has other columns to match.
        asks_more = any(what == "sheet" and kind for (what, _among, _key), kind in answers.items())
        return redirect("import_match" if asks_more else "import_preview", kept.pk)
    return render(request, "imports/match.html", {"upload": kept, "form": form, **_frame(kept.scenario)})


@for_planners
@require_POST
def cancel(request: Request, upload_id: int) -> HttpResponse:
    if not (kept := uploads_for(request.user).filter(pk=upload_id).first()):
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
    context = {"to_complete": assistants_to_complete(scenario), **_frame(scenario)}
    return render(request, "imports/complete.html", context)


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
    name = kept.scenario.name if kept.scenario else kept.scenario_name
    scenario, changes, run = services.load(request.user, reading, name, remove_absent)
    services.drop_upload(request.user, kept)
    is_same = changes.is_empty and not (remove_absent and changes.absent)
    messages.success(request, _("Nothing needed changing.") if is_same else _("The file is loaded."))
    if run:
        dispatch(run)
        messages.info(request, _("The best days and order for the hand-made plan are being worked out."))
    if scenario is None:
        return redirect("campus_list")
    return redirect("import_complete", scenario.pk) if assistants_to_complete(scenario) else redirect(scenario)


def _gone(request: Request) -> HttpResponse:
    message = _("That upload was loaded, cancelled or left too long. Choose the file again if you need to.")
    messages.info(request, message)
    return redirect("import_new")


def _frame(scenario: Scenario | None) -> dict[str, object]:
    return {"scenario": scenario, "layout": "layouts/scenario.html" if scenario else "base.html"}


@for_planners
@_get_or_post
def campus_list(request: Request) -> HttpResponse:
    if code := request.POST.get("pick", "").replace("\x00", ""):
        services.pick_campus(request.user, get_object_or_404(Campus, code=code))
    campuses = Campus.objects.annotate(is_picked=Exists(School.objects.filter(code=OuterRef("code"))))
    columns = [
        ListColumn(_("postcode"), "postcode"),
        ListColumn(_("town"), "town"),
        ListColumn(_("name"), "name"),
        ListColumn(_("street")),
        ListColumn(_("code"), "code"),
        ListColumn(_("your schools"), "is_picked"),
    ]
    listing = list_rows(request, campuses, columns, ["name", "street", "postcode", "town", "code"])
    return render(request, "imports/campuses.html", {"title": _("Campus list"), "listing": listing})


@for_planners
@_get_or_post
def upload_campus_list(request: Request) -> HttpResponse:
    form = CampusListForm(posted(request), request.FILES or None)
    if accepted(form, lambda: services.load_campus_list(request.user, form.cleaned_data["files"])):
        messages.success(request, _("The list is loaded. Search it, and add the schools that you visit."))
        return redirect("campus_list")
    context = {
        "title": _("Load the campus list"),
        "intro": _(
            "Download the list of campuses (vestigingsplaatsen) as a CSV file from the Flemish Ministry of "
            "Education, and choose it here as it is. Schools that you have added stay as they are."
        ),
        "form": form,
        "button": _("Load"),
    }
    return render(request, "form.html", context)
