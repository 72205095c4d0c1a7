from django.contrib.auth.forms import BaseUserCreationForm

from planning.accounts.forms.logins import PlainPasswordHelp
from planning.models import User


class FirstAdminForm(PlainPasswordHelp, BaseUserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]
