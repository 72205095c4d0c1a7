"""The pages of the institute's settings, km rates and teams."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.accounts.forms import InstituteChoicesForm
from planning.models import Institute, Rate, Team
from planning.people.institute import remove_rate, remove_team, save_setting, save_team
from planning.permissions import Request, for_admins
from planning.web.fields import DayField, plausible_field
from planning.web.responses import accepted, confirm, posted
from planning.web.sections import SectionedForm
from planning.web.week_grid import SpansField

_GENERAL = ("name", "community", "fetches_tiles", "school_weeks", "budget_eur", "pays_home_legs")
_TIMES = ("day_start", "day_end", "wednesday_end", "lunch_start")
_CLOCK = ("playtimes", "parking_minutes", "bike_km_h", "break_minutes", "break_from", "break_until")
_LAYOUT = "layouts/manage.html"


class InstituteForm(InstituteChoicesForm, SectionedForm):
    spans = {"school_weeks": "half", "budget_eur": "half"} | dict.fromkeys(
        (*_TIMES, "lunch_minutes", "period_minutes", *_CLOCK), "third"
    )

    playtimes = SpansField(label=gettext_lazy("playtime"), help_text=gettext_lazy("Such as 10:10-10:25."))

    class Meta:
        model = Institute
        fields = [*_GENERAL, *_TIMES, "lunch_minutes", "period_minutes", *_CLOCK]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fold(_("Breaks and travel"), _CLOCK)


class RateForm(forms.ModelForm):
    spans = {"starts_on": "half", "ends_on": "half", "eur_per_km": "half", "bike_eur_per_km": "half"}

    starts_on = DayField(label=gettext_lazy("from"), years_back=15)
    ends_on = DayField(
        label=gettext_lazy("last day"),
        years_back=15,
        required=False,
        help_text=gettext_lazy("Empty: the next 30 June."),
    )

    class Meta:
        model = Rate
        fields = ["starts_on", "ends_on", "eur_per_km", "bike_eur_per_km"]
        formfield_callback = plausible_field


class TeamForm(forms.ModelForm):
    class Meta:
        model = Team
        fields = ["name"]

    def clean_name(self) -> str:
        """A workbook names a team in any letter case."""
        name: str = self.cleaned_data["name"]
        if name.casefold() in {team.name.casefold() for team in Team.objects.exclude(pk=self.instance.pk)}:
            raise forms.ValidationError(_("There is a team with this name. Choose another."))
        return name


@for_admins
def institute(request: Request) -> HttpResponse:
    form = InstituteForm(posted(request), instance=Institute.load())
    if accepted(form, lambda: save_setting(request.user, form.instance, form.changed_data)):
        messages.success(request, _("The settings were saved."))
        return redirect("institute")
    context = {
        "layout": _LAYOUT,
        "title": _("Settings"),
        "form": form,
        "rates": Rate.objects.all(),
        "rate_now": Rate.on(timezone.localdate()),
    }
    return render(request, "people/settings.html", context)


@for_admins
def rate_edit(request: Request, rate_id: int | None = None) -> HttpResponse:
    rate = Rate() if rate_id is None else get_object_or_404(Rate, pk=rate_id)
    form = RateForm(posted(request), instance=rate)
    if accepted(form, lambda: save_setting(request.user, rate, form.changed_data)):
        messages.success(request, _("The rate was saved."))
        return redirect("institute")
    context = {
        "layout": _LAYOUT,
        "title": _("Km rate"),
        "intro": _(
            "A rate counts up to its last day, or until a later one starts. "
            "An approved month stays as it is, and the difference is a line in her next claim."
        ),
        "form": form,
        "back": reverse("institute"),
        "remove_url": rate.pk and reverse("rate_remove", args=[rate.pk]),
    }
    return render(request, "form.html", context)


@for_admins
def rate_remove(request: Request, rate_id: int) -> HttpResponse:
    rate = get_object_or_404(Rate, pk=rate_id)
    return confirm(
        request,
        lambda: remove_rate(request.user, rate),
        _("The rate was removed."),
        reverse("institute"),
        title=_("Remove this rate?"),
        question=_(
            "A month without a rate cannot be submitted. If another rate covers its dates, approved months follow that."
        ),
        back=reverse("institute"),
        layout=_LAYOUT,
    )


@for_admins
@require_safe
def teams(request: Request) -> HttpResponse:
    rows = Team.objects.annotate(staff=Count("assistants", distinct=True), places=Count("schools", distinct=True))
    return render(request, "people/teams.html", {"title": _("Teams"), "teams": rows.order_by("name")})


@for_admins
def team_edit(request: Request, team_id: int | None = None) -> HttpResponse:
    team = Team() if team_id is None else get_object_or_404(Team, pk=team_id)
    title, form = team.name or _("New team"), TeamForm(posted(request), instance=team)
    if accepted(form, lambda: save_team(request.user, team, form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": team})
        return redirect("teams")
    links = {"back": reverse("teams"), "remove_url": team.pk and reverse("team_remove", args=[team.pk])}
    return render(request, "form.html", {"layout": _LAYOUT, "title": title, "form": form, **links})


@for_admins
def team_remove(request: Request, team_id: int) -> HttpResponse:
    team = get_object_or_404(Team, pk=team_id)
    return confirm(
        request,
        lambda: remove_team(request.user, team),
        _("%(name)s was removed.") % {"name": team},
        reverse("teams"),
        title=_("Remove %(name)s?") % {"name": team},
        question=_("Its assistants and schools stay, without a team."),
        back=reverse("teams"),
        layout=_LAYOUT,
    )
