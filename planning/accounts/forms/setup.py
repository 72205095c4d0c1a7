from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.forms import BaseUserCreationForm
from django.utils.translation import gettext_lazy as _

from planning.accounts.forms.logins import PlainPasswordHelp
from planning.formats.school_holidays import COMMUNITIES
from planning.models import Institute, Need, User


class FirstAdminForm(PlainPasswordHelp, BaseUserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]


class MapOfferForm(forms.Form):
    gets_map = forms.BooleanField(
        label=_("Get the map of Belgium"),
        help_text=_("For exact addresses and km along the roads. It downloads about 700 MB in the background."),
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not settings.TAARP_MAP_URL:
            del self.fields["gets_map"]


class NeedsOfferForm(forms.Form):
    has_flemish_types = forms.BooleanField(
        label=_("Use the Flemish types as the list of needs"),
        help_text=_("Basisaanbod and types 2, 3, 4, 6, 7 and 9, instead of hearing, autism and language."),
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if Need.objects.exclude(pupil_terms=None, qualification=None).exists():
            del self.fields["has_flemish_types"]


class InstituteChoicesForm(forms.ModelForm):
    """What set-up asks about the institute. Settings asks it too."""

    class Meta:
        model = Institute
        fields = ["community", "fetches_tiles"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        community: Any = self.fields["community"]
        undecided = [] if self.instance.community else [("", _("That in which most of our schools lie"))]
        community.choices = [*undecided, *COMMUNITIES.items()]
        if settings.TAARP_TILE_URL is not None:
            del self.fields["fetches_tiles"]

    def clean_community(self) -> str:
        return str(self.cleaned_data["community"] or self.instance.community)
