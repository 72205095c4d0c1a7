"""The pages of meetings, and of the times of classes."""

from typing import Any

from django import forms
from django.contrib import messages
from django.forms import ModelForm
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.models import Assistant, Meeting, School, SchoolClass, Team
from planning.people.institute import remove_from_week, save_class, save_meeting
from planning.permissions import Request, for_planners
from planning.scenarios.queries import classes_of, listed_for, scenarios_for
from planning.web.fields import Checkboxes, choose_from, plausible_field
from planning.web.responses import accepted, confirm, posted
from planning.web.week_grid import not_during_field

_LAYOUT = "layouts/scenario.html"


class MeetingForm(forms.ModelForm):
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


class SchoolClassForm(forms.ModelForm):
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
    title, form = meeting.name or _("New meeting"), MeetingForm(posted(request), instance=meeting)
    if accepted(form, lambda: save_meeting(request.user, meeting, form.cleaned_data["assistants"], form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": meeting})
        return redirect("meetings", scenario.pk)
    return _form_page(request, form, title, "meetings", "meeting_remove")


@for_planners
def meeting_remove(request: Request, scenario_id: int, meeting_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    meeting = get_object_or_404(scenario.meetings, pk=meeting_id)
    return _removal(request, meeting, "meetings", _("Past days stay as they are."))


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
    if accepted(form, lambda: save_class(request.user, row, form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": row})
        return redirect("classes", scenario.pk)
    return _form_page(request, form, _("The times of a class"), "classes", "class_remove")


@for_planners
def class_remove(request: Request, scenario_id: int, class_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    row = get_object_or_404(scenario.classes, pk=class_id)
    return _removal(request, row, "classes", _("Only its times go. Its pupils stay in it."))


def _form_page(request: Request, form: ModelForm, title: str, listing: str, removal: str) -> HttpResponse:
    row = form.instance
    context: dict[str, Any] = {"layout": _LAYOUT, "scenario": row.scenario, "title": title, "form": form}
    context["back"] = reverse(listing, args=[row.scenario_id])
    context["remove_url"] = row.pk and reverse(removal, args=[row.scenario_id, row.pk])
    return render(request, "form.html", context)


def _removal(request: Request, row: Meeting | SchoolClass, listing: str, question: str) -> HttpResponse:
    back = reverse(listing, args=[row.scenario_id])
    return confirm(
        request,
        lambda: remove_from_week(request.user, row),
        _("%(name)s was removed.") % {"name": row},
        back,
        title=_("Remove %(name)s?") % {"name": row},
        question=question,
        back=back,
        layout=_LAYOUT,
        scenario=row.scenario,
    )
