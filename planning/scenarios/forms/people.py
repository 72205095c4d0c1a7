"""What the forms of assistants, pupils and schools share. Each takes its fields from its model."""

from itertools import count
from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Scenario, Team
from planning.web.ranges import plausible_field
from planning.web.sections import SectionedForm


class ListedForm(SectionedForm):
    code_prefix: ClassVar[str]
    field_order = ["name", "code", "email", "phone"]
    spans = dict.fromkeys(field_order, "half")

    def __init__(self, *args: Any, edited_in: Scenario | None = None, **kwargs: Any) -> None:
        """With `edited_in`, the form only shows its values, and that scenario is where they can be changed."""
        super().__init__(*args, **kwargs)
        self.edited_in = edited_in
        for field in self.fields.values():
            field.disabled = edited_in is not None
        self.fields["code"].help_text = _("Links this row to your spreadsheets.")
        if self.instance.pk is None:
            self.fields["code"].required = False
            self.fields["code"].help_text = _("Links this row to your spreadsheets. Left empty, one is made up.")

    def clean_code(self) -> str:
        others = type(self.instance).objects.exclude(pk=self.instance.pk)
        taken = {code.casefold() for code in others.values_list("code", flat=True)}
        code: str = self.cleaned_data["code"]
        if code.casefold() in taken:
            raise forms.ValidationError(_("This code is in use, perhaps in another scenario. Choose another."))
        made_up = (f"{self.code_prefix}{number:03}" for number in count(len(taken) + 1))
        return code or next(free for free in made_up if free.casefold() not in taken)


class PlaceForm(ListedForm):
    spans = ListedForm.spans | {"street": "half", "postcode": "fifth", "town": "third", "lat": "half", "lon": "half"}

    class Meta:
        exclude = ["position_source", "precision", "is_position_stale"]
        formfield_callback = plausible_field
        localized_fields = ["lat", "lon"]
        help_texts = {"lat": _("Optional: without coordinates, the postcode gives an approximate position.")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not Team.objects.exists() or (self.is_bound and "team" not in self.data):
            del self.fields["team"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        if self.has_error("lat") or self.has_error("lon"):
            return self.cleaned_data
        missing = [name for name in ("lat", "lon") if self.cleaned_data[name] is None]
        if len(missing) == 1:
            self.add_error(missing[0], _("Give both a latitude and a longitude, or neither."))
        elif missing and self.cleaned_data.get("postcode") == "":
            self.add_error("postcode", _("Give a postcode, or latitude and longitude."))
        return self.cleaned_data
