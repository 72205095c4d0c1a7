"""The forms and pages of what holds for every year: settings, km rates, teams, diplomas, levels and needs."""

from typing import Any

from django import forms
from django.db.models import Count
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.accounts.forms import InstituteChoicesForm
from planning.models import Diploma, Institute, Level, Need, Rate, Team
from planning.people.forms import SkillsField
from planning.people.institute import (
    remove_qualification,
    remove_rate,
    remove_team,
    save_qualification,
    save_setting,
    save_team,
)
from planning.permissions import Request, for_admins, for_planners
from planning.scenarios.queries import Grid
from planning.web.fields import DayField, SpansField, plausible_field
from planning.web.forms import SectionedForm, VersionMixin
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import confirm, confirm_removal, edit_page, form_page, posted

_GENERAL = ("name", "community", "fetches_tiles", "school_weeks", "budget_eur", "pays_home_legs")
_TIMES = ("day_start", "day_end", "wednesday_end", "lunch_start")
_CLOCK = ("playtimes", "parking_minutes", "bike_km_h", "break_minutes", "break_from", "break_until")
_LAYOUT = "layouts/manage.html"
_QUALIFICATIONS_LAYOUT = "layouts/qualifications.html"
_DIPLOMA_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("its holder may teach")),
    ListColumn(gettext_lazy("hours in a full-time week"), "full_time_hours", is_number=True),
    ListColumn(gettext_lazy("assistants"), "holders", is_number=True),
)
_TERM_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("pupils"), "pupil_count", is_number=True),
)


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


class RateForm(VersionMixin, forms.ModelForm):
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


class TeamForm(VersionMixin, forms.ModelForm):
    class Meta:
        model = Team
        fields = ["name"]

    def clean_name(self) -> str:
        """Names must differ in more than letter case, which a workbook ignores."""
        name: str = self.cleaned_data["name"]
        if name.casefold() in {team.name.casefold() for team in Team.objects.exclude(pk=self.instance.pk)}:
            raise forms.ValidationError(_("There is a team with this name. Choose another."))
        return name


