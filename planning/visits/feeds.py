"""An assistant's calendar feed. It leaves our server, so it says where and when but not for whom."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from uuid import UUID, uuid5

from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext

from planning.formats.calendar_feed import Event
from planning.models import FeedRevocation, User
from planning.visits.days import assistant_days, names_in
from planning.visits.facts import Lesson, monday_of

_PAST, _AHEAD = timedelta(weeks=8), timedelta(weeks=52)
_EVENT_IDS = UUID("6b0f3a52-8a0e-4c7d-9a55-1d3c9f4e7b21")


def feed_token(user: User) -> str:
    """The secret in a user's calendar link. It is signed and not stored, so a copy of the database lacks it."""
    salt = FeedRevocation.objects.filter(user=user).values_list("salt", flat=True).first()
    signature = salted_hmac("calendar feed", f"{user.pk}/{user.assistant_id}/{salt}", algorithm="sha256")
    return f"{user.pk}-{signature.hexdigest()[:40]}"


def user_of_feed(token: str) -> User | None:
    """The enabled account, linked to an assistant, whose present link has this token."""
    id_, _, _ = token.partition("-")
    if not (id_.isascii() and id_.isdigit() and len(id_) < 19):
        return None
    user = User.objects.filter(pk=id_, is_active=True, assistant__isnull=False).first()
    return user if user and constant_time_compare(token, feed_token(user)) else None


def feed_events(assistant_id: int, today: date) -> Iterator[Event]:
    """An event's id stands for "this week's first visit to this pupil", so it follows a visit that moves."""
    days = assistant_days(assistant_id, monday_of(today - _PAST), today + _AHEAD)
    names = names_in(days)
    for day in days:
        midnight = datetime.combine(day.date, time(), timezone.get_current_timezone())
        for stop, lesson in day.stops:
            event = lesson[0].event if lesson else day.appointment_at(stop) or f"{day.date}/meeting {stop.meeting_id}"
            school, is_agreed = names.school(stop.school_id or 0), any(visit.is_agreed for visit in lesson)
            yield Event(
                uid=str(uuid5(_EVENT_IDS, f"{assistant_id}/{event}")),
                sequence=day.workday.sequence,
                # Adding to a local time counts on the wall clock, which is what holds across summer time.
                start=midnight + timedelta(minutes=stop.start),
                end=midnight + timedelta(minutes=stop.end),
                summary=_summary(lesson) % {"school": school.name},
                place=school.name,
                location=school.address or school.name,
                description=gettext("This start is agreed with the school.") if is_agreed else "",
                is_confirmed=True,
            )


def _summary(lesson: Lesson) -> str:
    if not lesson:
        return gettext("Meeting at %(school)s")
    if lesson[0].is_stand_in:
        return gettext("Standing in at %(school)s")
    return gettext("Catch-up at %(school)s") if lesson[0].is_catch_up else gettext("Visit at %(school)s")
