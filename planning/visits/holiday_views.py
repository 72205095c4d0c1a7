"""The school calendar's pages."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from planning.formats.school_holidays import COMMUNITIES, current_or_next_year, school_year_of
from planning.models import Holiday
from planning.permissions import Request, for_admins
from planning.scenarios.years import own_community
from planning.visits.holidays import fill_holidays, fillings, remove_holiday, save_holiday, unfill_holidays
from planning.web.fields import DayField, plausible_field
from planning.web.forms import VersionMixin
from planning.web.responses import accepted, confirm, posted

_LAYOUT = "layouts/manage.html"


class HolidayForm(VersionMixin, forms.ModelForm):
    spans = {"first_day": "half", "last_day": "half"}
    last_day = DayField(label=_("last day"), required=False, help_text=_("Leave it empty for a single day."))

    class Meta:
        model = Holiday
        fields = ["name", "first_day", "last_day"]
        formfield_callback = plausible_field

    def clean_last_day(self) -> date | None:
        return self.cleaned_data["last_day"] or self.cleaned_data.get("first_day")


def _school_years() -> list[tuple[int, str]]:
    this_year = school_year_of(timezone.localdate())
    return [(year, f"{year}–{year + 1}") for year in range(this_year - 1, this_year + 3)]


class FillHolidaysForm(forms.Form):
    spans = {"school_year": "half", "community": "half"}
    school_year = forms.TypedChoiceField(label=_("school year"), choices=_school_years, coerce=int)
    community = forms.ChoiceField(label=_("community"), choices=COMMUNITIES)

    def __init__(self, data: Any = None) -> None:
        community = own_community()
        school_year = current_or_next_year(timezone.localdate(), community)
        super().__init__(data, initial={"school_year": school_year, "community": community})


@for_admins
@require_safe
def school_calendar(request: Request) -> HttpResponse:
    return _page(request, FillHolidaysForm())


@for_admins
@require_POST
def fill(request: Request) -> HttpResponse:
    form = FillHolidaysForm(request.POST)
    if not form.is_valid():
        return _page(request, form)
    if count := fill_holidays(request.user, **form.cleaned_data):
        added = ngettext("%(count)s holiday was added.", "%(count)s holidays were added.", count)
        messages.success(request, added % {"count": count})
    else:
        messages.info(request, gettext("The calendar already has all official holidays of that school year."))
    return redirect("school_calendar")


@for_admins
@require_POST
def unfill(request: Request) -> HttpResponse:
    filled = {f"{year}/{community}": (year, community) for year, community in fillings()}
    if chosen := filled.get(request.POST.get("filling", "")):
        count = unfill_holidays(request.user, *chosen)
        removed = ngettext("%(count)s holiday was removed.", "%(count)s holidays were removed.", count)
        messages.success(request, removed % {"count": count})
    return redirect("school_calendar")


@for_admins
def edit(request: Request, holiday_id: int | None = None) -> HttpResponse:
    holiday = None if holiday_id is None else get_object_or_404(Holiday, pk=holiday_id)
    form = HolidayForm(posted(request), instance=holiday)
    if accepted(form, lambda: save_holiday(request.user, form.instance)):
        messages.success(request, gettext("The holiday was saved."))
        return redirect("school_calendar")
    context = {
        "layout": _LAYOUT,
        "title": gettext("Edit a holiday") if holiday else gettext("Add a holiday"),
        "form": form,
        "back": reverse("school_calendar"),
        "remove_url": holiday and reverse("holiday_remove", args=[holiday.pk]),
    }
    return render(request, "form.html", context)


@for_admins
def remove(request: Request, holiday_id: int) -> HttpResponse:
    holiday, back = get_object_or_404(Holiday, pk=holiday_id), reverse("school_calendar")
    question = gettext("Remove %(holiday)s? Its days count as school days again, also in km statements.")
    return confirm(
        request,
        lambda: remove_holiday(request.user, holiday),
        gettext("The holiday was removed."),
        back,
        layout=_LAYOUT,
        title=gettext("Remove a holiday"),
        question=question % {"holiday": holiday},
        back=back,
    )


def _page(request: Request, form: FillHolidaysForm) -> HttpResponse:
    today = timezone.localdate()
    context = {
        "title": gettext("School calendar"),
        "coming": Holiday.objects.filter(last_day__gte=today),
        "past": Holiday.objects.filter(last_day__lt=today).reverse(),
        "form": form,
        "fillings": [(f"{year}/{key}", f"{COMMUNITIES[key]}, {year}–{year + 1}") for year, key in fillings()],
    }
    return render(request, "visits/calendar.html", context)
