from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Team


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
