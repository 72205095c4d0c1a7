"""An assistant's request for other hours or times."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from planning.enquiries.forms import ChangeRequestForm
from planning.enquiries.queries import change_requests_for, is_turned_on, terms_in_force
from planning.enquiries.services.change_requests import ask_for_change, decide
from planning.enquiries.wording import describe_request
from planning.models import ChangeRequest
from planning.permissions import Request, for_planners
from planning.web.responses import accepted, posted, refusal_of, show_errors
from planning.web.shown import preview_holds


def ask(request: Request) -> HttpResponse:
    if not is_turned_on() or (terms := terms_in_force(request.user)) is None:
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
def review(request: Request, request_id: int) -> HttpResponse:
    asked = get_object_or_404(change_requests_for(request.user), pk=request_id)
    lines, is_accepted = list(describe_request(asked)), request.POST.get("decision") != "turn_down"
    if preview_holds(request, lines) and request.method == "POST":
        if error := refusal_of(lambda: decide(request.user, asked, is_accepted)):
            show_errors(request, error)
        elif is_accepted:
            messages.success(request, _("The answer was accepted. The next plan that you make or repair follows it."))
            return redirect(asked.terms.scenario)
        else:
            messages.success(request, _("Turned down. Nothing was changed, and no message was sent."))
            return redirect("home")
    context = {"title": asked.terms.assistant.name, "scenario": asked.terms.scenario, "lines": lines}
    return render(request, "enquiries/change_request.html", context)
