from datetime import date

import pytest
from django.contrib.auth import authenticate
from django.core.exceptions import ValidationError
from django.urls import reverse

from planning.models import Assistant, Claim, PlanKind, Publication, Pupil, Scenario, School, User, Visit
from planning.operation.demo import add_demo


def test_the_demo_opens_on_a_timetable_that_keeps_every_rule_and_saves_km(built_ins, client, rf):
    add_demo("first")
    waiting = Pupil.objects.filter(terms__waiting_since__isnull=False)
    assert (Pupil.objects.count(), waiting.count(), Assistant.objects.count()) == (215, 3, 24)
    assert [("invented" in one.name, one.has_clock) for one in Scenario.objects.all()] == [(True, True), (True, False)]
    solved, by_hand = (publication.plan for publication in Publication.objects.all())
    assert (solved.kind, by_hand.kind) == (PlanKind.SOLVED, PlanKind.HAND)
    assert not any(plan.faults or plan.unserved for plan in (solved, by_hand)), "run python -m benchmarks.demo_plans"
    client.force_login(User.objects.get(username="planner"))
    shown = client.get("/", follow=True).context
    assert (shown["plan"], shown["other"], shown["outdated"]) == (solved, by_hand, None)
    assert shown["comparison"].saving.share > 0.1
    assert User.objects.get(username="assistant").assistant is not None
    staff = solved.scenario.assistant_terms.all()
    assert all(terms.max_week_hours for terms in staff)
    assert any(terms.max_week_hours < sum(terms.hours) for terms in staff)
    assert 0 < School.objects.filter(email="").count() < School.objects.exclude(email="").count()

    # Adding it again only changes its password.
    add_demo("second")
    assert (Scenario.objects.count(), Pupil.objects.count()) == (2, 215)
    roles = [authenticate(rf.get("/"), username=name, password="second").role for name in ("admin", "planner")]
    assert roles == ["admin", "planner"]


def test_the_demo_is_refused_beside_real_accounts(admin):
    with pytest.raises(ValidationError, match="real accounts"):
        add_demo("first")
    assert not Scenario.objects.exists()


@pytest.mark.parametrize("today", [date(2027, 9, 1), date(2027, 8, 17)], ids=["first school day", "summer"])
def test_the_demo_has_a_year_under_way_on_any_date(built_ins, time_machine, client, today):
    time_machine.move_to(today)
    add_demo("first")
    client.force_login(User.objects.get(username="planner"))
    shown = client.get(reverse("today")).context
    assert [bool(shown[part]) for part in ("uncovered", "away", "behind", "troubled")] == [True, True, True, False]
    assert Visit.objects.filter(kind="cover", day__gte=today).exists()
    assert set(Claim.objects.filter(amount_eur__gt=0).values_list("state", flat=True)) == {"submitted", "approved"}
