from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.models import Scenario
from planning.permissions import Request, for_planners
from planning.scenarios.queries.scenarios import scenarios_for
from planning.studies.forms.copies import CopyForm, ManyPupilsForm
from planning.studies.queries.copies import kinds_of_week, preview_change
from planning.studies.services import copies
from planning.web.responses import accepted, posted
from planning.web.shown import preview_holds


@for_planners
def copy_scenario(request: Request, scenario_id: int, is_next_year: bool = False) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = CopyForm(scenario, posted(request), is_next_year=is_next_year)
    made: list[Scenario] = []

    def save() -> None:
        made.append(copies.copy_scenario(request.user, scenario, **form.cleaned_data, is_next_year=is_next_year))

    if accepted(form, save):
        messages.success(request, _("This is the copy. What you change here leaves the original's terms as they are."))
        return redirect("scenario" if is_next_year else "change_pupils", made[0].pk)
    if is_next_year:
        title = _("Start next school year")
        intro = _(
            "The new year starts with this year's assistants, and the pupils who stay, each at his school by then. "
            "Changes of assistant count from this year's timetable."
        )
    else:
        title = _("What if?")
        intro = _("Try other terms on a copy: another day gap here, and other visits or hours on the next page.")
    context = {"layout": "layouts/scenario.html", "scenario": scenario, "form": form, "title": title, "intro": intro}
    back = reverse("questions", args=[scenario.pk])
    return render(request, "form.html", context | {"button": _("Make the copy"), "back": back})


@for_planners
def change_pupils(request: Request, scenario_id: int) -> HttpResponse:
    """The first POST shows what would change; only the second, which has `confirmed`, changes it."""
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = ManyPupilsForm(scenario, posted(request))
    preview = preview_change(scenario, form.chosen, form.changes) if form.is_valid() else None
    chosen = scenario.pupil_terms.filter(**form.chosen).select_related("pupil") if preview else ()
    lines = [f"{terms.pupil} ({terms.pupil.code}), {terms.visits} × {terms.hours}" for terms in chosen]
    if preview and "back" not in request.POST and preview_holds(request, lines) and "confirmed" in request.POST:
        count = copies.change_pupils(request.user, scenario, form.chosen, form.changes)
        done = ngettext("%(count)s pupil was changed.", "%(count)s pupils were changed.", count)
        messages.success(request, done % {"count": count})
        return redirect("change_pupils", scenario.pk)
    context = {"scenario": scenario, "form": form, "kinds": kinds_of_week(scenario)}
    return render(
        request, "studies/copies/pupils.html", context | {"preview": None if "back" in request.POST else preview}
    )
