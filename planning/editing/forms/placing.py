from django import forms

from solver.plan import Placement


class PlacementsForm(forms.Form):
    revision = forms.IntegerField(min_value=0, max_value=2**31 - 1)
    digest = forms.CharField()
    # PUPIL-ASSISTANT-DAYS for the pupil and for each who shifts, as in "12-3-03 40-5-1".
    placements = forms.RegexField(r"^[0-9.]+-[0-9]+-[0-6]+( [0-9.]+-[0-9]+-[0-6]+)*\Z", max_length=200)

    def clean_placements(self) -> dict[str, Placement]:
        rows = (row.split("-") for row in self.cleaned_data["placements"].split())
        return {pupil: Placement(assistant, tuple(sorted(set(map(int, days))))) for pupil, assistant, days in rows}
