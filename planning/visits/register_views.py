"""Keeping the register: an assistant on her phone, or a planner for her."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.forms import BoundField
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from planning.formats.clock import minutes_of
from planning.models import Assistant, Audience, Cause, Institute, Pupil, School, Visit, VisitStatus
from planning.models.week import DAYS
from planning.permissions import Request
from planning.scenarios.limits import request_limit, within
from planning.scenarios.names import Names
from planning.scenarios.queries import listed_for
from planning.visits.days import AssistantDay, assistant_day, names_in, status_text
from planning.visits.facts import ABSENCES, has_begun
from planning.visits.register import (
    AddedVisit,
    VisitOutcome,
    add_visit,
    confirm_day,
    outcome_of,
    own_pupils,
    registers_for,
    save_outcomes,
)
from planning.visits.week_views import reminders_for
from planning.web.fields import TimeOfDayField, date_or_404
from planning.web.forms import StoredValuesForm
from planning.web.responses import accepted, posted, refusal_of, show_errors

_BY = "by-"
_ASSISTANT_CAUSES = (Cause.ASSISTANT_AWAY, Cause.ASSISTANT_LEFT)
_MISSED_FOR = (*ABSENCES, Cause.OTHER_SCHOOL, Cause.PUPIL_NOT_THERE, Cause.SCHOOL_COULD_NOT)


def _minutes_field(label: Any, **options: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=5, max_value=480, **options)


class RegisterDayForm(StoredValuesForm):
    """What became of each of an assistant's visits of a day, and how long it was."""

    def __init__(self, data: Any, day: AssistantDay, names: Names, colleagues: Iterable[Assistant]) -> None:
        super().__init__(data)
        self._visits = day.own_visits
        stand_ins = [(f"{_BY}{each.pk}", gettext("Given by %(name)s") % {"name": each.name}) for each in colleagues]
        for visit in self._visits:
            who = names.pupil(visit.pupil_id).name if visit.pupil_id else capfirst(visit.get_audience_display())
            what, minutes = _field_names(visit)
            self.fields[what] = forms.ChoiceField(label=who, choices=_outcomes_for(visit, stand_ins), required=False)
            self.fields[minutes] = _minutes_field(gettext("Minutes for %(name)s") % {"name": who})
            self.initial[what], self.initial[minutes] = outcome_of(visit)[:2]

    def rows(self) -> Iterator[tuple[Visit, BoundField, BoundField]]:
        for visit in self._visits:
            what, minutes = _field_names(visit)
            yield visit, self[what], self[minutes]

    def outcomes(self) -> dict[int, VisitOutcome]:
        """The outcomes that the user changed. Giving a visit another length says that it took place."""
        found = {}
        for visit in self._visits:
            outcome = VisitOutcome(*(self.cleaned_data[name] for name in _field_names(visit)))
            if outcome.what.startswith(_BY):
                outcome = VisitOutcome(VisitStatus.GIVEN, outcome.minutes, int(outcome.what.removeprefix(_BY)))
            if outcome != outcome_of(visit):
                is_implied = not outcome.what and not visit.is_registered
                found[visit.pk] = outcome._replace(what=VisitStatus.GIVEN) if is_implied else outcome
        return found


def _field_names(visit: Visit) -> tuple[str, str]:
    return f"outcome-{visit.pk}", f"minutes-{visit.pk}"


