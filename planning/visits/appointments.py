"""One-off appointments and the places for them that are no school, with their pages."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.audit import save_row
from planning.formats.clock import minutes_of
from planning.models import Action, Appointment, Assistant, PositionSource, Pupil, School, Slot, Workday
from planning.models.week import DAYS
from planning.permissions import Actor, Request, for_planners, require_planner
from planning.places.positions import locate
from planning.scenarios.limits import limit_of, request_limit, require_own, within
from planning.scenarios.names import Names
from planning.visits.absence_views import tell
from planning.visits.absences import record
from planning.visits.facts import next_school_day, now_on_clock
from planning.visits.following import follow_place
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.register import registers_for
from planning.visits.workdays import ChangedDays, terms_on
from planning.web.fields import DayField, PostcodeField, plausible_field
from planning.web.forms import SectionedForm, VersionMixin
from planning.web.responses import accepted, confirm, posted

_ADDRESS = ["name", "street", "postcode", "town"]
_NOT_PRIVATE = _("All colleagues see this place, and it goes into calendars. Never give a family’s name or home.")


@transaction.atomic
def save_appointment(actor: Actor, appointment: Appointment, new_place: School | None = None) -> ChangedDays:
    """Store an appointment, for the assistant or her planner. It may lie in the past, on an unconfirmed day."""
    days = _open_days(actor, appointment)
    if appointment.day.weekday() >= DAYS or terms_on(appointment.assistant_id, appointment.day) is None:
        raise ValidationError({"day": gettext("Choose a weekday in a school year in which the assistant works.")})
    if new_place:
        new_place.team_id = appointment.assistant.team_id
        appointment.school = _store_office(actor, new_place)
    action = Action.CHANGED if appointment.pk else Action.ADDED
    appointment.full_clean()
    appointment.save(force_update=appointment.pk is not None)
    record(actor, action, appointment)
    return _follow(actor, days)


@transaction.atomic
def remove_appointment(actor: Actor, appointment: Appointment) -> ChangedDays:
    days = _open_days(actor, appointment)
    record(actor, Action.REMOVED, appointment)
    appointment.delete()
    return _follow(actor, days)


@transaction.atomic
def save_office(actor: Actor, office: School, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    lock_timetable()
    if office.pk:
        require_own(actor, School, office.pk)
    elif limit := limit_of(actor):
        office.team_id = min(limit.teams, default=None)
    follow_place(actor, _store_office(actor, office, changed))


def _store_office(actor: Actor, office: School, changed: Sequence[str] = ()) -> School:
    others = School.objects.exclude(pk=office.pk)
    if office.name.casefold() in {name.casefold() for name in others.values_list("name", flat=True)}:
        raise ValidationError({"name": gettext("There is already a place with this name.")})
    if not office.code:
        codes = {code.upper() for code in others.values_list("code", flat=True)}
        office.code = next(code for number in count(1) if (code := f"X{number:02}") not in codes)
    office.is_office = True
    locate(office, School.objects.filter(pk=office.pk).first(), PositionSource.HAND)
    if office.point is None:
        raise ValidationError({"postcode": gettext("Give a Belgian postcode, so that the km can be worked out.")})
    save_row(actor, office, changed)
    return office


def _open_days(actor: Actor, appointment: Appointment) -> ChangedDays:
    """The appointment's day as stored and as it will be. Takes the lock, and refuses if one of them is closed."""
    if not registers_for(actor).filter(pk=appointment.assistant_id).exists():
        raise PermissionDenied
    lock_timetable()
    versions = [appointment, *Appointment.objects.filter(pk=appointment.pk)]
    for each in versions:
        workday = Workday.objects.filter(assistant=each.assistant_id, day=each.day).first() or Workday()
        if workday.is_struck:
            raise ValidationError(gettext("This day is struck. Restore it under My km first."), "struck")
        if workday.is_confirmed and (each.day, minutes_of(each.start)) <= now_on_clock():
            raise ValidationError(gettext("That day is confirmed. Add extra km as a trip, under My km."), "confirmed")
    return {(each.assistant_id, each.day) for each in versions}


def _follow(actor: Actor, days: ChangedDays) -> ChangedDays:
    for assistant_id, day in days:
        reconcile(day, day, assistants=[assistant_id])
    return tell_assistants(actor, days)


class OfficeForm(VersionMixin, forms.ModelForm):
    spans = {"postcode": "half", "town": "half"}

    class Meta:
        model = School
        fields = _ADDRESS
        formfield_callback = plausible_field
        help_texts = {"name": _NOT_PRIVATE}


