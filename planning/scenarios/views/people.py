"""What the pages of assistants and pupils share: each is one person, with terms in one scenario."""

from collections.abc import Callable
from typing import Any

from django.forms import ModelForm
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from planning.models import Scenario
from planning.permissions import Request
from planning.scenarios.forms.people import ListedForm
from planning.scenarios.queries.people import listed_for
from planning.web.responses import accepted, confirm


def accepted_together(save: Callable[[list[str]], None], first: ModelForm, *more: ModelForm) -> bool:
    """`save` gets the names of the changed fields."""
    return accepted(first, lambda: save([name for form in (first, *more) for name in form.changed_data]), *more)


def person_page(
    request: Request, scenario: Scenario, kind: str, person_form: ListedForm, terms_form: ModelForm, **context: Any
) -> HttpResponse:
    """`kind` is "assistant" or "pupil", as in the names of their routes."""
    person, terms = person_form.instance, terms_form.instance
    elsewhere = listed_for(request.user, type(person)).exclude(terms__scenario=scenario)
    if (chosen := request.GET.get("stored", "")) and chosen in map(str, elsewhere.values_list("pk", flat=True)):
        return redirect(f"{kind}_edit", scenario.pk, chosen)
    usual = {
        "layout": "layouts/scenario.html",
        "scenario": scenario,
        "form": person_form,
        "terms_form": terms_form,
        "stored": () if person.pk else elsewhere.order_by("name"),
        "shared_url": person_form.edited_in and reverse(f"{kind}_edit", args=[person_form.edited_in.pk, person.pk]),
        "back": reverse(f"{kind}s", args=[scenario.pk]),
        "remove_url": terms.pk and reverse(f"{kind}_remove", args=[scenario.pk, person.pk]),
    }
    return render(request, "scenarios/people/form.html", usual | context)


def confirm_removal(
    request: Request, scenario: Scenario, kind: str, name: str, remove: Callable[[], None]
) -> HttpResponse:
    people_url = reverse(f"{kind}s", args=[scenario.pk])
    return confirm(
        request,
        remove,
        _("%(name)s was removed from this scenario.") % {"name": name},
        people_url,
        title=_("Remove %(name)s?") % {"name": name},
        question=_("This is for this scenario only. Other scenarios and stored plans stay as they are."),
        back=people_url,
        layout="layouts/scenario.html",
        scenario=scenario,
    )
