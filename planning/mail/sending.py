"""Sending what is due in the outbox. Any number of workers and commands may do so at once.

A mail counts as sent only after the server has taken it, so a crash may repeat one but never loses one.
"""

import logging
import time
from contextlib import suppress
from datetime import timedelta

from cryptography.fernet import InvalidToken
from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from planning.audit import take_turn
from planning.mail.services import address_of, cipher, is_disabled
from planning.mail.smtp import MAIL_ERRORS, Refusal, refusal_in
from planning.models import Mail, MailFailure, Reader

logger = logging.getLogger(__name__)

# Microsoft 365 takes 30 mails a minute. The last few are kept free, so that an urgent mail need not wait.
_MOST_A_MINUTE, _KEPT_FOR_URGENT = 30, 5
# After this long, whoever was sending a mail has died.
_LONGEST_SENDING = timedelta(minutes=5)
_LONGEST_WAIT_MINUTES = 15


def send_due_mail(among: QuerySet[Mail] | None = None) -> None:
    """As many as this minute allows, over one connection. Call it outside a transaction."""
    if not settings.TAARP_MAIL_ENABLED:
        return
    _give_up_on_old_mail()
    mails, server = Mail.objects.all() if among is None else among, get_connection()
    try:
        while mail := _claim(mails):
            if is_disabled(mail.reader):
                mail.delete()
            elif refusal := _send(mail, server):
                logger.warning("mail %s was not sent: %s, %s", mail.pk, refusal.failure, refusal.code)
                # The others would fare no better, and many wrong logins can get a mailbox locked.
                others = mails.filter(due_at__lte=timezone.now()) if refusal.holds_for_all else []
                for each in (mail, *others):
                    _note_failure(each, refusal)
            else:
                _note_sent(mail)
    finally:
        _hang_up(server)


def send_new_mail() -> None:
    """For a command, which cannot count on a worker: returns when each mail has been sent, or has failed once."""
    send_due_mail()
    while settings.TAARP_MAIL_ENABLED and Mail.objects.filter(due_at__isnull=False, failure="").exists():
        time.sleep(1)
        send_due_mail()


def _give_up_on_old_mail() -> None:
    """It looks before it writes, because an idle worker should not take SQLite's write lock every second."""
    now = timezone.now()
    expired = Mail.objects.filter(secret_until__lte=now).exclude(sealed_text="")
    if expired.exists():
        expired.update(due_at=None, sealed_text="", failure=MailFailure.EXPIRED, failure_code="")
    late = Mail.objects.filter(due_at__lte=now, give_up_at__lte=now)
    if late.exists():
        late.filter(failure="").update(failure=MailFailure.LATE)
        late.update(due_at=None)


def _claim(mails: QuerySet[Mail]) -> Mail | None:
    """The next mail, which nobody else then takes."""
    if _next_of(mails) is None:
        return None
    with transaction.atomic():
        take_turn("mail")
        if mail := _next_of(mails):
            now = timezone.now()
            Mail.objects.filter(pk=mail.pk).update(
                due_at=now + _LONGEST_SENDING, tried_at=now, failure="", failure_code=""
            )
        return mail


def _next_of(mails: QuerySet[Mail]) -> Mail | None:
    now = timezone.now()
    due = mails.filter(due_at__lte=now).select_related("user", "assistant__user", "school", "pupil")
    if (mail := due.order_by("-is_urgent", "pk").first()) is None:
        return None
    allowed = _MOST_A_MINUTE if mail.is_urgent else _MOST_A_MINUTE - _KEPT_FOR_URGENT
    return mail if Mail.objects.filter(tried_at__gt=now - timedelta(minutes=1)).count() < allowed else None


def _send(mail: Mail, server: BaseEmailBackend, may_reconnect: bool = True) -> Refusal | None:
    if not (address := address_of(mail.reader)):
        return Refusal(MailFailure.NO_ADDRESS, is_final=True)
    try:
        text = cipher().decrypt(mail.sealed_text).decode() if mail.secret_until else mail.text
    except InvalidToken:  # the secret key has been replaced
        return Refusal(MailFailure.EXPIRED, is_final=True)
    try:
        server.open()
    except MAIL_ERRORS as error:
        return refusal_in(error)._replace(is_final=False, holds_for_all=True)
    try:
        server.send_messages([EmailMessage(mail.subject, text, to=[address])])
    except MAIL_ERRORS as error:
        # Django would go on using a connection that the server has closed.
        _hang_up(server)
        refusal = refusal_in(error)
        if may_reconnect and refusal.failure == MailFailure.UNREACHABLE:
            return _send(mail, server, may_reconnect=False)
        return refusal
    return None


@transaction.atomic
def _note_sent(mail: Mail) -> None:
    now = timezone.now()
    Mail.objects.filter(pk=mail.pk).update(sent_at=now, tried_at=now, due_at=None, failure="", text="", sealed_text="")
    written_on = timezone.localdate(mail.queued_at)
    Reader.objects.filter(mail=mail.pk).update(told_on=written_on, told_digest=F("mailed_digest"), mail=None)


def _note_failure(mail: Mail, refusal: Refusal) -> None:
    wait = timedelta(minutes=min(2**mail.tries, _LONGEST_WAIT_MINUTES))
    Mail.objects.filter(pk=mail.pk, sent_at=None).update(
        due_at=None if refusal.is_final else timezone.now() + wait,
        tries=mail.tries + 1,
        failure=refusal.failure,
        failure_code=refusal.code,
    )


def _hang_up(server: BaseEmailBackend) -> None:
    with suppress(*MAIL_ERRORS):
        server.close()
