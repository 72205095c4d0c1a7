"""Telling assistants of a new version by mail. A message holds a date and a link, and no pupil's name."""

import logging
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.models import Assistant, Notice, Publication
from planning.permissions import Actor, require_planner
from planning.scenarios.queries.people import listed_for

logger = logging.getLogger(__name__)

# The mail library's own errors are OSErrors; a malformed address is a ValueError.
_MAIL_ERRORS = (OSError, ValueError)
# After this long, whoever was sending a mail has died.
_LONGEST_SENDING = timedelta(minutes=1)


class Delivery(NamedTuple):
    sent: int
    failed: int
    without_address: int


def notices_of(publication: Publication) -> QuerySet[Notice]:
    """Without those that still wait for an assistant whose account has been disabled since."""
    notices = publication.notices.exclude(sent_at=None, assistant__user__is_active=False)
    return notices.select_related("assistant__user").order_by("assistant__code")


def address_of(assistant: Assistant) -> str:
    return assistant.email or (assistant.user.email if hasattr(assistant, "user") else "")


def send_notices(actor: Actor, publication: Publication) -> Delivery:
    """Send those that have not gone out. Call it outside a transaction; what fails waits for the next call."""
    require_planner(actor)
    waiting = list(notices_of(publication).filter(sent_at=None, assistant__in=listed_for(actor, Assistant)))
    reachable = [notice for notice in waiting if address_of(notice.assistant)]
    link = settings.TAARP_PUBLIC_URL + reverse("my_week")
    sent = 0
    try:
        with get_connection() as connection:
            for notice in reachable:
                sent += _send(notice, link, connection)
    except _MAIL_ERRORS as error:
        logger.warning("no mail server for version %s: %s", publication.version, type(error).__name__)
    return Delivery(sent, len(reachable) - sent, len(waiting) - len(reachable))


def _send(notice: Notice, link: str, connection: BaseEmailBackend) -> bool:
    """It counts as sent only afterwards, so a crash may repeat a mail but never loses one."""
    row, now = Notice.objects.filter(pk=notice.pk), timezone.now()
    if not row.filter(sent_at=None).exclude(sending_since__gt=now - _LONGEST_SENDING).update(sending_since=now):
        return row.exclude(sent_at=None).exists()  # another request has it in hand
    try:
        connection.send_messages([_message(notice, link)])
    except _MAIL_ERRORS as error:
        row.update(sending_since=None)
        # The error's text may hold the address.
        logger.warning("notice %s was not sent: %s", notice.pk, type(error).__name__)
        return False
    row.update(sent_at=timezone.now(), sending_since=None)
    return True


def _message(notice: Notice, link: str) -> EmailMessage:
    """In the language that the assistant chose, else in the planner's."""
    assistant = notice.assistant
    chosen = assistant.user.language if hasattr(assistant, "user") else ""
    with translation.override(chosen or translation.get_language()):
        values = {"name": assistant.name, "date": date_format(notice.publication.starts_on)}
        lines = [
            gettext("Hello %(name)s,") % values,
            gettext("You have a new roster from %(date)s. Log in to see your week and what has changed:") % values,
            link,
        ]
        return EmailMessage(
            gettext("Your roster from %(date)s") % values, "\n\n".join(lines), to=[address_of(assistant)]
        )
