"""The school calendar and its pages. Each change reconciles the dates that stop or start being school days."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import groupby
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from planning import audit
from planning.audit import remove_row
from planning.formats.school_holidays import COMMUNITIES, current_or_next_year, school_year_of
from planning.models import Action, Holiday
from planning.permissions import Actor, Request, for_admins, require_admin
from planning.scenarios import years
from planning.visits.facts import Past, holidays_between
from planning.visits.reconcile import lock_timetable, reconcile
from planning.web.fields import DayField, plausible_field
from planning.web.forms import VersionMixin
from planning.web.responses import accepted, confirm, posted

_LAYOUT = "layouts/manage.html"


def fillings() -> dict[tuple[int, str], list[Holiday]]:
    """The official holidays that were filled in, by school year and community."""
    found: dict[tuple[int, str], list[Holiday]] = {}
    for holiday in Holiday.objects.exclude(community=""):
        found.setdefault((school_year_of(holiday.first_day), holiday.community), []).append(holiday)
    return found


@contextmanager
def changing_holidays() -> Iterator[None]:
    """A transaction at whose end the visits follow the calendar, also in the past."""
    with transaction.atomic():
        lock_timetable()
        before = holidays_between(date.min, date.max).keys()
        yield
        changed = sorted(before ^ holidays_between(date.min, date.max).keys())
        for _offset, run in groupby(enumerate(changed), lambda each: each[1].toordinal() - each[0]):
            days = [day for _at, day in run]
            reconcile(days[0], days[-1], past=Past.FOLLOWS_SLOTS)


@changing_holidays()
def save_holiday(actor: Actor, holiday: Holiday) -> None:
    require_admin(actor)
    holiday.full_clean()
    action = Action.CHANGED if holiday.pk else Action.ADDED
    if holiday.pk:
        holiday.community = ""
    holiday.save()
    audit.record(actor, action, holiday)


@changing_holidays()
def remove_holiday(actor: Actor, holiday: Holiday) -> None:
    require_admin(actor)
    remove_row(actor, holiday)


@changing_holidays()
def fill_holidays(actor: Actor, school_year: int, community: str = "Flemish") -> int:
    """Add the official holidays of the school year that begins in that year. Returns how many were missing."""
    require_admin(actor)
    return years.add_official_holidays(actor, community, date(school_year, 9, 1), date(school_year + 1, 8, 31))


@changing_holidays()
def unfill_holidays(actor: Actor, school_year: int, community: str) -> int:
    """Remove what `fill_holidays` added and nobody has edited since. Returns how many holidays went."""
    require_admin(actor)
    filled = fillings()
    added = filled.pop((school_year, community), [])
    for holiday in added:
        remove_row(actor, holiday)
    # Another community's filling left out the days that these already had.
    for year, other in filled:
        if year == school_year and added:
            years.add_official_holidays(actor, other, date(year, 9, 1), date(year + 1, 8, 31))
    return len(added)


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
        community = years.own_community()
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
