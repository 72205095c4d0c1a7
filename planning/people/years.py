"""School years and what-ifs: saving and removing them, their form and their pages."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning import audit
from planning.audit import remove_row, save_row, take_turn
from planning.models import Action, Institute, Scenario, Team
from planning.people.services import drop_unused_people
from planning.permissions import Actor, Request, for_planners, require_planner
from planning.scenarios.queries import scenarios_for, with_counts
from planning.scenarios.snapshots import drop_unused_snapshots
from planning.scenarios.years import (
    add_breaks,
    check_year_dates,
    lock_scenario,
    passed_holidays,
    renew_revision,
)
from planning.visits.facts import Past
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile
from planning.web.fields import plausible_field
from planning.web.forms import VersionMixin
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm_removal, posted

_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("assistants"), "assistant_count", is_number=True),
    ListColumn(gettext_lazy("pupils"), "pupil_count", is_number=True),
    ListColumn(gettext_lazy("day gap"), "min_day_gap", is_number=True),
    ListColumn(gettext_lazy("plans"), "plan_count", is_number=True),
    ListColumn(gettext_lazy("made on"), "created_at"),
)


@transaction.atomic
def save_scenario(actor: Actor, scenario: Scenario, changed: Sequence[str] = (), agreed_end: str = "") -> None:
    """The dates that a new last day adds or drops get or lose their visits, even if they have passed."""
    require_planner(actor)
    lock_timetable()
    old_end = Scenario.objects.filter(pk=scenario.pk).values_list("ends_on", flat=True).first()
    if scenario.pk:
        lock_scenario(scenario.pk)
        check_year_dates(scenario, agreed_end)
    save_row(actor, scenario, changed)
    renew_revision(scenario)
    if scenario.starts_on and old_end and scenario.ends_on and old_end != scenario.ends_on:
        early, late = sorted((old_end, scenario.ends_on))
        tell_assistants(actor, reconcile(early + date.resolution, late, past=Past.FOLLOWS_SLOTS))


@transaction.atomic
def remove_scenario(actor: Actor, scenario: Scenario) -> None:
    """Remove the scenario with its plans and runs, and the people whom nothing else names."""
    require_planner(actor)
    lock_timetable()
    lock_scenario(scenario.pk)
    if scenario.slots.exists():
        raise ValidationError(
            _("This school year has a timetable, on which hours and km rest, so it is kept."), "in_use"
        )
    assistant_ids = list(scenario.assistant_terms.values_list("assistant_id", flat=True))
    pupil_ids = list(scenario.pupil_terms.values_list("pupil_id", flat=True))
    remove_row(actor, scenario)
    drop_unused_snapshots()
    drop_unused_people(assistant_ids, pupil_ids)


@transaction.atomic
def settle_passed_holidays(actor: Actor, first_days: Collection[str]) -> int:
    """Add the passed holidays that begin on these ISO dates, and say how many. The others were school days."""
    require_planner(actor)
    lock_timetable()
    take_turn("filling in holidays")
    institute = Institute.load()
    chosen = [entry for entry in passed_holidays(institute) if entry.first_day.isoformat() in first_days]
    add_breaks(actor, institute.community, chosen)
    for entry in chosen:
        reconcile(entry.first_day, entry.last_day, past=Past.FOLLOWS_SLOTS)
    if Institute.objects.exclude(unfilled_until=None).update(unfilled_until=None):
        audit.record(actor, Action.CHANGED, institute, fields=["unfilled_until"])
    return len(chosen)


class ScenarioForm(VersionMixin, forms.ModelForm):
    has_clock = forms.TypedChoiceField(
        label=gettext_lazy("way of planning"),
        choices=[(True, gettext_lazy("With a clock")), (False, gettext_lazy("By hours alone, as in the paper"))],
        coerce=lambda value: value == "True",
        help_text=gettext_lazy("With a clock, plans keep to the bells, the drives, lunch and meetings."),
    )

    class Meta:
        model = Scenario
        fields = ["name", "has_clock", "min_day_gap", "starts_on", "ends_on", "crosses_teams"]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.starts_on:
            del self.fields["starts_on"]
        if not Team.objects.exists():
            del self.fields["crosses_teams"]


@for_planners
def scenarios(request: Request) -> HttpResponse:
    listing = list_rows(request, with_counts(scenarios_for(request.user)), _COLUMNS, ["name"])
    return render(request, "people/years.html", {"title": _("Years and what-ifs"), "listing": listing})


@for_planners
def scenario_edit(request: Request, scenario_id: int | None = None) -> HttpResponse:
    scenario = Scenario(has_clock=True)
    if scenario_id is not None:
        scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = ScenarioForm(posted(request), instance=scenario)
    agreed_end = request.POST.get("agreed_end", "")
    if accepted(form, lambda: save_scenario(request.user, scenario, form.changed_data, agreed_end)):
        return redirect(scenario)
    if scenario_id is None:
        context: dict[str, Any] = {"title": _("New school year"), "back": reverse("scenarios")}
    else:
        context = {
            "layout": "layouts/scenario.html",
            "scenario": Scenario.objects.get(pk=scenario.pk),
            "title": _("Name and rules"),
            "back": scenario.get_absolute_url(),
            "remove_url": reverse("scenario_remove", args=[scenario.pk]),
        }
    asked_end = scenario.ends_on if form.has_error("ends_on", "not_agreed") else None
    return render(request, "people/year.html", {"form": form, "asked_end": asked_end, **context})


@for_planners
def scenario_remove(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return confirm_removal(
        request,
        scenario,
        lambda: remove_scenario(request.user, scenario),
        reverse("scenarios"),
        _("Its plans go with it, and so do the people who are in no other year or what-if. This cannot be undone."),
        shown=scenario.plans.filter(is_listed=True).only("name", "kind", "scenario"),
        back=scenario.get_absolute_url(),
    )
