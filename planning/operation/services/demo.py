"""An institute to try the product on. Everyone in it is invented; only the towns are real."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.models import Institute, Mail, Role, Scenario, User
from planning.operation.services.demo_answers import add_answers
from planning.operation.services.demo_cast import add_waiting_list
from planning.operation.services.demo_scenarios import add_scenarios
from planning.operation.services.demo_year import add_year

_ACCOUNTS = {"admin": Role.ADMIN, "planner": Role.PLANNER, "assistant": Role.ASSISTANT}


@transaction.atomic
def add_demo(password: str, size: int = 1) -> None:
    """Add `size` institutes as one scenario. If the demo is there already, only its password changes."""
    institute = Institute.load()
    if not institute.is_demo:
        if User.objects.exists():
            message = _("This installation has real accounts. Give the demo a data folder of its own.")
            raise ValidationError(message, "not_a_demo")
        institute.name, institute.is_demo, institute.budget_eur = "Invented Institute", True, 100_000 * size
        institute.community, institute.fetches_tiles = "Flemish", True
        institute.save()
        assistant_id = add_scenarios(size)
        add_year(assistant_id)
        add_answers()
        add_waiting_list(Scenario.objects.exclude(starts_on=None).latest("starts_on"))
        # Invented people get no mail, also where a mail server is set.
        Mail.objects.all().delete()
        for username, role in _ACCOUNTS.items():
            User.objects.create_user(username, role=role, assistant_id=assistant_id if role == Role.ASSISTANT else None)
    for user in User.objects.filter(username__in=_ACCOUNTS):
        user.set_password(password)
        user.save()