def _outcomes_for(visit: Visit, stand_ins: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    if visit.status == VisitStatus.EXTRA:
        return [(VisitStatus.GIVEN, gettext("Given")), ("", gettext("Remove this visit"))]
    if visit.status == VisitStatus.CANCELLED:
        given = [
            (VisitStatus.GIVEN, gettext("Given after all")),
            *(stand_ins if visit.cause in _ASSISTANT_CAUSES else ()),
        ]
        return [("", capfirst(status_text(visit))), *(given if has_begun(visit) else ())]
    causes = (cause for cause in Cause if cause in _MISSED_FOR or cause == visit.cause)
    missed = [(cause.value, gettext("Missed: %(cause)s") % {"cause": cause.label}) for cause in causes]
    given = [(VisitStatus.GIVEN, gettext("Given"))] if has_begun(visit) or visit.is_registered else []
    return [("", gettext("As planned, not confirmed")), *given, *missed]


class AddedVisitForm(forms.Form):
    spans = {"start": "third", "minutes": "third"}

    whom = forms.ChoiceField(label=_("given to"))
    school = forms.TypedChoiceField(
        label=_("school"), coerce=int, empty_value=None, required=False, help_text=_("Only for a teacher or a team.")
    )
    start = TimeOfDayField(label=_("starts at"))
    minutes = _minutes_field(_("minutes"))

    def __init__(self, data: Any, day: AssistantDay) -> None:
        super().__init__(data)
        own = own_pupils(day.assistant_id, day.date)
        pupils = within(request_limit.get(), Pupil.objects.filter(pk__in=own)).order_by("name")
        staff = [(audience.value, capfirst(audience.label)) for audience in (Audience.TEACHER, Audience.TEAM)]
        usual = {terms.enrolment.school_id_on(day.date) for terms in own.values()}
        usual |= {visit.school_id for visit in day.own_visits}
        schools = list(School.objects.filter(is_office=False).order_by("name").values_list("pk", "name", "town"))
        groups = [
            (title, [(pk, f"{name}, {town}" if town else name) for pk, name, town in schools if (pk in usual) == is_in])
            for title, is_in in ((gettext("Usual schools"), True), (gettext("Other schools"), False))
        ]
        self.fields["whom"].choices = [("", "–"), *pupils.values_list("pk", "name"), *staff]  # type: ignore[attr-defined]
        self.fields["school"].choices = [("", "–"), *groups]  # type: ignore[attr-defined]
        self.fields["minutes"].initial = Institute.load().period_minutes

    def visit(self) -> AddedVisit:
        whom, school_id, start, minutes = (self.cleaned_data[name] for name in ("whom", "school", "start", "minutes"))
        audience, pupil_id = (Audience.PUPIL, int(whom)) if whom.isdigit() else (whom, None)
        return AddedVisit(audience, pupil_id, school_id, minutes_of(start), minutes)


@require_POST
def confirm(request: Request, assistant_id: int) -> HttpResponse:
    """Confirm a day as planned. The answer reads the register again, so the page never shows more than is stored."""
    assistant, on = _asked(request, assistant_id)
    error = refusal_of(lambda: confirm_day(request.user, assistant.pk, on, request.POST.get("shown")))
    if "HX-Request" in request.headers:
        day = assistant_day(assistant.pk, on)
        context = {"day": day, "names": names_in([day]), "refusal": error}
        return render(request, "visits/confirmed.html", context | reminders_for(assistant.pk))
    if error:
        show_errors(request, error)
    return redirect(_back_url(request, assistant, on))


def day_page(request: Request, assistant_id: int) -> HttpResponse:
    assistant, on = _asked(request, assistant_id)
    day = assistant_day(assistant.pk, on)
    names, rest = names_in([day]), "confirm_rest" in request.POST
    colleagues = listed_for(request.user, Assistant).exclude(pk=assistant.pk).order_by("name")
    colleagues = colleagues.filter(terms__scenario__starts_on__lte=on, terms__scenario__ends_on__gte=on)
    form = RegisterDayForm(posted(request), day, names, colleagues)
    if accepted(form, lambda: save_outcomes(request.user, assistant.pk, on, form.outcomes(), confirm_rest=rest)):
        messages.success(request, gettext("The register of %(date)s was saved.") % {"date": date_format(on, "l j F")})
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
    form, back = AddedVisitForm(posted(request), assistant_day(assistant.pk, on)), _back_url(request, assistant, on)
    if accepted(form, lambda: add_visit(request.user, assistant.pk, on, form.visit())):
        messages.success(request, gettext("The visit was added."))
        return redirect(back)
    title = gettext("Add a visit on %(date)s") % {"date": date_format(on, "l j F")}
    return render(request, "form.html", {"title": title, "form": form, "back": back})


def _asked(request: Request, assistant_id: int) -> tuple[Assistant, date]:
    assistant, asked = get_object_or_404(registers_for(request.user), pk=assistant_id), request.GET.get("date")
    return assistant, date_or_404(asked) if asked else timezone.localdate()


def _back_url(request: Request, assistant: Assistant, on: date) -> str:
    if request.user.assistant_id == assistant.pk:
        return reverse("my_week", query={"date": on})
    return reverse("register_day", args=[assistant.pk], query={"date": on})
