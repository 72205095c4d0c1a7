from django.contrib.auth.forms import BaseUserCreationForm

from planning.models import User


class FirstAdminForm(BaseUserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]
