"""Where and in which language a reader gets her mail, and which mail has not reached her."""

from collections import Counter
from datetime import timedelta

from django.conf import settings
from django.db.models import Q, QuerySet
from django.utils import timezone

from planning.models import Assistant, Mail, Pupil, School, User

Addressee = User | Assistant | School | Pupil

# A mail that has waited this long for its turn shows that no worker is sending.
_OVERDUE = timedelta(minutes=30)


def address_of(reader: Addressee) -> str:
    account = _account_of(reader)
    return reader.email or (account.email if account else "")


def is_disabled(reader: Addressee) -> bool:
    """Whoever may not log in gets no mail, because she could not follow its link."""
    account = _account_of(reader)
    return account is not None and not account.is_active


def language_of(reader: Addressee) -> str:
    """The one that she chose, else the one in which she uses the site. Others have that of their letters."""
    if isinstance(reader, School | Pupil):
        return reader.reader.language if hasattr(reader, "reader") else ""
    account = _account_of(reader)
    return (account.language or account.used_language) if account else ""


def usual_language() -> str:
    """The language of most accounts, as the best guess for a reader who has none."""
    known = User.objects.filter(is_active=True).values_list("language", "used_language")
    counts = Counter(chosen or used for chosen, used in known if chosen or used)
    return max(sorted(counts), key=counts.__getitem__, default="")


def mail_for(user: User) -> QuerySet[Mail]:
    """What this planner may see. Mail to another account is for admins, and a limited planner has her own teams'."""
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
    """For Today, newest first: what has failed, whether or not it will be tried again, and what is overdue."""
    is_stuck = ~Q(failure="") | Q(due_at__lt=timezone.now() - _OVERDUE)
    return mail_for(user).filter(is_stuck, sent_at=None).reverse()


def _account_of(reader: Addressee) -> User | None:
    return reader if isinstance(reader, User) else getattr(reader, "user", None)
