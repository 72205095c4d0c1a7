"""Keeping the register: an assistant on her phone, or a planner for her."""

from datetime import date, timedelta

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from planning.models import Assistant
from planning.models.week import DAYS
from planning.permissions import Request
from planning.scenarios.queries.people import listed_for
from planning.visits.days import names_in, shown_day
from planning.visits.register import add_visit, confirm_day, registers_for, save_outcomes
from planning.visits.register_forms import AddedVisitForm, RegisterDayForm
from planning.visits.week_views import reminders_for
from planning.web.dates import date_or_404
from planning.web.responses import accepted, posted, refusal_of, show_errors


@require_POST
def confirm(request: Request, assistant_id: int) -> HttpResponse:
    """The page shows a day as confirmed only with this answer, which reads the register again."""
    assistant, on = _asked(request, assistant_id)
    error = refusal_of(lambda: confirm_day(request.user, assistant.pk, on, request.POST.get("shown")))
    if "HX-Request" in request.headers:
        day = shown_day(assistant.pk, on)
        context = {"day": day, "names": names_in([day]), "refusal": error}
        return render(request, "visits/confirmed.html", context | reminders_for(assistant.pk))
    if error:
        show_errors(request, error)
    return redirect(_back_url(request, assistant, on))


def day_page(request: Request, assistant_id: int) -> HttpResponse:
    assistant, on = _asked(request, assistant_id)
    day = shown_day(assistant.pk, on)
    names, rest = names_in([day]), "confirm_rest" in request.POST
    staff = listed_for(request.user, Assistant).filter(
        terms__scenario__starts_on__lte=on, terms__scenario__ends_on__gte=on
    )
    form = RegisterDayForm(posted(request), day, names, staff.exclude(pk=assistant.pk).order_by("name"))
    if accepted(form, lambda: save_outcomes(request.user, assistant.pk, on, form.outcomes(), confirm_rest=rest)):
        messages.success(request, _("The register of %(date)s was saved.") % {"date": date_format(on, "l j F")})
        return redirect(_back_url(request, assistant, on))
    context = {
        "title": capfirst(date_format(on, "l j F")),
        "assistant": assistant,
        "day": day,
        "names": names,
        "form": form,
        "previous": on - timedelta(days=3 if on.weekday() == 0 else 1),
        "next": on + timedelta(days=3 if on.weekday() == DAYS - 1 else 1),
    }
    return render(request, "visits/register.html", context)


def visit_add(request: Request, assistant_id: int) -> HttpResponse:
    assistant, on = _asked(request, assistant_id)
    form, back = AddedVisitForm(posted(request), shown_day(assistant.pk, on)), _back_url(request, assistant, on)
    if accepted(form, lambda: add_visit(request.user, assistant.pk, on, form.visit())):
        messages.success(request, _("The visit was added."))
        return redirect(back)
    title = _("Add a visit on %(date)s") % {"date": date_format(on, "l j F")}
    return render(request, "form.html", {"title": title, "form": form, "back": back})


def _asked(request: Request, assistant_id: int) -> tuple[Assistant, date]:
    assistant, asked = get_object_or_404(registers_for(request.user), pk=assistant_id), request.GET.get("date")
    return assistant, date_or_404(asked) if asked else timezone.localdate()


def _back_url(request: Request, assistant: Assistant, on: date) -> str:
    if request.user.assistant_id == assistant.pk:
        return reverse("my_week", query={"date": on})
    return reverse("register_day", args=[assistant.pk], query={"date": on})
