"""The outbox: putting mail in it, in the transaction of its cause, and what has not reached its reader.

`sending.py` takes the mail from there.
"""

from base64 import urlsafe_b64encode
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from cryptography.fernet import Fernet
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone, translation
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext

from planning import audit
from planning.models import Action, Assistant, Mail, MailFailure, Pupil, School, User
from planning.permissions import Actor, require_admin, require_planner

Addressee = User | Assistant | School | Pupil

TEST_MAIL = "test"
_TRIED_FOR, _KEPT = timedelta(days=1), timedelta(days=90)
# A mail that has waited this long for its turn shows that no worker is sending.
_OVERDUE = timedelta(minutes=30)


def address_of(reader: Addressee) -> str:
    account = _account_of(reader)
    return reader.email or (account.email if account else "")


def is_disabled(reader: Addressee) -> bool:
    """Whether the reader has an account that may not log in, and so could not follow a link."""
    account = _account_of(reader)
    return account is not None and not account.is_active


def mail_for(user: User) -> QuerySet[Mail]:
    """The mail that a planner may see. Mail to another account is for admins; a limited planner sees her teams'."""
    mails = Mail.objects.select_related("user", "assistant", "school", "pupil")
    if not (settings.TAARP_MAIL_ENABLED and user.may_plan):
        return mails.none()
    if user.is_admin:
        return mails
    if user.is_limited:
        teams = user.teams.all()
        return mails.filter(Q(user=user) | Q(assistant__team__in=teams) | Q(school__team__in=teams))
    return mails.filter(Q(user=user) | Q(user=None))


def unsent_mail(user: User) -> QuerySet[Mail]:
    """The mail that has failed, whether or not it will be tried again, or is overdue. The newest comes first."""
    is_stuck = ~Q(failure="") | Q(due_at__lt=timezone.now() - _OVERDUE)
    return mail_for(user).filter(is_stuck, sent_at=None).reverse()


def _account_of(reader: Addressee) -> User | None:
    return reader if isinstance(reader, User) else getattr(reader, "user", None)


def queue_mail(
    reader: Addressee,
    write: Callable[[], tuple[str, Iterable[str]]],
    *,
    cause: str = "",
    about: Assistant | None = None,
    is_urgent: bool = False,
    secret_until: datetime | None = None,
    is_asked_for: bool = False,
) -> bool:
    """Put a mail in the outbox, and return whether it is on its way. Without an address it waits on Today.

    `write` is called in the reader's language, and gives the subject and the paragraphs. Neither may name a pupil.
    A text with a link or code that works until `secret_until` is stored encrypted. An urgent mail goes first.
    `is_asked_for` says that the reader made this request herself, so that its language is the best guess at hers.
    """
    if not settings.TAARP_MAIL_ENABLED or is_disabled(reader):
        return False
    language = _language_of(reader) or ("" if is_asked_for else _usual_language())
    with translation.override(language or translation.get_language()):
        subject, paragraphs = write()
        subject, text = " ".join(subject.split()), "\n\n".join(str(each) for each in paragraphs if each)
    now, has_address = timezone.now(), bool(address_of(reader))
    Mail.objects.create(
        **{str(reader._meta.model_name): reader},
        about=about,
        cause=cause,
        subject=subject,
        text="" if secret_until else text,
        sealed_text=cipher().encrypt(text.encode()).decode() if secret_until else "",
        secret_until=secret_until,
        is_urgent=is_urgent,
        queued_at=now,
        due_at=now if has_address else None,
        give_up_at=now + _TRIED_FOR,
        failure="" if has_address else MailFailure.NO_ADDRESS,
    )
    return has_address


def _language_of(reader: Addressee) -> str:
    """The language that an account chose or else uses. A school or a pupil has that of their letters."""
    if isinstance(reader, School | Pupil):
        return reader.reader.language if hasattr(reader, "reader") else ""
    account = _account_of(reader)
    return (account.language or account.used_language) if account else ""


def _usual_language() -> str:
    """The language of most accounts, as the best guess for a reader who has none."""
    known = User.objects.filter(is_active=True).values_list("language", "used_language")
    counts = Counter(chosen or used for chosen, used in known if chosen or used)
    return max(sorted(counts), key=counts.__getitem__, default="")


def site_link(path: str) -> str:
    """A full link to a page. It never uses a request's Host header, which could be made to lead anywhere."""
    return settings.TAARP_PUBLIC_URL + path


def withdraw_mail(cause: str, **reader: Addressee) -> None:
    """Remove unsent mail with this cause, as when its link is revoked: that of one reader, or of everybody."""
    Mail.objects.filter(cause=cause, sent_at=None, **reader).delete()


@transaction.atomic
def send_again(actor: Actor, mails: QuerySet[Mail]) -> int:
    """Put failed mails back in line, and return how many. An expired link or code is not sent."""
    require_planner(actor)
    now, count = timezone.now(), 0
    for mail in mails.filter(sent_at=None).exclude(failure=MailFailure.EXPIRED):
        # A mail without a failure is in line already, or a worker has it in hand.
        failed = Mail.objects.filter(pk=mail.pk, sent_at=None).exclude(failure="")
        if address_of(mail.reader) and failed.update(
            due_at=now, give_up_at=now + _TRIED_FOR, tries=0, failure="", failure_code=""
        ):
            audit.record(actor, Action.CHANGED, mail)
            count += 1
    return count


@transaction.atomic
def dismiss(actor: Actor, mails: QuerySet[Mail]) -> None:
    require_planner(actor)
    for mail in mails.filter(sent_at=None):
        audit.record(actor, Action.REMOVED, mail)
        mail.delete()


@transaction.atomic
def queue_test_mail(admin: User) -> None:
    """Queue a test mail to the admin's own address."""
    require_admin(admin)
    if not settings.TAARP_MAIL_ENABLED:
        raise ValidationError(gettext("Mail is not set up."), "no_mail")
    if not admin.email:
        raise ValidationError(gettext("Your account has no email address. Add one under Accounts."), "no_address")

    def write() -> tuple[str, list[str]]:
        return gettext("A test mail from TAARP"), [gettext("Mail works. Links in mail lead here:"), site_link("/")]

    withdraw_mail(TEST_MAIL, user=admin)
    queue_mail(admin, write, cause=TEST_MAIL, is_urgent=True, is_asked_for=True)
    audit.record(admin, Action.ADDED, Mail.objects.filter(user=admin, cause=TEST_MAIL).latest("pk"))


def drop_old_mail() -> None:
    Mail.objects.filter(queued_at__lt=timezone.now() - _KEPT, due_at=None).delete()


def cipher() -> Fernet:
    """The cipher for secret texts. Its key comes from the secret key, which is in no database or backup."""
    return Fernet(urlsafe_b64encode(salted_hmac("planning.mail", "", algorithm="sha256").digest()))
