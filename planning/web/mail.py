"""Sending several mails over one connection, without letting a failure stop the page."""

import logging
from collections.abc import Mapping
from typing import TypeVar

from django.conf import settings
from django.core.mail import EmailMessage, get_connection

logger = logging.getLogger(__name__)

_Key = TypeVar("_Key")
# The mail library's own errors are OSErrors; a malformed address is a ValueError.
_MAIL_ERRORS = (OSError, ValueError)


def send_all(messages: Mapping[_Key, EmailMessage]) -> set[_Key]:
    """Returns the keys of those that went out. Call it outside a transaction."""
    sent: set[_Key] = set()
    if not (settings.TAARP_MAIL_ENABLED and messages):
        return sent
    # An error's kind tells a wrong password from a wrong certificate. Its text may hold an address.
    try:
        with get_connection() as connection:
            for key, message in messages.items():
                try:
                    connection.send_messages([message])
                    sent.add(key)
                except _MAIL_ERRORS as error:
                    logger.warning("a mail was not sent: %s", type(error).__name__)
    except _MAIL_ERRORS as error:
        logger.warning("no mail was sent: %s", type(error).__name__)
    return sent
