"""Weekly meetings and the blocked times of classes: saving them, their forms and their pages."""

from collections.abc import Collection, Sequence
from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.audit import remove_row, save_row
from planning.models import Assistant, Meeting, School, SchoolClass, Team
from planning.permissions import Actor, Request, for_planners, require_planner
from planning.scenarios.limits import require_own
from planning.scenarios.queries import classes_of, listed_for, scenarios_for
from planning.scenarios.years import renew_revision
from planning.visits.following import attendee_ids, follow_data
from planning.visits.reconcile import lock_timetable
from planning.web.fields import Checkboxes, choose_from, not_during_field, plausible_field
from planning.web.forms import VersionMixin
from planning.web.responses import confirm_removal, edit_page, posted

_LAYOUT = "layouts/scenario.html"


@transaction.atomic
def save_meeting(
    actor: Actor, meeting: Meeting, assistants: Collection[Assistant], changed: Sequence[str] = ()
) -> None:
    require_planner(actor)
    require_own(actor, Assistant, *(assistant.pk for assistant in assistants))
    if meeting.is_for_all or meeting.team_id:
        require_own(actor, Team, None if meeting.is_for_all else meeting.team_id)
    lock_timetable()
    before = attendee_ids([meeting])
    save_row(actor, meeting, changed)
    meeting.assistants.set(assistants)
    follow_data(actor, meeting.scenario, assistants=before | attendee_ids([meeting]))


@transaction.atomic
def save_class(actor: Actor, school_class: SchoolClass, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    require_own(actor, School, school_class.school_id)
    save_row(actor, school_class, changed)
    renew_revision(school_class.scenario)


@transaction.atomic
def remove_from_week(actor: Actor, row: Meeting | SchoolClass) -> None:
    require_planner(actor)
    lock_timetable()
    attendees = attendee_ids([row] if isinstance(row, Meeting) else [])
    remove_row(actor, row)
    follow_data(actor, row.scenario, assistants=attendees)


class MeetingForm(VersionMixin, forms.ModelForm):
    spans = dict.fromkeys(("day", "start", "end"), "third")

    class Meta:
        model = Meeting
        fields = ["name", "day", "start", "end", "school", "is_for_all", "team", "assistants", "hours"]
        formfield_callback = plausible_field
        widgets = {"assistants": Checkboxes()}
        help_texts = {
            "school": gettext_lazy("Add an office first, under Other places."),
            "is_for_all": gettext_lazy("Those who have hours on that day."),
            "team": gettext_lazy("Those who have hours on that day."),
            "assistants": gettext_lazy("They come, even on a day off."),
            "hours": gettext_lazy("Optional. They come off the hours of those who have so many hours a week."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choose_from(self.fields["school"], School.objects.order_by("name"))
        staff = Assistant.objects.filter(terms__scenario=self.instance.scenario).order_by("name")
        choose_from(self.fields["assistants"], staff)
        if not Team.objects.exists():
            del self.fields["team"]
        if not (self.instance.hours or self.instance.scenario.assistant_terms.exclude(max_week_hours=None).exists()):
            del self.fields["hours"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        if not any(self.cleaned_data.get(name) for name in ("is_for_all", "team", "assistants")):
            self.add_error("assistants", _("Choose who comes."))
        return self.cleaned_data


class SchoolClassForm(VersionMixin, forms.ModelForm):
    spans = {"school": "half", "name": "half"}

    not_during = not_during_field(gettext_lazy("Such as gym or swimming. It holds for every pupil of this class."))

    class Meta:
        model = SchoolClass
        fields = ["school", "name", "not_during"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choose_from(self.fields["school"], School.objects.filter(is_office=False).order_by("name"))

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        others = self.instance.scenario.classes.filter(school=values.get("school")).exclude(pk=self.instance.pk)
        if values.get("name", "").casefold() in {other.name.casefold() for other in others}:
            self.add_error("name", _("This class already has times. Change them in the list of classes."))
        return values


@for_planners
@require_safe
def meetings(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    rows = scenario.meetings.select_related("school", "team").prefetch_related("assistants")
    return render(request, "people/meetings.html", {"title": _("Meetings"), "scenario": scenario, "meetings": rows})


@for_planners
def meeting_edit(request: Request, scenario_id: int, meeting_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    meeting = Meeting(scenario=scenario) if meeting_id is None else get_object_or_404(scenario.meetings, pk=meeting_id)
    form = MeetingForm(posted(request), instance=meeting)

    def save() -> None:
        save_meeting(request.user, meeting, form.cleaned_data["assistants"], form.changed_data)

    back, title = reverse("meetings", args=[scenario.pk]), meeting.name or _("New meeting")
    return edit_page(request, form, save, back, "meeting_remove", layout=_LAYOUT, scenario=scenario, title=title)


@for_planners
def meeting_remove(request: Request, scenario_id: int, meeting_id: int) -> HttpResponse:
    meeting = get_object_or_404(Meeting, scenario=scenario_id, pk=meeting_id)
    return _removal_page(request, meeting, "meetings", _("Past days stay as they are."))


@for_planners
@require_safe
def classes(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    schools = set(listed_for(request.user, School).values_list("pk", flat=True))
    rows = [row for row in classes_of(scenario) if row.school_class.school_id in schools]
    context = {"title": _("Classes"), "scenario": scenario, "classes": rows}
    return render(request, "people/classes.html", context)


@for_planners
def class_edit(request: Request, scenario_id: int, class_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    row = SchoolClass(scenario=scenario) if class_id is None else get_object_or_404(scenario.classes, pk=class_id)
    initial = {} if row.pk else {name: request.GET.get(name) for name in ("school", "name")}
    form = SchoolClassForm(posted(request), instance=row, initial=initial)

    def save() -> None:
        save_class(request.user, row, form.changed_data)

    back, title = reverse("classes", args=[scenario.pk]), _("The times of a class")
    return edit_page(request, form, save, back, "class_remove", layout=_LAYOUT, scenario=scenario, title=title)


@for_planners
def class_remove(request: Request, scenario_id: int, class_id: int) -> HttpResponse:
    row = get_object_or_404(SchoolClass, scenario=scenario_id, pk=class_id)
    return _removal_page(request, row, "classes", _("Only its times go. Its pupils stay in it."))


def _removal_page(request: Request, row: Meeting | SchoolClass, listing: str, question: str) -> HttpResponse:
    back, context = reverse(listing, args=[row.scenario_id]), {"layout": _LAYOUT, "scenario": row.scenario}
    return confirm_removal(request, row, lambda: remove_from_week(request.user, row), back, question, **context)
