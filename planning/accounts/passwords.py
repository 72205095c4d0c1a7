from django.contrib.auth import password_validation
from django.utils.translation import gettext


class LengthValidator(password_validation.MinimumLengthValidator):
    """Django's own message has no Dutch."""

    def get_error_message(self) -> str:
        return gettext("This password is too short. Use at least %(count)s characters.") % {"count": self.min_length}
