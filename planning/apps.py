from django.apps import AppConfig
from django.db.models import Field
from django.utils.translation import gettext_lazy as _


class PlanningConfig(AppConfig):
    name = "planning"

    def ready(self) -> None:
        # Django builds its sentence from the names of the table and the field, which no language survives.
        Field.default_error_messages["unique"] = _("This is in use already. Choose another, or edit the existing one.")
