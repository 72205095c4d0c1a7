from datetime import date

import pytest
from django.contrib.auth import authenticate
from django.core.exceptions import ValidationError
from django.utils import timezone

from planning.models import Assistant, Cover, Plan, PlanKind, Publication, Pupil, Scenario, User
from planning.operation.services.demo import add_demo


def test_the_demo_is_an_institute_of_the_papers_size_with_a_hand_made_and_a_published_plan(built_ins):
    add_demo("first")
    assert (Pupil.objects.count(), Assistant.objects.count()) == (212, 24)
    assert "invented" in Scenario.objects.get().name
    assert Plan.objects.get(kind=PlanKind.HAND).unserved == ()
    assert Publication.objects.first().plan.kind == PlanKind.EDITED
    assert User.objects.get(username="assistant").assistant is not None


def test_adding_the_demo_again_only_changes_its_password(built_ins, rf):
    add_demo("first")
    add_demo("second")
    assert (Scenario.objects.count(), Pupil.objects.count()) == (1, 212)
    roles = [authenticate(rf.get("/"), username=name, password="second").role for name in ("admin", "planner")]
    assert roles == ["admin", "planner"]


def test_the_demo_is_refused_beside_real_accounts(admin):
    with pytest.raises(ValidationError, match="real accounts"):
        add_demo("first")
    assert not Scenario.objects.exists()


@pytest.mark.parametrize("today", [date(2027, 9, 1), date(2027, 7, 17)], ids=["first school day", "summer"])
def test_the_demo_has_a_year_under_way_on_any_date(built_ins, monkeypatch, client, today):
    monkeypatch.setattr(timezone, "localdate", lambda *args, **kwargs: today)
    add_demo("first")
    client.force_login(User.objects.get(username="planner"))
    shown = client.get("/", follow=True).context
    assert [bool(shown[part]) for part in ("uncovered", "away", "behind", "clashes")] == [True, True, True, False]
    assert Cover.objects.filter(day__gte=today).exists()
