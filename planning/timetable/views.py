"""The timetable's other pages: placing, improving, taking a plan, publishing, and the history."""

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe
from django_htmx.http import HttpResponseClientRedirect

from planning import tasks
from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import Publication, Scenario, User
from planning.permissions import Request, for_planners
from planning.plans.current import timetable_plan
from planning.plans.queries import agreed_starts_of, plans_for
from planning.scenarios.names import Names
from planning.timetable.board import describe_need
from planning.timetable.changes import Desk, drop_changes, open_desk, place_pupils, put_back, start_in
from planning.timetable.forms import ImproveForm, PlacementsForm, PublishForm, asked_day, timetable_url, year_or_404
from planning.timetable.improve import queue_revision
from planning.timetable.layout import weeks_from_json
from planning.timetable.placing import PlaceFinder
from planning.timetable.problems import accept_rules, problems_of
from planning.timetable.publishing import Proposal, publish_changes
from planning.timetable.taking import needed_terms, take_plan, year_and_day_for
from planning.timetable.wording import change_lines, lost_agreements
from planning.web.responses import accepted, posted, preview_holds, refusal_of, show_errors
from solver.placing import DISTURBANCE_M, SHIFT_M

_PAGE_ROWS = 30


@for_planners
@require_POST
def as_plan(request: Request, year_id: int, page: str) -> HttpResponse:
    """Freeze the published timetable of a date, and go to a `page` that every plan has."""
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
    form = ImproveForm(posted(request))
    year, runs = year_or_404(request, year_id), []
    day = start_in(year, asked_day(request))
    if accepted(form, lambda: runs.append(queue_revision(request.user, year, day, **form.cleaned_data))):
        tasks.dispatch(runs[0])
        return redirect(runs[0])
    intro = _(
        "Pinned pupils keep their visits. The others are planned again, for the fewest km and with no broken rule. "
        "You get changes to look at; nothing is published yet."
    )
    texts = {"title": _("Improve the rest"), "intro": intro, "button": _("Improve")}
    context = {"layout": "layouts/timetable.html", "year": year, "form": form, "back": timetable_url(year, day)}
    return render(request, "form.html", context | texts)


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
        return _save_place(request, year) if request.method == "POST" else _show_places(request, year, pupil_id)
    except ValidationError as error:
        show_errors(request, error)
        return redirect(request.get_full_path() if request.method == "POST" else timetable_url(year))


def _show_places(request: Request, year: Scenario, pupil_id: int) -> HttpResponse:
    problems = [one for one in problems_of(request.user, year) if one.support and pupil_pk_of(one.support) == pupil_id]
    day = asked_day(request) or (problems[0].needed_on if problems else Desk(request.user, year).needed_on)
    desk, names = Desk(request.user, year, day), Names()
    layout, frozen = desk.layout, desk.terms.frozen
    numbers = {str(support_number_of(own)): id_ for own, id_ in desk.terms.ids.items() if pupil_pk_of(own) == pupil_id}
    if not numbers:
        raise ValidationError(_("That pupil does not take part in this school year."), "no_such_pupil")
    id_ = numbers.get(request.GET.get("support", "")) or min(
        numbers.values(), key=layout.timetable.teachers.__contains__
    )
    only = request.GET["assistant"] if request.GET.get("assistant") in layout.timetable.weeks else None
    finder = PlaceFinder(frozen, layout.timetable, id_, names)
    # Nobody is shifted away from a start that a school has agreed to.
    unmovable = {*desk.pins, *agreed_starts_of(layout.visited)}
    is_altered = any(week != layout.weeks.get(own, ()) for own, week in layout.weeks_after({}, [id_]).items())
    staying = finder.staying() if is_altered and not only else []
    context = {
        "title": _("Best places"),
        "year": year,
        "date": desk.day,
        "desk": desk,
        "supports": [(number, names.skill(frozen.problem.pupil_by_id[own].skill)) for number, own in numbers.items()],
        "support": next(number for number, own in numbers.items() if own == id_),
        "now": finder.now,
        "only": only and names.assistant(only),
        "best": [*staying, *finder.best_options(unmovable, only)],
        "everyone": [] if only else finder.option_for_each_assistant(),
        "assistant_count": len(layout.timetable.weeks),
        "shift_m": SHIFT_M,
        "disturbance_m": DISTURBANCE_M,
    }
    return render(request, "timetable/place.html", context | describe_need(desk, id_, names))


