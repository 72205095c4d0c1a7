"""Publishing a plan, and the versions published so far."""

from datetime import date

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.mail.queries import mail_for
from planning.mail.services import send_again
from planning.models import Assistant, Plan, Publication
from planning.permissions import Request, for_planners
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.changes import changes_between
from planning.plans.queries.conflicts import late_starts
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.merging import merge_for
from planning.plans.queries.plans import plans_for, publications
from planning.plans.queries.published import Timeline
from planning.plans.services.outdated import outdated
from planning.publishing.forms import SeenForm, StartForm
from planning.publishing.queries import coming_monday, cover_clashes, left_out, merge_questions, odd_weeks
from planning.publishing.services import publishing
from planning.publishing.services.notices import delivery_of, notices_of
from planning.scenarios.queries.limits import limit_of
from planning.scenarios.queries.names import Names
from planning.scenarios.years import earliest_start
from planning.web.responses import show_errors


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def publish(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    asked = request.POST if request.method == "POST" else request.GET
    form = StartForm(plan.scenario, asked.get("starts_on", max(coming_monday(), earliest_start(plan.scenario))))
    context = {"title": _("Publish"), "plan": plan, "form": form, "after_version": publishing.last_version()}
    if form.is_valid():
        starts_on = form.cleaned_data["starts_on"]
        if request.method == "POST":
            return _publish(request, plan, starts_on)
        if merge := merge_for(plan):
            questions = merge_questions(merge, Names())
            if limit := limit_of(request.user):
                questions = [each for each in questions if limit.ids(Assistant) & {one.pk for one in each.assistants}]
            context |= {"starts_on": starts_on, "merge": merge, "questions": questions}
            return render(request, "publishing/merge.html", context)
        if publishing.own_part_needed(request.user, plan, starts_on):
            return render(request, "publishing/own_part.html", context)
        names, stale, current = Names(), outdated(plan), Timeline().on(starts_on)
        context |= {
            "starts_on": starts_on,
            "current": current,
            "is_in_force": publishing.is_in_force(plan, starts_on),
            "outdated": stale,
            "concerns": publishing.concerns_about(plan, starts_on, stale),
            "faults": describe_faults(plan, names),
            "late_starts": late_starts(plan),
            "to_ring": schools_to_ring(current.plan if current else None, plan, names),
            "unserved": [names.pupil(entry.pupil) for entry in plan.unserved],
            "left_out": left_out(plan, starts_on),
            "weeks": changes_between(current.plan if current else None, plan, names),
            "cover_clashes": cover_clashes(plan, starts_on),
            "odd_weeks": odd_weeks(plan, starts_on, names),
            "sends_mail": settings.TAARP_MAIL_ENABLED,
        }
    return render(request, "publishing/publish.html", context)


@for_planners
@require_safe
def publication_list(request: Request) -> HttpResponse:
    timeline, today = Timeline(), timezone.localdate()
    stored = publications().defer("plan__route_rows").in_bulk(field_name="version")
    context = {
        "title": _("Published versions"),
        "rows": [(version, stored[version.number]) for version in timeline.versions],
        "current": timeline.on(today),
        "today": today,
    }
    return render(request, "publishing/publications.html", context)


@for_planners
@require_safe
def publication(request: Request, version: int) -> HttpResponse:
    shown = get_object_or_404(publications(), version=version)
    timeline = Timeline()
    [listed] = (each for each in timeline.versions if each.number == version)
    before = next(timeline.before(listed), None)
    notices = list(notices_of(shown))
    context = {
        "title": str(shown),
        "publication": shown,
        "before": before,
        "weeks": changes_between(before.plan if before else None, shown.plan),
        "to_ring": schools_to_ring(before.plan if before else None, shown.plan, Names()),
        "notices": notices,
        "sends_mail": settings.TAARP_MAIL_ENABLED,
        "has_unsent": any(notice.failure for notice in notices),
    }
    return render(request, "publishing/publication.html", context)


@for_planners
@require_POST
def resend(request: Request, version: int) -> HttpResponse:
    shown = get_object_or_404(publications(), version=version)
    send_again(request.user, notices_of(shown).filter(pk__in=mail_for(request.user)))
    _mail(request, shown)
    return redirect("publication", version)


def _publish(request: Request, plan: Plan, starts_on: date) -> HttpResponse:
    seen = SeenForm(request.POST)
    if not seen.is_valid():
        raise BadRequest
    preview = reverse("publish", args=[plan.pk], query={"starts_on": starts_on.isoformat()})
    if "own_part" in request.POST:
        return _take_own_part(request, plan, starts_on, seen.cleaned_data["revision"])
    if seen.cleaned_data.pop("shown_for") != starts_on:
        messages.warning(request, _("Not published yet, because you changed the date. Look at the changes again."))
        return redirect(preview)
    if "combine" in request.POST:
        return _combine(request, plan, starts_on, **seen.cleaned_data)
    try:
        made = publishing.publish(
            request.user, plan, starts_on, accept=request.POST.getlist("accept"), **seen.cleaned_data
        )
    except ValidationError as error:
        messages.error(request, " ".join([_("The plan was not published."), *error.messages]))
        return redirect(preview)
    messages.success(request, _("Published as version %(number)s.") % {"number": made.version})
    _mail(request, made)
    return redirect("publication", made.version)


def _combine(request: Request, plan: Plan, starts_on: date, revision: int, after_version: int) -> HttpResponse:
    theirs_for = [name.removeprefix("side-") for name, side in request.POST.items() if side == "theirs"]
    try:
        plan = publishing.combine(request.user, plan, revision, after_version, theirs_for)
    except ValidationError as error:
        show_errors(request, error)
    else:
        messages.success(request, _("This new draft has your changes and your colleague’s. Check it, and publish it."))
    return redirect(reverse("publish", args=[plan.pk], query={"starts_on": starts_on.isoformat()}))


def _take_own_part(request: Request, plan: Plan, starts_on: date, revision: int) -> HttpResponse:
    try:
        plan = publishing.take_own_part(request.user, plan, revision, starts_on)
    except ValidationError as error:
        show_errors(request, error)
    else:
        messages.success(request, _("This new draft changes only your own teams. Check it, and publish it."))
    return redirect(reverse("publish", args=[plan.pk], query={"starts_on": starts_on.isoformat()}))


def _mail(request: Request, version: Publication) -> None:
    _sent, on_their_way, _failed, without_address = delivery_of(version)
    if on_their_way:
        messages.success(request, _("Mails on their way: %(count)s.") % {"count": on_their_way})
    if without_address:
        text = ngettext(
            "%(count)s assistant has no email address.", "%(count)s assistants have no email address.", without_address
        )
        messages.warning(request, text % {"count": without_address})
