"""A school's link, and the code without which it shows no pupil."""

import secrets
from collections.abc import Iterable
from datetime import timedelta
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning import audit
from planning.accounts.password_links import digest_of
from planning.audit import take_turn
from planning.contacts.enquiries import is_turned_on
from planning.mail.services import queue_mail, site_link, withdraw_mail
from planning.models import Action, Enquiry, Institute, Scenario, School, SchoolLink
from planning.permissions import Actor, require_admin, require_planner

_LINK_LIFETIME = timedelta(days=30)
_MAILED_CODE, _PASSED_CODE = timedelta(minutes=30), timedelta(days=2)
# So at most 50 guesses at one in a hundred million, until a planner sends a new link.
_MOST_WRONG, _MOST_MAILED, _DIGITS = 5, 10, 8
_LINK_MAIL, _CODE_MAIL = "school link", "school code"


class NewLink(NamedTuple):
    school: School
    token: str
    is_mailed: bool = False

    @property
    def path(self) -> str:
        return reverse("school_link", args=[self.token])


@transaction.atomic
def turn(actor: Actor, is_on: bool) -> None:
    """Turn links for schools on or off. Turning them off ends every link."""
    require_admin(actor)
    institute = Institute.load()
    institute.takes_answers = is_on
    institute.save()
    if not is_on:
        SchoolLink.objects.all().delete()
        _withdraw_mail()
    audit.record(actor, Action.CHANGED, institute, fields=["takes_answers"], on=int(is_on))


@transaction.atomic
def ask(actor: Actor, scenario: Scenario, schools: Iterable[School], by_mail: bool = True) -> list[NewLink]:
    """Make a link for each school. For one that has not answered about this scenario yet, it is a reminder."""
    require_planner(actor)
    if not is_turned_on():
        raise ValidationError(gettext("An admin must turn this on first, under Manage."), "off")
    take_turn("enquiries")
    now, links = timezone.now(), []
    for school in schools:
        enquiry = Enquiry.objects.select_for_update().filter(school=school).first()
        if enquiry and enquiry.scenario_id != scenario.pk:
            if enquiry.is_waiting:
                message = gettext("An answer of %(name)s still waits. Accept it or turn it down first.")
                raise ValidationError(message % {"name": school}, "waiting")
            enquiry.delete()
            _withdraw_mail(school=school)
            enquiry = None
        if enquiry is None:
            enquiry = Enquiry(school=school, scenario=scenario, asked_at=now)
        elif enquiry.answered_at and not enquiry.is_waiting:
            enquiry.asked_at, enquiry.reminded_at, enquiry.answered_at = now, None, None
        else:
            enquiry.reminded_at = now
        enquiry.codes_mailed = 0
        enquiry.save()
        link = NewLink(school, secrets.token_hex(20))
        enquiry.links.create(digest=digest_of(link.token), expires_at=now + _LINK_LIFETIME)
        links.append(link._replace(is_mailed=by_mail and _mail_link(link)))
        audit.record(actor, Action.CHANGED, school, fields=["school_link"], on=1)
    return links


@transaction.atomic
def revoke(actor: Actor, enquiry: Enquiry) -> None:
    require_planner(actor)
    enquiry.links.all().delete()
    _withdraw_mail(school=enquiry.school)
    Enquiry.objects.filter(pk=enquiry.pk).update(code_digest="")
    audit.record(actor, Action.CHANGED, enquiry.school, fields=["school_link"], on=0)


@transaction.atomic
def code_to_pass_on(actor: Actor, enquiry: Enquiry) -> str:
    require_planner(actor)
    audit.record(actor, Action.CHANGED, enquiry.school, fields=["school_code"])
    return _new_code(enquiry, _PASSED_CODE)


@transaction.atomic
def mail_code(enquiry: Enquiry) -> None:
    """Mail a new code to the school's stored address, never to one that the visitor gives."""
    allowed = Enquiry.objects.filter(pk=enquiry.pk, codes_mailed__lt=_MOST_MAILED)
    if not allowed.update(codes_mailed=F("codes_mailed") + 1):
        raise ValidationError(gettext("Too many codes were asked for. Ask the planner for one."), "throttled")
    values = {"code": _new_code(enquiry, _MAILED_CODE)}

    def write() -> tuple[str, list[str]]:
        text = gettext("Your code is %(code)s. It works for half an hour.") % values
        return gettext("Your code to see the pupils"), [text]

    until = timezone.now() + _MAILED_CODE
    if not queue_mail(enquiry.school, write, cause=_CODE_MAIL, is_urgent=True, secret_until=until, is_asked_for=True):
        raise ValidationError(gettext("The code could not be mailed. Ask the planner for one."), "not_sent")


def check_code(enquiry: Enquiry, code: str) -> None:
    """Use up the code, or raise ValidationError. A try is counted first, so that many at once gain nothing."""
    live = Enquiry.objects.filter(pk=enquiry.pk, code_expires_at__gt=timezone.now(), wrong_codes__lt=_MOST_WRONG)
    if not live.exclude(code_digest="").update(wrong_codes=F("wrong_codes") + 1):
        raise ValidationError(gettext("There is no code that still works. Ask for a new one."), "no_code")
    right = Enquiry.objects.filter(pk=enquiry.pk, code_digest=_code_digest(enquiry, "".join(code.split())))
    if not right.update(code_digest=""):
        raise ValidationError(gettext("That is not the code. Use the newest one."), "wrong_code")
    audit.record(None, Action.CHANGED, enquiry.school, fields=["school_code"], used=1)


def drop_expired_school_links() -> None:
    SchoolLink.objects.filter(expires_at__lte=timezone.now()).delete()


def _mail_link(link: NewLink) -> bool:
    def write() -> tuple[str, list[str]]:
        values = {"school": link.school, "date": date_format(timezone.localdate() + _LINK_LIFETIME)}
        return gettext("Your times for our visits"), [
            gettext("Dear colleagues,"),
            gettext("When can our assistants come to %(school)s? Please give your times here:") % values,
            site_link(link.path),
            gettext("You need no account. The link works until %(date)s.") % values,
            Institute.load().name,
        ]

    until = timezone.now() + _LINK_LIFETIME
    return bool(link.school.email) and queue_mail(link.school, write, cause=_LINK_MAIL, secret_until=until)


def _withdraw_mail(**school: School) -> None:
    for cause in (_LINK_MAIL, _CODE_MAIL):
        withdraw_mail(cause, **school)


def _new_code(enquiry: Enquiry, lifetime: timedelta) -> str:
    withdraw_mail(_CODE_MAIL, school=enquiry.school)
    code = f"{secrets.randbelow(10**_DIGITS):0{_DIGITS}}"
    Enquiry.objects.filter(pk=enquiry.pk).update(
        code_digest=_code_digest(enquiry, code), code_expires_at=timezone.now() + lifetime, wrong_codes=0
    )
    return f"{code[:4]} {code[4:]}"


def _code_digest(enquiry: Enquiry, code: str) -> str:
    """A keyed digest, because so few digits are quickly tried against a plain hash."""
    return salted_hmac("planning.school_code", f"{enquiry.pk}/{code}", algorithm="sha256").hexdigest()
