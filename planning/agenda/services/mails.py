"""Telling those concerned of absences and cover. A message holds dates and a link, and no pupil's name."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.agenda.queries.absences import describe_period
from planning.models import Absence, Assistant, Role, User
from planning.permissions import Actor
from planning.publishing.services.notices import address_of
from planning.web.mail import send_all

# An assistant whose visits changed on a date.
Concerned = set[tuple[int, date]]


def tell_assistants(actor: Actor, concerned: Concerned) -> list[Assistant]:
    """Of changes from today on. Call it after the transaction. Returns those whom no mail reached."""
    days = defaultdict(list)
    for assistant_id, day in concerned:
        if day >= timezone.localdate() and not (actor and actor.assistant_id == assistant_id):
            days[assistant_id].append(day)
    assistants = list(Assistant.objects.filter(pk__in=days).exclude(user__is_active=False).select_related("user"))
    messages = {each.pk: _changed_visits(each, days[each.pk]) for each in assistants if address_of(each)}
    sent = send_all(messages)
    return [assistant for assistant in assistants if assistant.pk not in sent]


def tell_planners(absence: Absence) -> bool:
    """That an assistant reported herself away: those of her team, else all. Whether any of them was reached."""

    def write() -> tuple[str, list[str]]:
        values = {"name": absence.assistant, "period": describe_period(absence)}
        lines = [gettext("%(name)s has reported an absence: %(period)s. Log in to arrange cover:") % values]
        return gettext("An assistant is away"), [*lines, _link(reverse("absence", args=[absence.pk]))]

    planners = User.objects.filter(is_active=True, role__in=[Role.PLANNER, Role.ADMIN]).exclude(email="")
    team_id = absence.assistant.team_id if absence.assistant else None
    planners = planners.filter(teams=team_id or 0) or planners
    return bool(send_all({user.pk: _message(user.language, user.email, write) for user in planners}))


def _changed_visits(assistant: Assistant, days: list[date]) -> EmailMessage:
    def write() -> tuple[str, list[str]]:
        dates = " – ".join(date_format(day, "l j F") for day in sorted({min(days), max(days)}))
        values = {"name": assistant.name, "dates": dates}
        return gettext("Your visits have changed: %(dates)s") % values, [
            gettext("Hello %(name)s,") % values,
            gettext("An absence, cover or catch-up changes your visits: %(dates)s. Log in to see your week:") % values,
            _link(reverse("my_week", query={"date": min(days).isoformat()})),
        ]

    return _message(assistant.user.language if hasattr(assistant, "user") else "", address_of(assistant), write)


def _message(language: str, address: str, write: Callable[[], tuple[str, list[str]]]) -> EmailMessage:
    """In the language that the reader chose, else in the sender's."""
    with translation.override(language or translation.get_language()):
        subject, lines = write()
    return EmailMessage(subject, "\n\n".join(lines), to=[address])


def _link(path: str) -> str:
    return settings.TAARP_PUBLIC_URL + path
