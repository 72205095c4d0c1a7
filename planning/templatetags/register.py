"""The register and claims, on the pages of topics below them."""

from typing import Any

from django import template

from planning.agenda.queries.agenda import Agenda
from planning.models import Claim, ClaimState
from planning.register.queries.days import days_to_confirm, digest_of, is_open_to_register
from planning.register.tables import hours_text

register = template.Library()

register.filter("is_open_to_register", is_open_to_register)
register.filter("digest", digest_of)
register.filter("hours", hours_text)


@register.inclusion_tag("register/reminders.html")
def reminders(assistant_id: int, agenda: Agenda | None = None) -> dict[str, Any]:
    return {
        "assistant_id": assistant_id,
        "days": days_to_confirm(assistant_id, agenda),
        "sent_back": Claim.objects.filter(assistant=assistant_id, state=ClaimState.SENT_BACK),
    }
