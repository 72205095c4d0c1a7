"""An assistant asks for other hours or times, and a planner decides."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext

from planning.audit import services as audit
from planning.models import Action, AssistantTerms, ChangeRequest, User
from planning.permissions import Actor, require_planner


@transaction.atomic
def ask_for_change(user: User, terms: AssistantTerms, wished: Mapping[str, Any]) -> bool:
    """It replaces her earlier request. False if she asks for what she has, which takes that one back."""
    if user.assistant_id != terms.assistant_id:
        raise PermissionDenied
    stored = AssistantTerms.objects.select_for_update().get(pk=terms.pk)
    if changes := {name: value for name, value in wished.items() if value != getattr(stored, name)}:
        asked, _is_new = ChangeRequest.objects.update_or_create(terms=stored, defaults={"changes": changes})
        audit.record(user, Action.ADDED, asked, assistant=terms.assistant_id)
    else:
        ChangeRequest.objects.filter(terms=stored).delete()
    return bool(changes)


@transaction.atomic
def decide(actor: Actor, shown: ChangeRequest, is_accepted: bool) -> None:
    require_planner(actor)
    terms = AssistantTerms.objects.select_for_update().get(pk=shown.terms_id)
    if not ChangeRequest.objects.filter(pk=shown.pk, asked_at=shown.asked_at).delete()[0]:
        raise ValidationError(gettext("This answer has changed or was dealt with. Look at it again."), "stale")
    if is_accepted:
        for name, value in shown.changes.items():
            setattr(terms, name, value)
        terms.full_clean()
        terms.save()
    audit.record(actor, Action.CHANGED, terms.assistant, fields=list(shown.changes), verdict=is_accepted)
