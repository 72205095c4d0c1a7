from typing import Any

from django.db.models import Model

from planning.models import Action, AuditEntry
from planning.permissions import Actor


def record(actor: Actor, action: Action, subject: Model, **details: Any) -> None:
    """Call it inside the change's transaction. `details` takes ids, counts and field names only."""
    AuditEntry.objects.create(
        user=actor, action=action, subject_type=subject._meta.model_name or "", subject_id=subject.pk, details=details
    )
