"""Placing, improving, accepting a broken rule, and the timetable's rosters and map."""

from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_POST
from django_htmx.http import HttpResponseClientRedirect

from planning import tasks
from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import Scenario
from planning.permissions import Request, for_planners
from planning.plans.current import timetable_plan
from planning.scenarios.names import Names
from planning.timetable.board import pattern_of
from planning.timetable.changes import Desk, open_desk, place_pupils, start_in
from planning.timetable.forms import ImproveForm, PlacementsForm, asked_day, timetable_url, year_or_404
from planning.timetable.improve import queue_revision
from planning.timetable.placing import PlaceFinder
from planning.timetable.problems import accept_rules, problems_of
from planning.web.responses import accepted, posted, show_errors
from solver.placing import DISTURBANCE_M, SHIFT_M


@for_planners
@require_POST
def as_plan(request: Request, year_id: int, page: str) -> HttpResponse:
    """The published timetable of a date, frozen for the pages that every plan has."""
    desk = Desk(request.user, year_or_404(request, year_id), asked_day(request))
    try:
        plan = timetable_plan(desk.year, desk.day)
    except ValidationError:
        url = timetable_url(desk.year)
    else:
        url = reverse(page, args=[plan.pk], query={"date": desk.day.isoformat()})
    return HttpResponseClientRedirect(url) if "HX-Request" in request.headers else redirect(url)


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def improve(request: Request, year_id: int) -> HttpResponse:
    intro = _(
        "Pinned pupils keep their visits. The others are planned again, for the fewest km and with no broken rule. "
        "You get changes to look at; nothing is published yet."
    )
    form = ImproveForm(posted(request))
    year, runs = year_or_404(request, year_id), []
    day = start_in(year, asked_day(request))
    if accepted(form, lambda: runs.append(queue_revision(request.user, year, day, **form.cleaned_data))):
        tasks.dispatch(runs[0])
        return redirect(runs[0])
    context = {"layout": "layouts/timetable.html", "year": year, "form": form, "back": timetable_url(year, day)}
    return render(
        request, "form.html", context | {"title": _("Improve the rest"), "intro": intro, "button": _("Improve")}
    )


@for_planners
@require_POST
def accept(request: Request, year_id: int) -> HttpResponse:
    count = accept_rules(request.user, year_or_404(request, year_id), set(request.POST.get("rules", "").split()))
    text = ngettext("%(count)s broken rule is accepted.", "%(count)s broken rules are accepted.", count)
    messages.success(request, text % {"count": count})
    return redirect("today")


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def place(request: Request, scenario_id: int, pupil_id: int) -> HttpResponse:
    """The best places for one pupil, and why not each other assistant."""
    year = year_or_404(request, scenario_id)
    if not (year.slots.exists() or year.changes.filter(user=request.user).exists()):
        return redirect("pupils", year.pk)
    try:
        return _place(request, year) if request.method == "POST" else _places(request, year, pupil_id)
    except ValidationError as error:
        show_errors(request, error)
        return redirect(request.get_full_path() if request.method == "POST" else timetable_url(year))


def _places(request: Request, year: Scenario, pupil_id: int) -> HttpResponse:
    his = [one for one in problems_of(request.user, year) if one.support and pupil_pk_of(one.support) == pupil_id]
    day = asked_day(request) or (his[0].needed_on if his else Desk(request.user, year).needed_on)
    desk, names = Desk(request.user, year, day), Names()
    layout, frozen = desk.layout, desk.terms.frozen
    numbers = {str(support_number_of(own)): id_ for own, id_ in desk.terms.ids.items() if pupil_pk_of(own) == pupil_id}
    if not numbers:
        raise ValidationError(_("That pupil does not take part in this school year."), "no_such_pupil")
    id_ = numbers.get(request.GET.get("support", "")) or min(
        numbers.values(), key=layout.timetable.teachers.__contains__
    )
    only = request.GET["assistant"] if request.GET.get("assistant") in layout.timetable.weeks else None
    finder, terms = PlaceFinder(frozen, layout.timetable, id_, names), frozen.problem.pupil_by_id[id_]
    # Nobody is shifted away from a start that a school has agreed to.
    agreed = (own for own, week in layout.visited.items() if any(visit.is_agreed for visit in week))
    is_altered = any(week != layout.weeks.get(own, ()) for own, week in layout.weeks_after({}, [id_]).items())
    context = {
        "title": _("Best places"),
        "year": year,
        "date": desk.day,
        "desk": desk,
        "label": names.label(frozen, id_),
        "supports": [(number, names.skill(frozen.problem.pupil_by_id[own].skill)) for number, own in numbers.items()],
        "support": next(number for number, own in numbers.items() if own == id_),
        "school": names.school(frozen.school_of(id_)),
        "pattern": pattern_of(frozen.problem, terms),
        "is_fortnightly": terms.every_other_week,
        "now": finder.now,
        "only": only and names.assistant(only),
        "best": [
            *(finder.staying() if is_altered and not only else ()),
            *finder.best_options({*desk.pins, *agreed}, only),
        ],
        "everyone": [] if only else finder.option_for_each_assistant(),
        "shift_m": SHIFT_M,
        "disturbance_m": DISTURBANCE_M,
    }
    return render(request, "timetable/place.html", context)


def _place(request: Request, year: Scenario) -> HttpResponse:
    form = PlacementsForm(request.POST)
    if not form.is_valid():
        raise BadRequest
    with transaction.atomic():
        desk = open_desk(request.user, year, asked_day(request), form.cleaned_data["revision"])
        place_pupils(desk, form.cleaned_data["placements"])
    messages.success(request, _("The pupil has a place among your changes. Assistants see it once you publish."))
    return redirect("publish", year.pk)
