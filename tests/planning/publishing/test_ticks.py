"""What needs a tick on the page needs --anyway at the command line."""

from datetime import UTC, date, datetime

import pytest
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from planning.models import Claim, ClaimState, Publication, PupilTerms
from planning.plans.services.drafts import editing
from planning.plans.services.plans import set_routes, store_hand_plan
from planning.publishing.queries import Concern, left_out
from planning.publishing.services.publishing import publish
from tests.planning.publishing.test_publishing import with_sam_on
from tests.planning.visits.helpers import text_of
from tests.world import route

MONDAY = date(2026, 11, 23)


@pytest.fixture(autouse=True)
def _running_year(time_machine, world):
    time_machine.move_to(datetime(2026, 11, 16, 9, tzinfo=UTC))
    publish(None, world.hand_plan, date(2026, 9, 1))


def routes_without_sam(world):
    anns = route(world.ann, 0, world.pia, world.rosa), route(world.ann, 3, world.pia)
    return [*anns, route(world.bart, 1, world.quinten)]


def approved(world, month):
    totals = {"distance_m": 0, "amount_eur": 0, "submitted_at": timezone.now()}
    Claim.objects.create(assistant=world.ann, month=month, state=ClaimState.APPROVED, **totals)


@pytest.mark.parametrize(
    ("day", "arrange", "concern"),
    [
        ("2026-11-09", lambda world: None, Concern.PAST),
        ("2026-09-01", lambda world: approved(world, date(2026, 10, 1)), Concern.CLAIMED),
        ("2026-11-23", lambda world: approved(world, date(2026, 11, 1)), Concern.CLAIMED),
        ("2026-11-23", lambda world: PupilTerms.objects.update(hours=1), Concern.OUT_OF_DATE),
    ],
)
def test_the_command_stops_at_a_point_to_tick_until_it_is_told_anyway(world, capsys, day, arrange, concern):
    with_sam_on(world, 4)
    arrange(world)
    with pytest.raises(SystemExit, match="Give --anyway"):
        call_command("publish", "--scenario", "2026-27", "--from", day)
    assert str(concern.label) in capsys.readouterr().err
    assert Publication.objects.count() == 1
    call_command("publish", "--scenario", "2026-27", "--from", day, "--anyway")
    assert Publication.objects.count() == 2


def test_a_claim_of_an_earlier_month_needs_no_tick(world):
    approved(world, date(2026, 10, 1))
    assert publish(None, with_sam_on(world, 4), MONDAY).version == 2


def test_leaving_out_a_pupil_who_has_visits_needs_a_tick(world, as_planner, capsys):
    with editing(None, world.hand_plan, world.hand_plan.revision) as draft:
        set_routes(draft, routes_without_sam(world))
    page = as_planner.get(reverse("publish", args=[draft.pk]))
    assert page.context["concerns"] == [Concern.LEFT_OUT]
    assert f"would lose their visits: {world.sam.name}" in text_of(page)
    with pytest.raises(SystemExit):
        call_command("publish", "--scenario", "2026-27", "--from", "2026-11-23")
    assert f"Losing their visits: {world.sam.code}." in capsys.readouterr().err


def test_a_pupil_who_has_stopped_by_then_is_not_left_out_but_a_removed_one_is(world):
    sams = PupilTerms.objects.filter(pupil=world.sam)
    plan = store_hand_plan(None, world.scenario, routes_without_sam(world))
    sams.update(ends_on=MONDAY)
    assert (left_out(plan, MONDAY), left_out(plan, MONDAY + date.resolution)) == ([world.sam], [])
    sams.delete()
    assert left_out(plan, MONDAY) == [world.sam]
