from functools import reduce
from operator import add

from django.contrib import messages
from django.db.models import FloatField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.formats.periods import periods
from planning.models import Assistant, AssistantTerms
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.scenarios.forms.assistants import AssistantForm, AssistantTermsForm
from planning.scenarios.queries.people import edited_elsewhere, listed_for
from planning.scenarios.queries.qualifications import Grid
from planning.scenarios.queries.scenarios import assistant_terms_of, scenarios_for
from planning.scenarios.queries.terms import skills_by_terms
from planning.scenarios.services.people import remove_assistant, save_assistant
from planning.scenarios.views.people import accepted_together, confirm_removal, person_page
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import posted

_COLUMNS = (
    ListColumn(gettext_lazy("code"), "assistant__code"),
    ListColumn(gettext_lazy("name"), "assistant__name"),
    ListColumn(gettext_lazy("town"), "assistant__town"),
    ListColumn(gettext_lazy("diploma"), "diploma__name"),
    ListColumn(gettext_lazy("may teach")),
    *(ListColumn(WEEKDAYS_ABBR[day], is_number=True) for day in range(DAYS)),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
)
_SEARCHED = ("assistant__code", "assistant__name", "assistant__town", "diploma__name")


@for_planners
def assistants(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    total_hours = reduce(add, (Cast(KT(f"hours__{day}"), FloatField()) for day in range(DAYS)))
    rows = assistant_terms_of(scenario).prefetch_related(None).annotate(total_hours=total_hours)
    rows = rows.filter(assistant__in=listed_for(request.user, Assistant))
    listing = list_rows(request, rows, _COLUMNS, _SEARCHED, "assistant__team")
    grid, skills = Grid(), skills_by_terms(scenario)
    for terms in listing.page:
        terms.may_teach = grid.summary(skills[terms.pk])
    day_hours = [sum(hours) for hours in zip(*listing.rows.values_list("hours", flat=True), strict=True)]
    context = {
        "layout": "layouts/scenario.html",
        "title": _("Assistants"),
        "scenario": scenario,
        "listing": listing,
        "day_hours": day_hours,
        "week_hours": sum(day_hours),
    }
    return render(request, "scenarios/people/assistants.html", context)


@for_planners
def assistant_edit(request: Request, scenario_id: int, assistant_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    assistant = Assistant() if assistant_id is None else get_object_or_404(Assistant, pk=assistant_id)
    terms = scenario.assistant_terms.filter(assistant=assistant_id).first() or AssistantTerms(scenario=scenario)
    title = assistant.name or _("New assistant")
    form = AssistantForm(
        posted(request), instance=assistant, edited_in=edited_elsewhere(scenario, Assistant).get(assistant.pk)
    )
    terms_form = AssistantTermsForm(posted(request), instance=terms)

    def save(changed: list[str]) -> None:
        save_assistant(request.user, assistant, terms, terms_form.cleaned_data["skills"], changed)

    if not accepted_together(save, form, terms_form):
        return person_page(request, scenario, "assistant", form, terms_form, title=title)
    messages.success(request, _("%(name)s was saved.") % {"name": assistant})
    if terms.diploma and terms.is_over_full_time:
        warning = _("%(name)s has %(hours)s hours, more than the %(full_time)s of a full-time week with this diploma.")
        values = {"name": assistant, "hours": periods(terms.week_hours), "full_time": terms.diploma.full_time_hours}
        messages.warning(request, warning % values)
    return redirect("assistants", scenario.pk)


@for_planners
def assistant_remove(request: Request, scenario_id: int, assistant_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    terms = get_object_or_404(scenario.assistant_terms, assistant=assistant_id)
    name = terms.assistant.name
    return confirm_removal(request, scenario, "assistant", name, lambda: remove_assistant(request.user, terms))
