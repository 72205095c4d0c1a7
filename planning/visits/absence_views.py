"""Entering and changing absences, by a planner or by the assistant herself."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from planning.models import Absence, Assistant, Enrolment, Pupil, School
from planning.permissions import Request, for_planners
from planning.scenarios.limits import request_limit, within
from planning.scenarios.people import listed_for
from planning.scenarios.years import school_years
from planning.visits.absences import add_absence, add_free_days, change_absence, come_back, remove_absence
from planning.visits.facts import next_school_day
from planning.visits.mails import out_of_reach, planners_to_tell
from planning.visits.queries import OwnTeams, absence_lines, absences_for, describe_period
from planning.visits.workdays import ChangedDays
from planning.web.fields import DayField, choose_from
from planning.web.forms import VersionMixin
from planning.web.responses import accepted, confirm, posted

_PAST_SHOWN, _FREE_DAYS_AT_ONCE = 100, 9


class AbsenceDatesForm(VersionMixin, forms.ModelForm):
    spans = {"first_day": "half", "last_day": "half", "from_noon": "half", "until_noon": "half"}
    first_day = DayField(label=_("first day"), years_back=1, years_ahead=1)
    last_day = DayField(
        label=_("last day"),
        required=False,
        years_back=1,
        years_ahead=2,
        help_text=_("Leave it empty for a single day."),
    )

    class Meta:
        model = Absence
        fields = ["first_day", "last_day", "from_noon", "until_noon"]

    def clean_last_day(self) -> date | None:
        return self.cleaned_data["last_day"] or self.cleaned_data.get("first_day")


class AbsenceForm(AbsenceDatesForm):
    field_order = ["who"]
    who = forms.ChoiceField(label=_("who is away"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        scenarios = list(school_years().filter(ends_on__gte=timezone.localdate()))
        taking_part = {"terms__scenario__in": scenarios} if scenarios else {}
        groups = (
            (_("Assistants"), _options(Assistant.objects.filter(**taking_part))),
            (_("Schools"), _options(School.objects.filter(is_office=False))),
            (_("Classes"), _class_options(Enrolment.objects.filter(scenario__in=scenarios))),
            (_("Pupils"), _options(Pupil.objects.filter(**taking_part))),
        )
        self.fields["who"].choices = [("", ""), *(group for group in groups if group[1])]  # type: ignore[attr-defined]

    def clean_who(self) -> str:
        who, __, self.instance.class_name = self.cleaned_data["who"].partition("/")
        kind, __, id_ = who.partition("-")
        setattr(self.instance, f"{kind}_id", int(id_))
        return self.cleaned_data["who"]


class FreeDaysForm(forms.Form):
    school = forms.ModelChoiceField(School.objects.none(), label=_("school"))
    spans = {f"day_{number}": "third" for number in range(1, _FREE_DAYS_AT_ONCE + 1)}

    def __init__(self, request: Request) -> None:
        super().__init__(posted(request), initial={"school": request.GET.get("school")})
        choose_from(self.fields["school"], listed_for(request.user, School).order_by("name"))
        for number, name in enumerate(self.spans, 1):
            label = gettext("free day %(number)s") % {"number": number}
            self.fields[name] = DayField(label=label.capitalize(), required=False, years_back=1, years_ahead=1)

    def clean(self) -> dict[str, Any]:
        self.days = sorted({day for name in self.spans if (day := self.cleaned_data.get(name))})
        if not (self.days or self.errors.keys() & self.spans.keys()):
            self.add_error("day_1", gettext("Give at least one date."))
        return self.cleaned_data


class BackForm(forms.Form):
    day = DayField(label=_("first day back"), years_back=0, years_ahead=2)
    at_noon = forms.BooleanField(label=_("only from noon"), required=False)


def _class_options(enrolments: Any) -> list[tuple[str, str]]:
    """Each class that has a pupil, at his school of today."""
    today, limit, found = timezone.localdate(), request_limit.get(), {}
    for each in enrolments.exclude(class_name="").select_related("school", "next_school"):
        school = each.school if each.school_id_on(today) == each.school_id else each.next_school
        if limit is None or school.pk in limit.ids(School):
            option = f"school-{school.pk}/{each.class_name}", f"{school.name} ({school.code}), {each.class_name}"
            found[option[1].casefold()] = option
    return [found[label] for label in sorted(found)]


def _options(rows: Any) -> list[tuple[str, str]]:
    kind, people = rows.model._meta.model_name, set(within(request_limit.get(), rows).values_list("name", "code", "pk"))
    return [
        (f"{kind}-{pk}", f"{name} ({code})") for name, code, pk in sorted(people, key=lambda row: row[0].casefold())
    ]


@for_planners
@require_safe
def absence_list(request: Request) -> HttpResponse:
    absences, today = absences_for(request.user), timezone.localdate()
    coming = sorted(absences.filter(last_day__gte=today), key=OwnTeams(request.user).absence_key)
    past = absences.filter(last_day__lt=today).reverse()
    lines = absence_lines([*coming, *past[:_PAST_SHOWN]])
    context = {"title": gettext("Absences"), "coming": lines[: len(coming)], "past": lines[len(coming) :]}
    return render(request, "visits/absences.html", context)


@for_planners
def add(request: Request) -> HttpResponse:
    initial = {"who": request.GET.get("who"), "first_day": next_school_day(timezone.localdate())}
    form, concerned = AbsenceForm(posted(request), initial=initial), ChangedDays()
    if accepted(form, lambda: concerned.update(add_absence(request.user, form.instance))):
        messages.success(request, gettext("The absence was saved."))
        tell(request, concerned)
        return redirect("absence", form.instance.pk)
    context = {
        "title": gettext("Enter an absence"),
        "intro": gettext("Illness, an outing, exams or a school’s own free day. No reason is stored."),
        "form": form,
        "back": reverse("today"),
    }
    return render(request, "visits/absence_add.html", context)


@for_planners
def free_days(request: Request) -> HttpResponse:
    form = FreeDaysForm(request)
    if accepted(form, lambda: tell(request, add_free_days(request.user, form.cleaned_data["school"].pk, form.days))):
        messages.success(request, gettext("The free days were saved."))
        return redirect("absences")
    context = {"title": gettext("A school’s free days"), "form": form, "back": reverse("absences")}
    return render(request, "form.html", context)


@for_planners
def edit(request: Request, absence_id: int) -> HttpResponse:
    absence, back = get_object_or_404(absences_for(request.user), pk=absence_id), reverse("absence", args=[absence_id])
    [line] = absence_lines([absence])
    form, concerned = AbsenceDatesForm(posted(request), instance=absence), ChangedDays()
    if accepted(form, lambda: concerned.update(change_absence(request.user, form.instance))):
        messages.success(request, gettext("The absence was saved."))
        tell(request, concerned)
        return redirect(back)
    context = {
        "title": gettext("%(name)s is away") % {"name": line.who},
        "intro": gettext("If you shorten it, cover and catch-ups go for the visits that it no longer hits."),
        "form": form,
        "back": back,
        "remove_url": reverse("absence_remove", args=[absence_id]),
    }
    return render(request, "form.html", context)


def remove(request: Request, absence_id: int) -> HttpResponse:
    absence, may_plan = get_object_or_404(absences_for(request.user), pk=absence_id), request.user.may_plan
    [line] = absence_lines([absence])
    question = gettext("Remove the absence of %(name)s (%(period)s)? Its cover and catch-ups go with it.")
    return confirm(
        request,
        lambda: tell(request, remove_absence(request.user, absence)),
        gettext("The absence was removed."),
        reverse("absences" if may_plan else "report_absence"),
        title=gettext("Remove an absence"),
        question=question % {"name": line.who, "period": line.period},
        back=reverse("absence", args=[absence_id]) if may_plan else reverse("report_absence"),
    )


def report(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        raise Http404
    today = timezone.localdate()
    initial = {"first_day": next_school_day(today)}
    form = AbsenceDatesForm(posted(request), instance=Absence(assistant=assistant), initial=initial)
    if accepted(form, lambda: add_absence(request.user, form.instance)):
        if planners_to_tell(form.instance):
            messages.success(request, gettext("Your absence was saved, and a mail to the planner is on its way."))
        else:
            messages.success(request, gettext("Your absence was saved. The planner sees it when she opens TAARP."))
        return redirect(reverse("my_week", query={"date": form.instance.first_day.isoformat()}))
    context = {
        "title": gettext("Report an absence"),
        "intro": gettext("Give only the dates; no reason is stored. The planner arranges cover."),
        "form": form,
        "back": reverse("my_week"),
        "coming": absence_lines(list(assistant.absences.filter(last_day__gte=today))),
    }
    return render(request, "visits/report.html", context)


def back_early(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(Absence, pk=absence_id, assistant=request.user.assistant_id or 0)
    soonest = next_school_day(max(timezone.localdate(), absence.first_day) + date.resolution)
    form = BackForm(posted(request), initial={"day": min(soonest, absence.last_day)})
    if accepted(form, lambda: come_back(request.user, absence, **form.cleaned_data)):
        messages.success(request, gettext("Your absence was shortened, and your visits are yours again."))
        return redirect(reverse("my_week", query={"date": form.cleaned_data["day"].isoformat()}))
    context = {"title": gettext("Back early"), "intro": describe_period(absence), "form": form}
    return render(request, "form.html", context | {"back": reverse("my_week")})


def tell(request: Request, concerned: ChangedDays) -> None:
    """Name the assistants whose visits changed and whom the planner must tell herself."""
    if (missed := out_of_reach(request.user, concerned)) and request.user.may_plan:
        names = ", ".join(assistant.name for assistant in missed)
        messages.warning(request, gettext("No mail reached %(names)s. Tell them yourself.") % {"names": names})