class DiplomaForm(VersionMixin, forms.ModelForm):
    spans = {"name": "half", "full_time_hours": "half"}

    class Meta:
        model = Diploma
        fields = ["name", "full_time_hours"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        held = [pair.skill for pair in self.instance.qualifications.all()] if self.instance.pk else []
        self.fields["skills"] = SkillsField(label=_("its holder may teach"), initial=held)


class _TermForm(VersionMixin, forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["name"] = str(self.instance)

    def clean_name(self) -> str:
        """A built-in name that is saved as it was shown stays built in, and so stays translated."""
        name: str = self.cleaned_data["name"]
        if self.instance.pk and name == str(self.instance):
            return str(self.instance.name)
        if "," in name or ";" in name:
            raise forms.ValidationError(_("Leave out commas and semicolons: spreadsheets use them between values."))
        others = type(self.instance).objects.exclude(pk=self.instance.pk)
        if any(name.casefold() in (other.name.casefold(), str(other).casefold()) for other in others):
            raise forms.ValidationError(_("This name is in the list already."))
        return name


class LevelForm(_TermForm):
    class Meta:
        model = Level
        fields = ["name"]


class NeedForm(_TermForm):
    class Meta:
        model = Need
        fields = ["name"]


# By the word in their address: the form, and the title of a new one.
_QUALIFICATION_FORMS: dict[str, tuple[Any, Any]] = {
    "diplomas": (DiplomaForm, gettext_lazy("New diploma")),
    "levels": (LevelForm, gettext_lazy("New level")),
    "needs": (NeedForm, gettext_lazy("New need")),
}


@for_admins
def institute(request: Request) -> HttpResponse:
    form = InstituteForm(posted(request), instance=Institute.load())
    return form_page(
        request,
        form,
        lambda: save_setting(request.user, form.instance, form.changed_data),
        _("The settings were saved."),
        reverse("institute"),
        template="people/settings.html",
        layout=_LAYOUT,
        title=_("Settings"),
        rates=Rate.objects.all(),
        rate_now=Rate.on(timezone.localdate()),
    )


@for_admins
def rate_edit(request: Request, rate_id: int | None = None) -> HttpResponse:
    rate = Rate() if rate_id is None else get_object_or_404(Rate, pk=rate_id)
    form = RateForm(posted(request), instance=rate)
    return form_page(
        request,
        form,
        lambda: save_setting(request.user, rate, form.changed_data),
        _("The rate was saved."),
        reverse("institute"),
        layout=_LAYOUT,
        title=_("Km rate"),
        intro=_(
            "A rate counts up to its last day, or until a later one starts. "
            "An approved month stays as it is, and the difference is a line in her next claim."
        ),
        remove_url=rate.pk and reverse("rate_remove", args=[rate.pk]),
    )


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
    form = TeamForm(posted(request), instance=team)

    def save() -> None:
        save_team(request.user, team, form.changed_data)

    title = team.name or _("New team")
    return edit_page(request, form, save, reverse("teams"), "team_remove", layout=_LAYOUT, title=title)


@for_admins
def team_remove(request: Request, team_id: int) -> HttpResponse:
    team = get_object_or_404(Team, pk=team_id)
    back, question = reverse("teams"), _("Its assistants and schools stay, without a team.")
    return confirm_removal(request, team, lambda: remove_team(request.user, team), back, question, layout=_LAYOUT)


@for_planners
def qualifications(request: Request) -> HttpResponse:
    return redirect("diplomas")


@for_planners
def diplomas(request: Request) -> HttpResponse:
    rows = Diploma.objects.annotate(holders=Count("assistantterms__assistant", distinct=True))
    listing = list_rows(request, rows.prefetch_related("qualifications"), _DIPLOMA_COLUMNS, ["name"])
    grid = Grid()
    for diploma in listing.page:
        diploma.may_teach = grid.summary(pair.skill for pair in diploma.qualifications.all())
    context = {"layout": _QUALIFICATIONS_LAYOUT, "title": _("Diplomas"), "listing": listing}
    return render(request, "people/diplomas.html", context)


@for_planners
def terms(request: Request, kind: str) -> HttpResponse:
    model, title = (Level, _("Levels")) if kind == "levels" else (Need, _("Needs"))
    pupils = "enrolments__pupil" if model is Level else "pupil_terms__pupil"
    rows = model.objects.annotate(pupil_count=Count(pupils, distinct=True))
    listing = list_rows(request, rows, _TERM_COLUMNS, ["name"])
    context = {
        "layout": _QUALIFICATIONS_LAYOUT,
        "title": title,
        "listing": listing,
        "kind": kind,
        "add": _QUALIFICATION_FORMS[kind][1],
    }
    return render(request, "people/terms.html", context)


@for_planners
def qualification_edit(request: Request, kind: str, row_id: int | None = None) -> HttpResponse:
    row = _qualification(kind, row_id)
    form_class, new_title = _QUALIFICATION_FORMS[kind]
    form = form_class(posted(request), instance=row)

    def save() -> None:
        save_qualification(request.user, row, form.changed_data, form.cleaned_data.get("skills", ()))

    context = {"layout": _QUALIFICATIONS_LAYOUT, "title": str(row) or new_title}
    return edit_page(request, form, save, reverse(kind), "qualification_remove", **context)


@for_planners
def qualification_remove(request: Request, kind: str, row_id: int) -> HttpResponse:
    row, question = _qualification(kind, row_id), _("It goes from every year and what-if. This cannot be undone.")

    def remove() -> None:
        remove_qualification(request.user, row)

    return confirm_removal(request, row, remove, reverse(kind), question, layout=_QUALIFICATIONS_LAYOUT)


def _qualification(kind: str, row_id: int | None) -> Any:
    if kind not in _QUALIFICATION_FORMS:
        raise Http404
    model = _QUALIFICATION_FORMS[kind][0].Meta.model
    return model() if row_id is None else get_object_or_404(model, pk=row_id)
