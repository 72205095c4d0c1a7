"""Asking schools for their times, and deciding on what they and assistants send."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from planning.contacts import answers, links
from planning.contacts.answers import ask_for_change, decide, describe_answer, describe_request
from planning.contacts.enquiries import change_requests_for, enquiries_for, is_turned_on
from planning.models import ChangeRequest, Institute, Scenario, School, SchoolLink
from planning.people.forms import AssistantTermsForm
from planning.permissions import Request, for_admins, for_planners
from planning.scenarios.queries import listed_for, scenarios_for
from planning.scenarios.years import year_in_use
from planning.web.forms import VersionMixin
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, posted, preview_holds, refusal_of, show_errors

_COLUMNS = (
    ListColumn(gettext_lazy("school"), "name"),
    ListColumn(gettext_lazy("email")),
    ListColumn(gettext_lazy("answer"), "enquiry__answered_at"),
    ListColumn(gettext_lazy("link")),
)


class TurnOnForm(VersionMixin, forms.ModelForm):
    class Meta:
        model = Institute
        fields = ["takes_answers"]


class ChangeRequestForm(AssistantTermsForm):
    """An assistant's hours and working times. The instance has the earlier request in it, and is never saved."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.keep_only([name for name in self.fields if name.startswith(("hours_", "earliest_", "latest_"))])

    def wished(self) -> dict[str, Any]:
        return {"hours": self.instance.hours, "earliest": self.instance.earliest, "latest": self.instance.latest}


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
        "unasked": _schools_to_ask(schools, scenario, "unasked").count(),
        "silent": _schools_to_ask(schools, scenario, "silent").count(),
    }
    return render(request, "contacts/enquiries.html", context)


@for_planners
def ask_schools(request: Request, scenario_id: int, school_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    schools = _schools(request, scenario)
    if school_id is None:
        chosen = list(_schools_to_ask(schools, scenario, request.GET.get("which", "unasked")))
    else:
        chosen = [get_object_or_404(schools, pk=school_id)]
    context = {"title": _("Send the schools their link"), "scenario": scenario, "schools": chosen}
    if preview_holds(request, chosen):
        made: list[links.NewLink] = []
        by_mail = "copy" not in request.POST
        if error := refusal_of(lambda: made.extend(links.ask(request.user, scenario, chosen, by_mail))):
            show_errors(request, error)
        else:
            unsent = [(link.school, request.build_absolute_uri(link.path)) for link in made if not link.is_mailed]
            context |= {"mailed": len(made) - len(unsent), "unsent": unsent}
            return render(request, "contacts/sent.html", context)
    return render(request, "contacts/ask.html", context | {"has_mail": settings.TAARP_MAIL_ENABLED})


@for_planners
def review(request: Request, enquiry_id: int) -> HttpResponse:
    enquiry = get_object_or_404(enquiries_for(request.user), pk=enquiry_id)
    lines, overtaken = list(describe_answer(enquiry)), []

    def decide_on_answer(is_accepted: bool) -> None:
        if is_accepted:
            overtaken.extend(answers.accept(request.user, enquiry))
        else:
            answers.turn_down(request.user, enquiry)

    if _decided(request, lines, decide_on_answer):
        if overtaken:
            text = _("The timetable has changed since, so these confirmed visits got no agreed start: %(visits)s.")
            messages.warning(request, text % {"visits": "; ".join(map(str, overtaken))})
        return redirect("enquiry", enquiry.pk)
    context = {
        "title": enquiry.school.name,
        "scenario": enquiry.scenario,
        "enquiry": enquiry,
        "lines": lines,
        "has_link": enquiry.links.filter(expires_at__gt=timezone.now()).exists(),
    }
    return render(request, "contacts/review.html", context)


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


def request_change(request: Request) -> HttpResponse:
    year = year_in_use(timezone.localdate())
    terms = year.assistant_terms.filter(assistant=request.user.assistant_id).first() if year else None
    if terms is None or not is_turned_on():
        raise Http404
    waiting = ChangeRequest.objects.filter(terms=terms).first()
    for name, value in waiting.changes.items() if waiting else ():
        setattr(terms, name, value)
    form, sent = ChangeRequestForm(posted(request), instance=terms), []
    if accepted(form, lambda: sent.append(ask_for_change(request.user, terms, form.wished()))):
        done = _("Your request was sent. Nothing changes until a planner accepts it.")
        messages.success(request, done if any(sent) else _("These are your present hours, so there is no request."))
        return redirect("my_week")
    intro = (
        _("Your request waits for a planner. You can still change it.") if waiting else _("Enter what you would like.")
    )
    context = {"title": _("Ask for other hours or times"), "form": form, "intro": intro, "back": reverse("my_week")}
    return render(request, "form.html", context | {"button": _("Send")})


@for_planners
def review_request(request: Request, request_id: int) -> HttpResponse:
    asked = get_object_or_404(change_requests_for(request.user), pk=request_id)
    lines = list(describe_request(asked))
    if _decided(request, lines, lambda is_accepted: decide(request.user, asked, is_accepted)):
        return redirect("home" if request.POST.get("decision") == "turn_down" else "today")
    context = {"title": asked.terms.assistant.name, "scenario": asked.terms.scenario, "lines": lines}
    return render(request, "contacts/change_request.html", context)


def _decided(request: Request, lines: list[str], act: Callable[[bool], None]) -> bool:
    """Carry out a posted decision on what `lines` describe, and return whether that was done."""
    if not preview_holds(request, lines):
        return False
    is_accepted = request.POST.get("decision") != "turn_down"
    if error := refusal_of(lambda: act(is_accepted)):
        show_errors(request, error)
    elif is_accepted:
        messages.success(request, _("The answer was accepted. Today shows where the timetable does not fit it yet."))
    else:
        messages.success(request, _("Turned down. Nothing was changed, and no message was sent."))
    return error is None


def _schools(request: Request, scenario: Scenario) -> QuerySet[School]:
    staying = scenario.enrolments.exclude(moves_on__lte=timezone.localdate()).values("school")
    return listed_for(request.user, School).filter(
        Q(pk__in=staying) | Q(pk__in=scenario.enrolments.values("next_school"))
    )


def _schools_to_ask(schools: QuerySet[School], scenario: Scenario, which: str) -> QuerySet[School]:
    if which == "silent":
        return schools.filter(enquiry__scenario=scenario, enquiry__answered_at=None)
    return schools.exclude(enquiry__scenario=scenario)
