import secrets

from django.db import transaction

from planning.audit import services as audit
from planning.models import Action, FeedRevocation, User
from planning.permissions import Actor, require_admin


@transaction.atomic
def revoke_feed(actor: Actor, user: User) -> None:
    """End the account's calendar link for good. Its page shows a new one."""
    if actor != user:
        require_admin(actor)
    FeedRevocation.objects.update_or_create(user=user, defaults={"salt": secrets.token_hex(16)})
    audit.record(actor, Action.CHANGED, user, fields=["calendar_link"])