class AppointmentForm(SectionedForm):
    spans = dict.fromkeys(("day", "start", "end"), "third") | OfficeForm.spans
    day = DayField(label=_("date"), years_back=1, years_ahead=1)
    name = forms.CharField(label=_("name"), max_length=200, required=False, help_text=_NOT_PRIVATE)
    street = forms.CharField(label=_("street and number"), max_length=200, required=False)
    postcode = PostcodeField(label=_("postcode"), max_length=12, required=False)
    town = forms.CharField(label=_("town"), max_length=100, required=False)

    class Meta:
        model = Appointment
        fields = ["purpose", "day", "start", "end", "school", "pupil"]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = Slot.objects.filter(assistant=self.instance.assistant_id, last_day__gte=timezone.localdate())
        own = own.filter(scenario__ends_on__gte=timezone.localdate())
        place: Any = self.fields["school"]
        places = School.objects.alias(is_own=Exists(own.filter(school=OuterRef("pk"))))
        place.queryset, place.required = places.order_by("-is_office", "-is_own", "name"), False
        place.label_from_instance = lambda row: row.name if row.town in row.name else f"{row.name}, {row.town}"
        pupils = Pupil.objects.filter(Q(pk__in=own.values("pupil")) | Q(pk=self.instance.pupil_id))
        self.fields["pupil"].queryset = within(request_limit.get(), pupils).order_by("name")  # type: ignore[attr-defined]
        if self.instance.pupil_id and Names().hides(self.instance.pupil_id):
            self.leave_out(["pupil"])
        self.fold(_("A place that is not in the list"), _ADDRESS)

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        self.new_place = School(**{name: values.get(name, "") for name in _ADDRESS}) if values.get("name") else None
        if not (self.new_place or values.get("school") or "school" in self.errors):
            self.add_error("school", gettext("Choose a place, or give the name and address of a new one."))
        return values


def edit(request: Request, assistant_id: int, appointment_id: int | None = None) -> HttpResponse:
    assistant, today = get_object_or_404(registers_for(request.user), pk=assistant_id), timezone.localdate()
    row = Appointment(assistant=assistant)
    if appointment_id:
        row = get_object_or_404(assistant.appointments, pk=appointment_id)
    form = AppointmentForm(posted(request), instance=row, initial={} if row.pk else {"day": next_school_day(today)})
    if accepted(form, lambda: tell(request, save_appointment(request.user, row, form.new_place))):
        messages.success(request, gettext("The appointment was saved."))
        if Workday.objects.filter(assistant=assistant, day=row.day, is_late=True).exists():
            messages.warning(request, gettext("That day can no longer be driven in time. Move a visit."))
        return redirect(_day_url(request, assistant, row))
    coming = list(assistant.appointments.filter(day__gte=today).select_related("school"))
    is_own = request.user.assistant_id == assistant_id
    context = {
        "title": gettext("An appointment of %(name)s") % {"name": assistant},
        "intro": gettext("It counts for the route and the km, and not as teaching hours."),
        "form": form,
        "back": reverse("my_week") if is_own else reverse("profile", args=["assistants", assistant_id]),
        "remove_url": appointment_id and reverse("appointment_remove", args=[assistant_id, appointment_id]),
        "coming": coming,
        "names": Names([], [each.pupil_id for each in coming if each.pupil_id], []),
    }
    return render(request, "visits/appointment.html", context)


def remove(request: Request, assistant_id: int, appointment_id: int) -> HttpResponse:
    assistant = get_object_or_404(registers_for(request.user), pk=assistant_id)
    row = get_object_or_404(assistant.appointments, pk=appointment_id)
    return confirm(
        request,
        lambda: tell(request, remove_appointment(request.user, row)),
        gettext("The appointment was removed."),
        _day_url(request, assistant, row),
        title=gettext("Remove an appointment"),
        question=gettext("This cannot be undone."),
        back=reverse("appointment_edit", args=[assistant_id, appointment_id]),
    )


@for_planners
def offices(request: Request, school_id: int | None = None) -> HttpResponse:
    rows = within(request_limit.get(), School.objects.filter(is_office=True)).order_by("name")
    office = School() if school_id is None else get_object_or_404(rows, pk=school_id)
    title, form = office.name or gettext("Other places"), OfficeForm(posted(request), instance=office)
    if accepted(form, lambda: save_office(request.user, office, form.changed_data)):
        messages.success(request, gettext("%(name)s was saved.") % {"name": office})
        return redirect("offices")
    context = {
        "title": title,
        "intro": gettext("An office, the CLB or another place for meetings and appointments."),
        "form": form,
        "remove_url": school_id and reverse("school_remove", args=[school_id]),
        "offices": rows,
    }
    return render(request, "visits/offices.html", context)


def _day_url(request: Request, assistant: Assistant, row: Appointment) -> str:
    if request.user.assistant_id == assistant.pk:
        return reverse("my_week", query={"date": row.day.isoformat()})
    return reverse("appointment_add", args=[assistant.pk])
