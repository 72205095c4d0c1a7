from django.contrib import messages
from django.db.models import Exists, F, OuterRef, Sum
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.models import Pupil, PupilTerms, School
from planning.permissions import Request, for_planners
from planning.scenarios.forms.pupils import PupilForm, PupilTermsForm
from planning.scenarios.queries.scenarios import pupil_terms_of, scenarios_for
from planning.scenarios.services.people import remove_pupil, save_pupil
from planning.scenarios.views.people import accepted_together, confirm_removal, person_page
from planning.web.listing import Column, list_rows
from planning.web.responses import posted

_COLUMNS = (
    Column(gettext_lazy("code"), "pupil__code"),
    Column(gettext_lazy("name"), "pupil__name"),
    Column(gettext_lazy("school"), "school__name"),
    Column(gettext_lazy("level"), "level_id"),
    Column(gettext_lazy("need"), "need_id"),
    Column(gettext_lazy("visits a week"), "visits", is_number=True),
    Column(gettext_lazy("hours a visit"), "hours", is_number=True),
    Column(gettext_lazy("hours a week"), "total_hours", is_number=True),
    Column(gettext_lazy("rules")),
)
_SEARCHED = ("pupil__code", "pupil__name", "school__name", "school__town", "level__name", "need__name")


@for_planners
def pupils(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms=OuterRef("pk"))
    rows = pupil_terms_of(scenario).annotate(total_hours=F("visits") * F("hours"), has_bars=Exists(bars))
    listing = list_rows(request, rows, _COLUMNS, _SEARCHED)
    context = {
        "layout": "layouts/scenario.html",
        "title": _("Pupils"),
        "scenario": scenario,
        "listing": listing,
        "totals": listing.rows.aggregate(all_visits=Sum("visits"), all_hours=Sum("total_hours")),
    }
    return render(request, "scenarios/people/pupils.html", context)


@for_planners
def pupil_edit(request: Request, scenario_id: int, pupil_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    pupil = Pupil() if pupil_id is None else get_object_or_404(Pupil, pk=pupil_id)
    terms = scenario.pupil_terms.filter(pupil=pupil_id).first() or PupilTerms(scenario=scenario)
    title, is_joining = pupil.name or _("New pupil"), terms.pk is None
    form = PupilForm(posted(request), instance=pupil)
    terms_form = PupilTermsForm(posted(request), instance=terms)

    def save(changed: list[str]) -> None:
        save_pupil(request.user, pupil, terms, terms_form.cleaned_data["barred_assistants"], changed)

    if not accepted_together(form, terms_form, save):
        return person_page(
            request, scenario, "pupil", form, terms_form, title=title, needs_school=not School.objects.exists()
        )
    messages.success(request, _("%(name)s was saved.") % {"name": pupil})
    if is_joining and scenario.plans.filter(is_listed=True).exists():
        return redirect("place_new_pupil", scenario.pk, pupil.pk)
    return redirect("pupils", scenario.pk)


@for_planners
def pupil_remove(request: Request, scenario_id: int, pupil_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    terms = get_object_or_404(scenario.pupil_terms, pupil=pupil_id)
    return confirm_removal(request, scenario, "pupil", terms.pupil.name, lambda: remove_pupil(request.user, terms))
