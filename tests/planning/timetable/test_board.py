"""The board's edits are one planner's changes, which lie over the live timetable."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import time
from threading import Barrier

import pytest
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from planning.formats.clock import clock
from planning.models import Meeting, Plan, Pupil, PupilTerms
from planning.timetable.changes import Desk, open_desk, take_out
from tests.planning.studies.pages import text_of
from tests.planning.timetable.steps import (
    FEBRUARY,
    data_changed,
    desk,
    held,
    in_teams,
    live,
    move,
    publish,
    send,
    words,
)
from tests.world import add_assistant, add_pupil, add_support


def board(client, w, **query):
    return client.get(reverse("timetable", args=[w.scenario.pk]), query)


def blocks(client, w, row, day):
    return board(client, w).context["board"].rows[row].days[day].blocks


def offers(client, w, **fields):
    url = reverse("board_offers", args=[w.scenario.pk])
    return client.get(url, {"revision": desk(client, w).revision} | fields).json()


def mine(client, w, pupil):
    return words(desk(client, w).layout.weeks.get(str(pupil.pk), ()))


def test_a_drop_is_a_change_of_one_support_that_only_she_sees(w, as_planner, as_admin):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    assert list(desk(as_planner, w).changes) == [str(w.rosa.pk)]
    assert mine(as_planner, w, w.rosa) == [(w.bart.pk, 2, "09:00")]
    assert mine(as_admin, w, w.rosa) == live(w, w.rosa) == [(w.ann.pk, 0, "13:00")]
    assert Plan.objects.filter(kind="edited").count() == 0


def test_a_colleagues_publication_shows_through(w, as_planner, as_admin):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    move(as_admin, w, w.sam, w.bart, 4, "09:00")
    assert publish(as_admin, w)
    assert mine(as_planner, w, w.sam) == [(w.bart.pk, 4, "09:00")]
    assert publish(as_planner, w)
    assert (live(w, w.rosa), live(w, w.sam)) == ([(w.bart.pk, 2, "09:00")], [(w.bart.pk, 4, "09:00")])


def test_undo_and_redo_walk_through_her_steps_until_a_new_edit(w, as_planner):
    assert send(as_planner, w, "undo") == [None, "There is nothing to undo."]
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    send(as_planner, w, "take_out", pupil=w.rosa.pk)
    send(as_planner, w, "undo")
    assert mine(as_planner, w, w.rosa) == [(w.bart.pk, 2, "09:00")]
    send(as_planner, w, "redo")
    assert mine(as_planner, w, w.rosa) == []
    send(as_planner, w, "undo")
    move(as_planner, w, w.rosa, w.ann, 0, "13:00")
    assert (desk(as_planner, w).changes, send(as_planner, w, "redo")) == ({}, [None, "There is nothing to redo."])


def test_one_change_or_all_can_be_dropped_and_brought_back(w, as_planner):
    for pupil in (w.rosa, w.sam, w.pia):
        send(as_planner, w, "take_out", pupil=pupil.pk)
    url = reverse("drop_changes", args=[w.scenario.pk])
    as_planner.post(url, {"support": w.pia.pk})
    assert set(desk(as_planner, w).changes) == {str(w.rosa.pk), str(w.sam.pk)}
    as_planner.post(url)
    assert desk(as_planner, w).changes == {}
    send(as_planner, w, "undo")
    assert len(desk(as_planner, w).changes) == 2


def test_the_board_shows_any_week(w, as_planner):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00", FEBRUARY)
    assert (desk(as_planner, w).needed_on, publish(as_planner, w)) == (FEBRUARY, True)
    for day, assistant in (("2027-01-25", w.ann), ("2027-02-01", w.bart)):
        assert (
            board(as_planner, w, date=day).context["desk"].layout.weeks[str(w.rosa.pk)][0].assistant_id == assistant.pk
        )


@pytest.mark.parametrize("action", ["drop", "take_out", "pin", "undo"])
def test_an_edit_on_an_older_state_is_refused(w, as_planner, action):
    seen, rosa = desk(as_planner, w).revision, held(as_planner, w, w.rosa)
    send(as_planner, w, "take_out", pupil=w.sam.pk)
    _, warning = send(as_planner, w, action, revision=seen, target=f"{w.bart.pk}-2", **rosa)
    assert warning.startswith("The timetable has just changed")
    assert list(desk(as_planner, w).changes) == [str(w.sam.pk)]
    assert offers(as_planner, w, revision=seen, **rosa) == {"is_stale": True}


@pytest.mark.parametrize(
    "fields", [{"action": "fly"}, {"revision": ""}, {"target": "1-x"}, {"target": ""}, {"date": "x"}]
)
def test_a_malformed_edit_is_a_bad_request(w, as_planner, fields):
    data = {"action": "drop", "revision": desk(as_planner, w).revision, "target": f"{w.bart.pk}-2"}
    answer = as_planner.post(reverse("timetable", args=[w.scenario.pk]), data | held(as_planner, w, w.rosa) | fields)
    assert answer.status_code == 400


def test_a_day_has_its_visits_meeting_drives_and_lunch_in_order_of_time(w, as_planner):
    when = {"day": 0, "start": time(15, 30), "end": time(16)}
    Meeting.objects.create(scenario=w.scenario, name="Team", school=w.west, is_for_all=True, **when)
    data_changed()
    day = blocks(as_planner, w, 0, 0)
    kinds = [block.kind for block in day if block.kind != "drive"]
    assert kinds == ["school", "visit", "lunch", "school", "visit", "school", "meeting"]
    assert [block.when for block in day if block.when] == ["08:30–09:20", "13:00–14:40", "15:30–16:00"]
    assert sum(block.kind == "drive" for block in day) == 4


def test_every_opening_keeps_its_promise_at_its_first_and_its_last_start(w, as_planner):
    sam, before_m = held(as_planner, w, w.sam), desk(as_planner, w).layout.total_m
    openings = offers(as_planner, w, **sam)["openings"]
    assert {opening["lane"] for opening in openings} >= {f"{w.ann.pk}-0", f"{w.bart.pk}-4"}
    for opening in (one for one in openings if one["lane"].endswith("-0")):
        for start in map(clock, (opening["starts"][0][0], opening["starts"][-1][1])):
            send(as_planner, w, "drop", **sam, target=opening["lane"], start=start)
            layout = desk(as_planner, w).layout
            assert mine(as_planner, w, w.sam)[0][2] == start
            assert (not layout.faults, layout.total_m - before_m) == (opening["fits"], opening["metres"])
            send(as_planner, w, "undo")


def test_a_time_that_cannot_be_kept_is_announced_allowed_and_drawn_apart(w, as_planner):
    offer = offers(as_planner, w, **held(as_planner, w, w.sam), target=f"{w.bart.pk}-1", start="09:00")["offer"]
    _report, *warnings = move(as_planner, w, w.sam, w.bart, 1, "09:00")
    assert (offer["fits"], offer["does"]) == (False, "Sam Smets to Bart Baert on Tuesday 09:00.")
    assert warnings == [offer["faults"]]
    assert "too late for 09:00" in offer["faults"]
    assert [block.track for block in blocks(as_planner, w, 1, 1) if block.pupil] == [0, 1]


def test_a_dear_swap_does_not_look_like_a_free_one(w, as_planner):
    assert offers(as_planner, w, **held(as_planner, w, w.rosa))["offers"][f"{w.bart.pk}-1-0"]["grade"] == "free"
    assert offers(as_planner, w, **held(as_planner, w, w.sam))["offers"][f"{w.ann.pk}-3-0"]["grade"] == "far"


def test_two_fortnightly_pupils_take_turns_in_one_slot(w, as_planner):
    tess, uma = (add_pupil(w.scenario, code, code, w.east, every_other_week=True) for code in ("P5", "P6"))
    data_changed()
    move(as_planner, w, tess, w.bart, 4, "09:00", week="A")
    assert not offers(as_planner, w, pupil=uma.pk, target=f"{w.bart.pk}-4", start="09:00", week="A")["offer"]["fits"]
    assert move(as_planner, w, uma, w.bart, 4, "09:00", week="B")[1:] == []
    assert [(one.week, one.track) for one in blocks(as_planner, w, 1, 4) if one.pupil] == [("A", 0), ("B", 0)]


def test_an_agreed_start_is_marked_and_moving_it_says_whom_to_ring(w, as_planner):
    sam = held(as_planner, w, w.sam)
    send(as_planner, w, "agree", **sam)
    assert [block.is_agreed for block in blocks(as_planner, w, 1, 1) if block.pupil] == [False, True]
    assert "was agreed" in offers(as_planner, w, **sam, target=f"{w.bart.pk}-1", start="14:00")["offer"]["faults"]
    _report, warning = move(as_planner, w, w.sam, w.bart, 1, "14:00")
    assert warning == "Ring East School. Sam Smets: Tuesday 13:00 was agreed; now Tuesday 14:00."


def test_a_group_is_one_block_that_moves_as_one_and_any_of_its_pupils_finds_it(w, as_planner):
    PupilTerms.objects.filter(pupil=w.sam).update(group="G")
    tess = add_pupil(w.scenario, "P5", "Téss Thys", w.east, need="hearing", group="G")
    data_changed()
    found = text_of(as_planner.post(reverse("board_find", args=[w.scenario.pk]), {"search": "thys tess"}))
    assert found == "Sam Smets, Téss Thys East School Bart Baert · Tuesday 13:00"
    move(as_planner, w, w.sam, w.bart, 4, "09:00")
    assert mine(as_planner, w, tess) == mine(as_planner, w, w.sam) == [(w.bart.pk, 4, "09:00")]


def test_a_name_in_the_search_stays_text(w, as_planner):
    Pupil.objects.filter(pk=w.sam.pk).update(name="<b>Sam")
    assert "&lt;b&gt;Sam" in as_planner.post(reverse("board_find", args=[w.scenario.pk]), {"search": "sam"}).text


def test_a_pin_holds_all_of_a_pupils_supports_and_lets_them_go_together(w, as_planner):
    add_support(w.scenario, w.sam, "autism")
    data_changed()
    for pinned in (2, 0):
        send(as_planner, w, "pin", pupil=w.sam.pk)
        assert len(desk(as_planner, w).pins) == pinned


def test_a_large_institute_shows_the_neighbours_of_one_assistant(w, as_planner):
    line = [add_assistant(w.scenario, f"U{n:02}", f"Una {n}", 50.0 + n / 100, 5.5) for n in range(40)]
    data_changed()
    shown = board(as_planner, w, near=line[0].pk).context["board"]
    assert ([row.assistant for row in shown.rows], len(shown.choices)) == (line[:24], 42)


def test_an_edit_reads_no_terms_and_judges_only_the_weeks_that_it_touches(w, as_planner):
    board(as_planner, w)
    verdicts = desk(as_planner, w).terms.verdict
    judged = verdicts.cache_info().misses
    with CaptureQueriesContext(connection) as queries:
        move(as_planner, w, w.sam, w.bart, 4, "09:00")
    assert not [query for query in queries if "planning_pupilterms" in query["sql"]]
    assert verdicts.cache_info().misses == judged + 1


@pytest.mark.parametrize("page", ["timetable_rosters", "timetable_map", "timetable_pdf"])
def test_rosters_map_and_pdf_are_those_of_the_date(w, as_planner, page):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    publish(as_planner, w, FEBRUARY)
    for day, assistant in (("2027-01-25", w.ann), ("2027-02-01", w.bart)):
        answer = as_planner.post(reverse(page, args=[w.scenario.pk]), {"date": day}, follow=True)
        plan = Plan.objects.get(pk=answer.resolver_match.kwargs["plan_id"])
        assert answer.status_code == 200
        assert [route.assistant for route in plan.routes if str(w.rosa.pk) in route.pupils] == [str(assistant.pk)]


@pytest.mark.django_db(transaction=True)
def test_of_edits_sent_at_the_same_moment_exactly_one_is_saved(w, planner):
    revision, gate = Desk(planner, w.scenario).revision, Barrier(3)

    def attempt(pupil):
        gate.wait()
        try:
            with transaction.atomic():
                return take_out(open_desk(planner, w.scenario, None, revision), str(pupil.pk))
        except ValidationError as error:
            return error.code
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as pool:
        assert Counter(pool.map(attempt, [w.pia, w.rosa, w.sam])) == {None: 1, "stale": 2}


def test_a_limited_planner_gets_a_count_of_other_teams_pupils(w):
    PupilTerms.objects.filter(pupil=w.sam).update(group="G")
    add_pupil(w.scenario, "P5", "Tess Thys", w.east, need="hearing", group="G")
    west, _east = in_teams(w)
    page = board(west, w)
    assert [row.hidden_pupils for row in page.context["board"].rows] == [1, 2]
    assert [one.label for one in blocks(west, w, 1, 1) if one.pupil] == ["Quinten Quarles", "2 pupils of other teams"]
    assert (page.text.count("<bdi>A pupil of"), page.text.count("<bdi hidden>A pupil of")) == (0, 1)
