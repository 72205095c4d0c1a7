from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Diploma, Level, Need, skill_of
from planning.scenarios.queries.qualifications import Grid


class _SkillGrid(forms.CheckboxSelectMultiple):
    template_name = "forms/skill_grid.html"


class SkillsField(forms.MultipleChoiceField):
    """A box for each level and need. Cleans to the solver's labels."""

    def __init__(self, **kwargs: Any) -> None:
        grid = Grid()
        choices = [
            (str(level), [(skill_of(level.pk, need.pk), str(need)) for need in grid.needs]) for level in grid.levels
        ]
        super().__init__(choices=choices, required=False, widget=_SkillGrid(), **kwargs)


class DiplomaForm(forms.ModelForm):
    spans = {"name": "half", "full_time_hours": "half"}

    class Meta:
        model = Diploma
        fields = ["name", "full_time_hours"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        held = [pair.skill for pair in self.instance.qualifications.all()] if self.instance.pk else []
        self.fields["skills"] = SkillsField(label=_("its holder may teach"), initial=held)


class _TermForm(forms.ModelForm):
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
