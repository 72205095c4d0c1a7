"""Telling assistants of a new version by mail. A message holds a date and a link, and no pupil's name."""

from collections.abc import Iterable
from datetime import date
from functools import partial
from typing import NamedTuple

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.mail.services import queue_mail, site_link
from planning.models import Assistant, Mail, MailFailure, Publication


class Delivery(NamedTuple):
    """Counts of mails."""

    sent: int
    on_their_way: int
    failed: int
    without_address: int


def tell_of_version(publication: Publication, assistants: Iterable[Assistant]) -> None:
    """Call it in the transaction that publishes."""
    for assistant in sorted(assistants, key=lambda each: each.code):
        queue_mail(assistant, partial(_new_roster, assistant, publication.starts_on), cause=_cause(publication))


def notices_of(publication: Publication) -> QuerySet[Mail]:
    return Mail.objects.filter(cause=_cause(publication)).select_related("assistant")


def delivery_of(publication: Publication) -> Delivery:
    unsent = list(notices_of(publication).filter(sent_at=None).values_list("failure", flat=True))
    waiting, without_address = unsent.count(""), unsent.count(MailFailure.NO_ADDRESS)
    sent = notices_of(publication).exclude(sent_at=None).count()
    return Delivery(sent, waiting, len(unsent) - waiting - without_address, without_address)


def _cause(publication: Publication) -> str:
    return f"publication {publication.pk}"


def _new_roster(assistant: Assistant, starts_on: date) -> tuple[str, list[str]]:
    values = {"name": assistant.name, "date": date_format(starts_on)}
    return gettext("Your roster from %(date)s") % values, [
        gettext("Hello %(name)s,") % values,
        gettext("You have a new roster from %(date)s. Log in to see your week and what has changed:") % values,
        site_link(reverse("my_week")),
    ]
