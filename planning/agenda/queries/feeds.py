"""An assistant's calendar feed. It leaves our server, so it says where and when but not for whom."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from uuid import UUID, uuid5

from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import days_from, monday_of
from planning.formats.calendar_feed import Event
from planning.models import FeedRevocation, User
from planning.plans.queries.published import Timeline
from planning.plans.queries.times import TimedVisit

_PAST, _AHEAD = timedelta(weeks=8), timedelta(weeks=52)
_EVENT_IDS = UUID("6b0f3a52-8a0e-4c7d-9a55-1d3c9f4e7b21")


def feed_token(user: User) -> str:
    """Signed and not stored: it exists before she asks for it, and a copy of the database does not hold it."""
    salt = FeedRevocation.objects.filter(user=user).values_list("salt", flat=True).first()
    signature = salted_hmac("calendar feed", f"{user.pk}/{user.assistant_id}/{salt}", algorithm="sha256")
    return f"{user.pk}-{signature.hexdigest()[:40]}"


def user_of_feed(token: str) -> User | None:
    """None unless the link is the present one of an enabled account that is linked to an assistant."""
    id_, _, _ = token.partition("-")
    if not (id_.isascii() and id_.isdigit() and len(id_) < 19):
        return None
    user = User.objects.filter(pk=id_, is_active=True, assistant__isnull=False).first()
    return user if user and constant_time_compare(token, feed_token(user)) else None


def feed_events(assistant_id: int, today: date) -> Iterator[Event]:
    """An event's id stands for "this week's first visit to this pupil", so it follows a visit that moves."""
    counts: Counter[str] = Counter()
    dates = days_from(monday_of(today - _PAST), today + _AHEAD)
    for day in Agenda(Timeline(), assistant_id, dates, today).days.values():
        if day.version is None or day.planned is None:
            continue
        for timed in day.planned.visits:
            # Holidays are counted too, so that adding one changes no other event's id.
            key = f"{assistant_id}/{timed.visit.pupil.pk}/{monday_of(day.date)}"
            counts[key] += 1
            if not day.holiday:
                yield _event(uuid5(_EVENT_IDS, f"{key}/{counts[key]}"), day.version.number, day.date, timed)


def _event(uid: UUID, version: int, day: date, timed: TimedVisit) -> Event:
    midnight, school = datetime.combine(day, time(), timezone.get_current_timezone()), timed.visit.school
    agreed, suggested = gettext("This start is agreed with the school."), gettext("This time is a suggestion.")
    return Event(
        uid=str(uid),
        sequence=version,
        # Adding to a local time counts on the wall clock, which is what holds across summer time.
        start=midnight + timedelta(minutes=timed.start),
        end=midnight + timedelta(minutes=timed.end),
        summary=gettext("Visit at %(school)s") % {"school": school.name},
        location=school.address or school.name,
        description=agreed if timed.is_fixed else suggested,
        is_confirmed=timed.is_fixed,
    )
