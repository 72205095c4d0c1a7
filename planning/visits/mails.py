"""The mails about absences, cover and moves. A message holds dates and a link, and no pupil's name."""

from collections import defaultdict
from datetime import date
from functools import partial

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.mail.services import address_of, queue_mail, site_link
from planning.models import Absence, Assistant, Role, User, Visit
from planning.permissions import Actor
from planning.visits.workdays import ChangedDays


def tell_assistants(actor: Actor, changed: ChangedDays) -> ChangedDays:
    """Mail the assistants whose days changed, in the transaction of the change. Returns `changed` as it is."""
    if settings.TAARP_MAIL_ENABLED:
        for assistant, days in _days_to_tell(actor, changed).items():
            queue_mail(assistant, partial(_changed_visits, assistant, days))
    return changed


def tell_declined(actor: Actor, visit: Visit) -> None:
    """Mail an assistant that a planner turned down her request to keep a moved visit's time."""

    def write() -> tuple[str, list[str]]:
        values = {"name": visit.own_assistant.name, "date": date_format(visit.day, "l j F")}
        return gettext("Your request was turned down"), [
            gettext("Hello %(name)s,") % values,
            gettext("You asked to keep a visit of %(date)s at its new time. Later weeks stay as they were:") % values,
            site_link(reverse("my_week")),
        ]

    for assistant in _days_to_tell(actor, {(visit.own_assistant_id, timezone.localdate())}):
        queue_mail(assistant, write)


def out_of_reach(actor: Actor, changed: ChangedDays) -> list[Assistant]:
    """The assistants to whom `tell_assistants` can send no mail."""
    return [each for each in _days_to_tell(actor, changed) if not (settings.TAARP_MAIL_ENABLED and address_of(each))]


def tell_planners(absence: Absence, *, is_back: bool = False) -> None:
    """Mail the planners that an assistant reported herself away, or back early."""

    def write() -> tuple[str, list[str]]:
        values = {"name": absence.assistant, "period": absence.period}
        lines = [gettext("%(name)s has reported an absence: %(period)s. Log in to arrange cover:") % values]
        if is_back:
            lines = [gettext("%(name)s is back early. Her absence is now: %(period)s.") % values]
        subject = gettext("An assistant is back early") if is_back else gettext("An assistant is away")
        return subject, [*lines, site_link(reverse("absence", args=[absence.pk]))]

    for planner in planners_to_tell(absence):
        queue_mail(planner, write, about=absence.assistant)


def planners_to_tell(absence: Absence) -> QuerySet[User]:
    """The planners of the assistant's team who have an address, or else all planners who have one."""
    if not settings.TAARP_MAIL_ENABLED:
        return User.objects.none()
    planners = User.objects.filter(is_active=True, role__in=[Role.PLANNER, Role.ADMIN]).exclude(email="")
    team_id = absence.assistant.team_id if absence.assistant else None
    return planners.filter(teams=team_id or 0) or planners


def _days_to_tell(actor: Actor, changed: ChangedDays) -> dict[Assistant, list[date]]:
    """Each assistant's changed days from today on. Whoever made the change is not told."""
    days = defaultdict(list)
    for assistant_id, day in changed:
        if day >= timezone.localdate() and not (actor and actor.assistant_id == assistant_id):
            days[assistant_id].append(day)
    assistants = Assistant.objects.filter(pk__in=days).exclude(user__is_active=False).select_related("user")
    return {assistant: days[assistant.pk] for assistant in assistants}


def _changed_visits(assistant: Assistant, days: list[date]) -> tuple[str, list[str]]:
    dates = " – ".join(date_format(day, "l j F") for day in sorted({min(days), max(days)}))
    values = {"name": assistant.name, "dates": dates}
    return gettext("Your visits have changed: %(dates)s") % values, [
        gettext("Hello %(name)s,") % values,
        gettext("Your visits have changed: %(dates)s. Log in to see your week:") % values,
        site_link(reverse("my_week", query={"date": min(days).isoformat()})),
    ]
