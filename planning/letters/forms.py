from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from planning.web.shown import StoredValuesForm


class ReaderForm(StoredValuesForm):
    language = forms.ChoiceField(
        label=_("language of the letter"), required=False, choices=[("", _("The same as mine")), *settings.LANGUAGES]
    )
    is_told = forms.BooleanField(label=_("They have been told of these visits"), required=False)
