"""Taking a plan, publishing changes, and the history."""

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.models import Publication, User
from planning.permissions import Request, for_planners
from planning.plans.queries import plans_for
from planning.scenarios.names import Names
from planning.scenarios.years import school_years, year_holding
from planning.timetable.changes import Desk, drop_changes, put_back
from planning.timetable.forms import StartForm, asked_day, timetable_url, year_or_404
from planning.timetable.layout import visits_from_json
from planning.timetable.publishing import Proposal, publish_changes
from planning.timetable.taking import needed_terms, take_plan, year_and_day_for
from planning.timetable.wording import change_lines, lost_agreements
from planning.web.responses import preview_holds, refusal_of, show_errors

_PAGE_ROWS = 30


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
    form = StartForm(year, asked.get("starts_on", Desk(request.user, year).needed_on))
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
        "unserved": [proposal.names.pupil(id_) for id_ in proposal.unserved if not proposal.names.hides(id_)],
        "sends_mail": settings.TAARP_MAIL_ENABLED,
    }
    return render(request, "timetable/publish.html", context)


@for_planners
@require_safe
def newest_history(request: Request) -> HttpResponse:
    year = year_holding(timezone.localdate()) or school_years().last()
    return redirect("history", year.pk) if year else redirect("scenarios")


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
    before, after = (
        {id_: visits_from_json(rows) for id_, rows in weeks.items()} for weeks in (entry.before, entry.after)
    )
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
