"""Asking schools for their times, and accepting what they send."""

from django.conf import settings
from django.contrib import messages
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from planning.enquiries.forms import TurnOnForm
from planning.enquiries.queries import enquiries_for, is_turned_on
from planning.enquiries.services import answers, links
from planning.enquiries.wording import describe_answer
from planning.models import Enquiry, Institute, Scenario, School, SchoolLink
from planning.permissions import Request, for_admins, for_planners
from planning.plans.queries.plans import newest_plan_of
from planning.plans.services.current import published_plan_of
from planning.scenarios.queries.people import listed_for
from planning.scenarios.queries.scenarios import scenarios_for
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, posted, refusal_of, show_errors
from planning.web.shown import preview_holds

_COLUMNS = (
    ListColumn(gettext_lazy("school"), "name"),
    ListColumn(gettext_lazy("email")),
    ListColumn(gettext_lazy("answer"), "enquiry__answered_at"),
    ListColumn(gettext_lazy("link")),
)


@for_admins
def turn_on(request: Request) -> HttpResponse:
    form = TurnOnForm(posted(request), instance=Institute.load())
    if accepted(form, lambda: links.turn(request.user, form.cleaned_data["takes_answers"])):
        messages.success(request, _("Saved."))
        return redirect("enquiries_turn_on")
    intro = _(
        "A planner can then send a school a link, with which its contact enters bells, free days and blocked times "
        "without an account. After a code, the contact sees that school’s pupils by first name, initial and class, "
        "never with a need. Assistants can ask for other hours. Nothing changes until a planner accepts it."
    )
    context = {"layout": "layouts/manage.html", "title": _("Links for schools"), "form": form, "intro": intro}
    return render(request, "form.html", context)


@for_planners
def enquiry_list(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    schools = _schools(request, scenario)
    live = SchoolLink.objects.filter(enquiry__school=OuterRef("pk"), expires_at__gt=timezone.now())
    rows = schools.select_related("enquiry").annotate(has_link=Exists(live))
    context = {
        "layout": "layouts/scenario.html",
        "title": _("Ask the schools"),
        "scenario": scenario,
        "is_on": is_turned_on(),
        "listing": list_rows(request, rows, _COLUMNS, ["name", "code", "town"]),
        "unasked": _chosen(schools, scenario, "unasked").count(),
        "silent": _chosen(schools, scenario, "silent").count(),
    }
    return render(request, "enquiries/list.html", context)


@for_planners
def ask_schools(request: Request, scenario_id: int, school_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    schools = _schools(request, scenario)
    plan = (published_plan_of(scenario) if scenario.starts_on else None) or newest_plan_of(scenario)
    if school_id is None:
        chosen = list(_chosen(schools, scenario, request.GET.get("which", "unasked")))
    else:
        chosen = [get_object_or_404(schools, pk=school_id)]
    context = {"title": _("Send the schools their link"), "scenario": scenario, "schools": chosen, "plan": plan}
    if preview_holds(request, [*chosen, *filter(None, [plan])]) and request.method == "POST":
        made: list[links.NewLink] = []
        by_mail = "copy" not in request.POST
        if error := refusal_of(lambda: made.extend(links.ask(request.user, scenario, plan, chosen, by_mail))):
            show_errors(request, error)
        else:
            unsent = [(link.school, request.build_absolute_uri(link.path)) for link in made if not link.is_mailed]
            return render(
                request, "enquiries/sent.html", context | {"mailed": len(made) - len(unsent), "unsent": unsent}
            )
    return render(request, "enquiries/ask.html", context | {"has_mail": settings.TAARP_MAIL_ENABLED})


@for_planners
def review(request: Request, enquiry_id: int) -> HttpResponse:
    enquiry = get_object_or_404(enquiries_for(request.user), pk=enquiry_id)
    lines = list(describe_answer(enquiry))
    if preview_holds(request, lines) and request.method == "POST":
        act = _turn_down if request.POST.get("decision") == "turn_down" else _accept
        if (error := refusal_of(lambda: act(request, enquiry))) is None:
            return redirect("enquiry", enquiry.pk)
        show_errors(request, error)
    context = {
        "title": enquiry.school.name,
        "scenario": enquiry.scenario,
        "enquiry": enquiry,
        "lines": lines,
        "has_link": enquiry.links.filter(expires_at__gt=timezone.now()).exists(),
    }
    return render(request, "enquiries/review.html", context)


@for_planners
@require_POST
def pass_on_code(request: Request, enquiry_id: int) -> HttpResponse:
    enquiry = get_object_or_404(enquiries_for(request.user), pk=enquiry_id)
    text = _("Give the school’s contact this code: %(code)s. It works once, within two days.")
    messages.success(request, text % {"code": links.code_to_pass_on(request.user, enquiry)})
    return redirect("enquiry", enquiry.pk)


@for_planners
def revoke(request: Request, enquiry_id: int) -> HttpResponse:
    enquiry = get_object_or_404(enquiries_for(request.user), pk=enquiry_id)
    back = reverse("enquiry", args=[enquiry.pk])
    return confirm(
        request,
        lambda: links.revoke(request.user, enquiry),
        _("The link was revoked."),
        back,
        title=_("Revoke the link of %(name)s?") % {"name": enquiry.school},
        question=_("It stops working at once, also for whoever has it open. What the school has sent stays."),
        button=_("Revoke"),
        back=back,
    )


def _accept(request: Request, enquiry: Enquiry) -> None:
    done = answers.accept(request.user, enquiry)
    messages.success(request, _("The answer was accepted. The next plan that you make or repair follows it."))
    if done.overtaken:
        text = _("The plan has changed since, so these confirmed visits got no agreed start: %(visits)s.")
        messages.warning(request, text % {"visits": "; ".join(map(str, done.overtaken))})


def _turn_down(request: Request, enquiry: Enquiry) -> None:
    answers.turn_down(request.user, enquiry)
    messages.success(request, _("Turned down. Nothing was changed, and no message was sent."))


def _schools(request: Request, scenario: Scenario) -> QuerySet[School]:
    return listed_for(request.user, School).filter(pk__in=scenario.enrolments.values("school_id"))


def _chosen(schools: QuerySet[School], scenario: Scenario, which: str) -> QuerySet[School]:
    if which == "silent":
        return schools.filter(enquiry__scenario=scenario, enquiry__answered_at=None)
    return schools.exclude(enquiry__scenario=scenario)
