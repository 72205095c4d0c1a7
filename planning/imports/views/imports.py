"""Upload, match, preview, load."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST

from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.messages.describe import describe, stated_limits
from planning.imports.forms import LoadForm, MatchForm, UploadForm
from planning.imports.queries.imports import assistants_to_complete, uploads_for
from planning.imports.queries.previews import effects_of, first_rows, map_of_places
from planning.imports.services import uploads
from planning.imports.services.imports import Preview, accept_assumptions
from planning.maps.views.maps import render_with_map
from planning.models import Scenario, Upload
from planning.permissions import Request, for_planners
from planning.plans.queries.plans import listed_plans
from planning.scenarios.queries.scenarios import scenarios_for
from planning.tasks import dispatch
from planning.web.responses import posted, show_errors
from planning.web.shown import preview_holds

_MOST_MESSAGES = 300
_get_or_post = require_http_methods(["GET", "HEAD", "POST"])


@for_planners
@_get_or_post
def upload(request: Request, scenario_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id) if scenario_id is not None else None
    form = UploadForm(posted(request), request.FILES or None, is_for_new_scenario=scenario is None)
    form.initial["name"] = uploads_for(request.user).values_list("scenario_name", flat=True).last()
    if form.is_valid():
        kept = uploads.keep_upload(
            request.user, form.cleaned_data["files"], scenario, form.cleaned_data.get("name", "")
        )
        return redirect("import_preview", kept.pk)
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
    shown = uploads.preview_upload(request.user, kept)
    reading, changes, _stored = shown
    errors, notes = describe(reading.findings.errors), describe(reading.findings.notes)
    form = LoadForm(posted(request), [*errors, *notes])
    if form.is_valid() and (form.new_answers() or "answer" in request.POST):
        uploads.add_matches(request.user, kept, Matches(answers=form.new_answers()))
        if "answer" not in request.POST:
            messages.info(request, _("Nothing is loaded yet. Check what your answers have changed, and then load."))
        return redirect("import_preview", kept.pk)
    if preview_holds(request, effects_of(changes)) and form.is_valid():
        try:
            return _load(request, kept, shown, form.cleaned_data["remove_absent"])
        except ValidationError as error:
            show_errors(request, error)
    mistakes, notes_only = ([one for one in some if not one.question] for some in (errors, notes))
    context: dict[str, Any] = {
        "upload": kept,
        "form": LoadForm(None, [*errors, *notes]),
        "changes": changes,
        "is_refused": bool(errors),
        "errors": mistakes[:_MOST_MESSAGES],
        "error_count": len(mistakes),
        "more_errors": max(0, len(mistakes) - _MOST_MESSAGES),
        "assumptions": [note for note in notes_only if note.is_assumption],
        "notes": [note for note in notes_only if not note.is_assumption][:_MOST_MESSAGES],
        "can_match": bool(reading.tables),
        "needs_matching": reading.needs_matching,
        **_frame(kept.scenario),
    }
    if errors:
        return render(request, "imports/preview.html", context)
    places = map_of_places(reading)
    return render_with_map(
        request,
        "imports/preview.html",
        places,
        samples=list(first_rows(reading)),
        has_places=bool(places.markers),
        **context,
    )


@for_planners
@_get_or_post
def match(request: Request, upload_id: int) -> HttpResponse:
    kept = uploads_for(request.user).filter(pk=upload_id).first()
    if kept is None:
        return _gone(request)
    form = MatchForm(posted(request), uploads.preview_upload(request.user, kept).reading)
    if form.is_valid():
        uploads.add_matches(request.user, kept, form.matches())
        # Another kind of sheet has other columns, and a column that was just matched may hold new words.
        reading = uploads.preview_upload(request.user, kept).reading
        asks_more = form.changes_a_kind or MatchForm(None, reading).word_keys - form.word_keys
        return redirect("import_match" if asks_more else "import_preview", kept.pk)
    return render(request, "imports/match.html", {"upload": kept, "form": form, **_frame(kept.scenario)})


@for_planners
@require_POST
def cancel(request: Request, upload_id: int) -> HttpResponse:
    kept = uploads_for(request.user).filter(pk=upload_id).first()
    if kept is None:
        return redirect("import_new")
    uploads.drop_upload(request.user, kept)
    return redirect("import", kept.scenario_id) if kept.scenario_id else redirect("import_new")


@for_planners
@_get_or_post
def to_complete(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    if request.method == "POST":
        accept_assumptions(request.user, scenario)
        return redirect(scenario)
    return render(
        request, "imports/complete.html", {"to_complete": assistants_to_complete(scenario), **_frame(scenario)}
    )


def _load(request: Request, kept: Upload, shown: Preview, remove_absent: bool) -> HttpResponse:
    scenario, (_reading, changes, _stored), run = uploads.load_upload(request.user, kept, shown, remove_absent)
    is_same = changes.is_empty and not (remove_absent and changes.absent_people)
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