def _save_place(request: Request, year: Scenario) -> HttpResponse:
    form = PlacementsForm(request.POST)
    if not form.is_valid():
        raise BadRequest
    with transaction.atomic():
        desk = open_desk(request.user, year, asked_day(request), form.cleaned_data["revision"])
        place_pupils(desk, form.cleaned_data["placements"])
    messages.success(request, _("The pupil has a place among your changes. Assistants see it once you publish."))
    return redirect("publish", year.pk)


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def take(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    try:
        year, day = year_and_day_for(plan)
    except ValidationError as error:
        show_errors(request, error)
        return redirect(plan)
    needed = [term.sentence for term in needed_terms(plan, year)]
    if preview_holds(request, needed):
        if not (refusal := refusal_of(lambda: take_plan(request.user, plan))):
            return redirect(timetable_url(year) if "look" in request.POST else reverse("publish", args=[year.pk]))
        show_errors(request, refusal)
    context = {"title": _("Use this plan"), "plan": plan, "year": year, "day": day, "needed": needed}
    return render(request, "timetable/take.html", context | {"replaced": len(Desk(request.user, year).changes)})


@for_planners
@require_POST
def drop(request: Request, year_id: int) -> HttpResponse:
    year, day = year_or_404(request, year_id), asked_day(request)
    drop_changes(request.user, year, request.POST.getlist("support") or None)
    return redirect(timetable_url(year, day))


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def publish(request: Request, year_id: int) -> HttpResponse:
    year = year_or_404(request, year_id)
    asked = request.POST if request.method == "POST" else request.GET
    form = PublishForm(year, asked.get("starts_on", Desk(request.user, year).needed_on))
    context = {"title": _("Publish"), "year": year, "form": form}
    if not form.is_valid():
        return render(request, "timetable/publish.html", context)
    day = form.cleaned_data["starts_on"]
    if request.method == "POST":
        made, accept, seen = [], request.POST.getlist("accept"), request.POST.get("seen", "")
        if error := refusal_of(lambda: made.append(publish_changes(request.user, year, day, accept, seen))):
            messages.error(request, " ".join([_("Nothing was published."), *error.messages]))
            return redirect(reverse("publish", args=[year.pk], query={"starts_on": day.isoformat()}))
        messages.success(request, _("Published from %(date)s.") % {"date": date_format(day)})
        return redirect("publication", made[0].version)
    proposal = Proposal.of_desk(Desk(request.user, year, day))
    if error := refusal_of(lambda: proposal.require_possible(request.user)):
        return render(request, "timetable/publish.html", context | {"obstacles": error.messages})
    context |= {
        "date": day,
        "proposal": proposal,
        "changes": change_lines(proposal.before, proposal.after, proposal.names),
        "to_ring": proposal.to_ring,
        "clock_faults": proposal.clock_faults,
        "odd_weeks": proposal.odd_weeks(),
        "unserved": [pupil for pupil in proposal.unserved if not proposal.names.hides(pupil.pk)],
        "sends_mail": settings.TAARP_MAIL_ENABLED,
    }
    return render(request, "timetable/publish.html", context)


@for_planners
@require_safe
def history(request: Request, year_id: int) -> HttpResponse:
    year = year_or_404(request, year_id)
    page = Paginator(_entries().filter(year=year).defer("before"), _PAGE_ROWS).get_page(request.GET.get("page"))
    users = User.objects.in_bulk({entry.user_id for entry in page})
    rows = [(entry, users.get(entry.user_id)) for entry in page]
    context = {"title": _("History"), "year": year, "page": page, "rows": rows, "today": timezone.localdate()}
    return render(request, "timetable/history.html", context)


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def publication(request: Request, version: int) -> HttpResponse:
    entry, names = get_object_or_404(_entries(), version=version), Names()
    if request.method == "POST":
        if not (error := refusal_of(lambda: put_back(request.user, entry))):
            return redirect("publish", entry.year_id)
        show_errors(request, error)
    before, after = weeks_from_json(entry.before), weeks_from_json(entry.after)
    context = {
        "title": _("History"),
        "year": entry.year,
        "entry": entry,
        "changes": change_lines(before, after, names),
        "to_ring": lost_agreements(before, after, names),
        "sends_mail": settings.TAARP_MAIL_ENABLED,
    }
    return render(request, "timetable/publication.html", context)


def _entries() -> QuerySet[Publication]:
    entries = Publication.objects.exclude(year=None).select_related("plan", "year")
    return entries.defer("plan__route_rows", "plan__fault_rows", "plan__unserved_rows")
