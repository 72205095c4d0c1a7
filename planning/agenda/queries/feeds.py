"""An assistant's calendar feed. It leaves our server, so it says where and when but not for whom."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from uuid import UUID, uuid5

from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import monday_of
from planning.agenda.queries.days import DayStop, stops_of
from planning.formats.calendar_feed import Event
from planning.models import FeedRevocation, School, User
from planning.scenarios.queries.names import Names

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


def first_day_of_feed(today: date) -> date:
    return monday_of(today - _PAST)


def feed_events(assistant_id: int, today: date) -> Iterator[Event]:
    """An event's id stands for "this week's first visit to this pupil", so it follows a visit that moves."""
    agenda = Agenda(first_day_of_feed(today), today + _AHEAD, assistant_id=assistant_id)
    stops = {day: stops_of(agenda, assistant_id, day, agenda.visits_on(day)) for day in agenda.fortnights}
    names = Names(schools={stop.school_id for of_day in stops.values() for stop in of_day})
    counts: Counter[str] = Counter()
    for day, fortnight in agenda.fortnights.items():
        # What does not take place is counted too, so that a holiday or an absence changes no other event's id.
        labels = {}
        for visit in fortnight.on(day).by_assistant.get(assistant_id, ()):
            counts[label := f"{visit.support_id}/{monday_of(day)}"] += 1
            labels[visit.key] = f"{label}/{counts[label]}"
        version = agenda.versions[day]
        assert version
        for stop in stops[day]:
            key = stop.visits[0].key if stop.visits else f"meeting {stop.meeting_id}"
            uid = uuid5(_EVENT_IDS, f"{assistant_id}/{labels.get(key) or f'{day}/{key}'}")
            yield _event(uid, version.number, day, stop, names.school(stop.school_id), fortnight.has_clock)


def _event(uid: UUID, version: int, day: date, stop: DayStop, school: School, has_clock: bool) -> Event:
    midnight = datetime.combine(day, time(), timezone.get_current_timezone())
    if not stop.visits:
        summary = gettext("Meeting at %(school)s")
    elif stop.visits[0].is_stand_in:
        summary = gettext("Standing in at %(school)s")
    elif stop.visits[0].is_catch_up:
        summary = gettext("Catch-up at %(school)s")
    else:
        summary = gettext("Visit at %(school)s")
    suggested = "" if has_clock else gettext("This time is a suggestion.")
    return Event(
        uid=str(uid),
        sequence=version,
        # Adding to a local time counts on the wall clock, which is what holds across summer time.
        start=midnight + timedelta(minutes=stop.start),
        end=midnight + timedelta(minutes=stop.end),
        summary=summary % {"school": school.name},
        place=school.name,
        location=school.address or school.name,
        description=gettext("This start is agreed with the school.") if stop.is_agreed else suggested,
        is_confirmed=stop.is_agreed or has_clock,
    )
