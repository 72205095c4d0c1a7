"""Numbering the events of a calendar feed, so that calendar apps take up each change."""

import hashlib
from collections.abc import Iterator
from datetime import date

from planning.agenda.queries.feeds import feed_events, first_day_of_feed
from planning.formats.calendar_feed import Event
from planning.models import FeedState


def numbered_events(assistant_id: int, today: date) -> list[Event]:
    """An event's sequence starts at its version's number, and rises with each change of time or place.

    A change can come from anywhere, such as a school's new address, so it is noticed when the feed is fetched.
    """
    stored = FeedState.objects.filter(assistant_id=assistant_id).values_list("events", flat=True).first() or {}
    # An event that is gone for now is remembered, since it may come back at another time.
    told = {uid: entry for uid, entry in stored.items() if entry[0] >= first_day_of_feed(today).isoformat()}
    events = list(_numbered(assistant_id, today, told))
    if told != stored:
        FeedState.objects.update_or_create(assistant_id=assistant_id, defaults={"events": told})
    return events


def _numbered(assistant_id: int, today: date, told: dict[str, list]) -> Iterator[Event]:
    for event in feed_events(assistant_id, today):
        facts = f"{event.start}/{event.end}/{event.place}/{event.location}/{event.is_confirmed}"
        digest, sequence = hashlib.sha256(facts.encode()).hexdigest()[:12], event.sequence
        if event.uid in told:
            _, old_digest, old_sequence = told[event.uid]
            sequence = max(sequence, old_sequence + (digest != old_digest))
        told[event.uid] = [event.start.date().isoformat(), digest, sequence]
        yield event._replace(sequence=sequence)
