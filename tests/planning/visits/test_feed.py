"""Feeds are read back with vobject, which shares no code with the writer."""

import re
from datetime import UTC, date
from uuid import UUID, uuid5

import pytest
import vobject
from django.core.exceptions import PermissionDenied
from django.test import Client
from django.urls import reverse

from planning.accounts.services import revoke_feed
from planning.models import School, User
from planning.visits.reconcile import reconcile
from tests.planning.visits.helpers import publish_routes
from tests.planning.visits.year import end_year, holiday
from tests.world import route


def link_on_page(client):
    return re.search(r'value="(http://testserver/calendar/[^"]+)"', client.get(reverse("my_week")).text)[1]


@pytest.fixture
def link(published, as_assistant):
    end_year(date(2027, 4, 1))
    return link_on_page(as_assistant)


def events(link):
    """By their start in UTC."""
    calendar = vobject.readOne(Client().get(link).text, validate=True)
    found = calendar.contents.get("vevent", [])
    assert len({event.uid.value for event in found}) == len(found)
    return {f"{event.dtstart.value.astimezone(UTC):%Y-%m-%d %H:%M}": event for event in found}


def test_the_link_on_her_page_gives_her_visits_without_a_login(link):
    found = events(link)
    event = found["2026-11-16 08:50"]
    assert (event.summary.value, event.location.value) == ("Visit at East School", "Kerkstraat 2, 3000 Leuven")
    assert ((event.dtend.value - event.dtstart.value).seconds, event.status.value) == (6000, "CONFIRMED")
    assert (min(found), max(found)) == ("2026-09-21 06:30", "2027-04-01 06:30")
    assert {event.dtstart.value.weekday() for event in found.values()} == {0, 3}


def test_it_names_no_person_and_no_need(link):
    text = Client().get(link).text.replace("\r\n ", "")
    assert not re.search("Pia|Peeters|Rosa|Raes|Aerts|autism|hearing|primary", text)


def test_half_past_eight_stays_so_across_both_changes_of_the_clock(link):
    assert {"2026-10-22 06:30", "2026-10-26 07:30", "2027-03-25 07:30", "2027-03-29 06:30"} <= set(events(link))


def test_a_holiday_removes_its_events_and_changes_no_other_id(link):
    before = {start: event.uid.value for start, event in events(link).items()}
    holiday(date(2026, 11, 23), date(2026, 11, 23), "Study day")
    del before["2026-11-23 07:30"], before["2026-11-23 08:50"]
    assert {start: event.uid.value for start, event in events(link).items()} == before


def test_a_visit_keeps_its_id_in_a_new_version_even_when_it_moves(published, link):
    w, before = published, events(link)
    routes = route(w.ann, 0, w.pia), route(w.ann, 1, w.rosa), route(w.ann, 3, w.pia)
    publish_routes(w, date(2026, 11, 23), *routes, fixed_starts={str(w.rosa.pk): {"1": "14:00"}})
    after = events(link)
    assert {event.uid.value for event in after.values()} == {event.uid.value for event in before.values()}
    moved = after["2026-11-24 13:00"]
    name = f"{w.ann.pk}/{w.rosa.pk}/2026-11-23/1"
    assert moved.uid.value == str(uuid5(UUID("6b0f3a52-8a0e-4c7d-9a55-1d3c9f4e7b21"), name))
    assert int(moved.sequence.value) > int(before["2026-11-23 08:50"].sequence.value)


def test_the_sequence_rises_with_each_change_of_time_or_place_and_only_then(published, link):
    def sequences():
        reconcile()
        found = events(link)
        return [int(found[start].sequence.value) for start in ("2026-11-23 08:50", "2026-11-26 07:30")]

    before = sequences()
    assert sequences() == before
    School.objects.filter(code="S2").update(street="Nieuwstraat 9")
    assert [new > old for new, old in zip(sequences(), before, strict=True)] == [True, False]


def test_a_feed_without_events_still_holds_a_component(link):
    end_year(date(2026, 9, 2))
    assert next(vobject.readOne(Client().get(link).text, validate=True).components()).name == "VTIMEZONE"
    assert events(link) == {}


def test_a_schools_name_stays_text(link):
    School.objects.update(name="A;B, \\N é\r\nEND:VEVENT\x07" + "ж" * 80)
    assert events(link)["2026-11-16 07:30"].summary.value == "Visit at A;B, \\\u2060N é \nEND:VEVENT " + "ж" * 80


def test_revoking_ends_the_link_and_gives_a_new_one(link, as_assistant):
    seen = [link]
    for _ in range(2):
        as_assistant.post(reverse("revoke_feed"))
        seen.append(link_on_page(as_assistant))
    assert [Client().get(url).status_code for url in seen] == [404, 404, 200]


@pytest.mark.parametrize("change", ["disabled", "unlinked", "linked to another"])
def test_the_link_dies_with_her_access(published, link, change):
    assert Client().get(link).status_code == 200
    changes = {
        "disabled": {"is_active": False},
        "unlinked": {"assistant": None},
        "linked to another": {"assistant": published.bart},
    }
    User.objects.update(**changes[change])
    assert Client().get(link).status_code == 404


def test_a_link_opens_no_other_account(link, assistant, other_assistant):
    signature = re.search(r"-(\w+)\.ics", link)[1]
    for token in (f"{other_assistant.pk}-{signature}", f"{assistant.pk}-", "x", "9" * 40):
        assert Client().get(reverse("calendar_feed", args=[token])).status_code == 404


def test_she_cannot_revoke_a_colleagues_link(assistant, other_assistant):
    with pytest.raises(PermissionDenied):
        revoke_feed(assistant, other_assistant)


@pytest.mark.parametrize(
    ("device", "secure", "is_offered"),
    [("iPhone", True, True), ("iPhone", False, False), ("Android 15", True, False), ("Windows NT 10.0", True, False)],
)
def test_webcal_is_offered_only_where_it_is_fetched_over_https(published, as_assistant, device, secure, is_offered):
    page = as_assistant.get(reverse("my_week"), secure=secure, headers={"User-Agent": f"Mozilla/5.0 ({device})"}).text
    assert ("webcal:" in page, f'value="{"https" if secure else "http"}://testserver/' in page) == (is_offered, True)
