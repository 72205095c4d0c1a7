from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone

from planning.models import Publication, PupilTerms
from planning.plans.queries.published import Timeline
from planning.plans.services.drafts import derive_draft, editing
from planning.plans.services.plans import set_routes
from planning.publishing.services.publishing import Concern, concerns_about, publish
from tests.world import put_in_force, route


def day(offset=0):
    return timezone.localdate() + timedelta(offset)


def with_sam_on(world, weekday, plan=None):
    plan = plan or world.hand_plan
    anns = [r for r in plan.routes if r.assistant == str(world.ann.pk)]
    with editing(None, plan, plan.revision) as draft:
        set_routes(draft, [*anns, route(world.bart, 1, world.quinten), route(world.bart, weekday, world.sam)])
    return draft


def refusal(*args, **kwargs):
    with pytest.raises(ValidationError) as caught:
        publish(None, *args, **kwargs)
    return [error.code for error in caught.value.error_list]


def test_a_version_counts_from_its_start_and_an_earlier_one_can_be_put_back(world, planner):
    draft = with_sam_on(world, 4)
    publish(planner, world.hand_plan, day(-30))
    publish(planner, draft, day(0))
    publish(planner, world.hand_plan, day(7))
    in_force = [Timeline().on(day(offset)) for offset in (-1, 0, 7)]
    assert [(v.number, v.plan) for v in in_force] == [(1, world.hand_plan), (2, draft), (3, world.hand_plan)]


def test_a_version_ends_with_its_school_year_or_when_a_later_one_starts(world):
    world.scenario.ends_on = day(100)
    world.scenario.save()
    for offset in (0, 20, 10):
        put_in_force(world.hand_plan, day(offset))
    timeline = Timeline()
    assert [(v.number, v.ends_on) for v in timeline.since(day(9))] == [(1, day(9)), (3, day(100))]
    assert [v.number for v in timeline.versions if v.is_overruled] == [2]
    assert [timeline.on(day(offset)) for offset in (-1, 101)] == [None, None]
    assert (timeline.next_after(day(-1)).number, timeline.next_after(day(10))) == (1, None)


def test_broken_rules_and_old_terms_must_be_accepted(world):
    with editing(None, world.hand_plan, 0) as draft:
        set_routes(draft, [route(world.ann, 0, world.pia)])
    PupilTerms.objects.update(hours=1)
    assert refusal(draft, day()) == ["broken_rules", "out_of_date"]
    assert refusal(draft, day(), accept=[Concern.BROKEN_RULES]) == ["out_of_date"]
    assert publish(None, draft, day(), accept=Concern.values).version == 1


def test_rewriting_the_past_must_be_accepted(world):
    publish(None, world.hand_plan, day(-30))
    assert refusal(with_sam_on(world, 4), day(-1)) == ["past"]


def test_overruling_a_waiting_version_must_be_accepted(world):
    publish(None, world.hand_plan, day(10))
    draft = with_sam_on(world, 4)
    assert [concerns_about(draft, day(offset), None) for offset in (9, 10, 11)] == [[Concern.WAITING_VERSION]] * 2 + [
        []
    ]


def test_a_draft_that_missed_a_colleagues_version_says_so(world):
    publish(None, world.hand_plan, day(-30))
    mine, hers = with_sam_on(world, 3), with_sam_on(world, 4)
    publish(None, hers, day())
    assert refusal(mine, day(1)) == ["missed_version"]


def test_of_two_drafts_of_an_unpublished_plan_the_second_says_that_it_missed_the_first(world):
    mine, hers = with_sam_on(world, 3), with_sam_on(world, 4)
    publish(None, hers, day())
    improved = derive_draft(mine, mine.snapshot, mine.routes)
    assert [refusal(plan, day(1)) for plan in (mine, improved)] == [["missed_version"]] * 2
    assert concerns_about(with_sam_on(world, 2, hers), day(1), None) == []


def test_nothing_is_published_that_the_planner_has_not_seen(world):
    draft = with_sam_on(world, 4)
    with_sam_on(world, 3, draft)
    assert refusal(draft, day(), revision=draft.revision) == ["stale"]
    publish(None, world.hand_plan, day())
    draft.refresh_from_db()
    assert refusal(draft, day(), after_version=0) == ["overtaken"]


def test_publishing_twice_makes_one_version(world):
    publish(None, world.hand_plan, day())
    assert refusal(world.hand_plan, day(3)) == ["in_force"]


def test_an_assistant_cannot_publish(world, assistant):
    with pytest.raises(PermissionDenied):
        publish(assistant, world.hand_plan, day())
    assert not Publication.objects.exists()


@pytest.mark.parametrize(
    ("starts", "driven_before"),
    [((-30, 7, 7), [1]), ((-30, 0, 0), [2, 1]), ((-30, -5, -10), [2, 1]), ((-30, 7, 14), [2, 1]), ((-30, 14, 7), [1])],
)
def test_changes_count_from_the_version_that_was_really_driven(world, starts, driven_before):
    for offset in starts:
        put_in_force(world.hand_plan, day(offset))
    timeline = Timeline()
    assert [version.number for version in timeline.before(timeline.versions[0])] == driven_before
