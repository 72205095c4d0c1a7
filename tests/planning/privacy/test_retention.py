"""Past school years go only when nobody has touched them, and after a month's notice."""

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from planning.audit import services as audit
from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Institute,
    Plan,
    Publication,
    Pupil,
    PupilTerms,
    RetentionNotice,
    Scenario,
    Snapshot,
)
from planning.plans.services.plans import rename_plan
from planning.privacy.services.retention import apply_retention
from planning.scenarios.services.people import save_pupil
from tests.pages import open_form
from tests.world import enrol, put_in_force


def _days_ago(days):
    return timezone.now() - timedelta(days=days)


@pytest.fixture
def old_year(world):
    """It ended three years ago and was last touched before that. Sam is also in a later year."""
    then = _days_ago(3 * 366)
    put_in_force(world.hand_plan, then.date() - timedelta(days=300))
    Scenario.objects.update(ends_on=then.date(), created_at=then)
    Plan.objects.update(created_at=then)
    Publication.objects.update(published_at=then)
    AuditEntry.objects.update(at=then)
    enrol(Scenario.objects.create(name="Later"), world.sam, world.east, need="hearing")
    world.scenario.refresh_from_db()
    return world


@pytest.fixture
def sweep_after(monkeypatch):
    start = timezone.now()

    def sweep(days):
        with monkeypatch.context() as patch:
            patch.setattr(timezone, "now", lambda: start + timedelta(days=days))
            apply_retention(None)
        return Scenario.objects.count()

    return sweep


def test_nothing_expires_without_a_period_or_within_it(old_year, sweep_after):
    assert [sweep_after(0), sweep_after(40)] == [2, 2]
    Institute.objects.create(pk=1, retention_years=4)
    assert [sweep_after(0), sweep_after(40), AuditEntry.objects.exists()] == [2, 2, True]


def test_admins_are_told_for_30_days_and_afterwards_see_what_went(old_year, as_admin, as_planner, sweep_after):
    old_entries = AuditEntry.objects.filter(at__lt=_days_ago(700))
    open_form(as_admin, reverse("retention")).send(retention_years=2)
    assert [sweep_after(0), sweep_after(29), old_entries.exists()] == [2, 2, True]
    assert ["will be removed" in each.get(reverse("schools")).text for each in (as_admin, as_planner)] == [True, False]
    [notice] = as_admin.get(reverse("retention")).context["due"]
    assert (notice.scenario, notice.removal_on) == (old_year.scenario, timezone.localdate() + timedelta(days=30))

    assert (sweep_after(31), list(Pupil.objects.all()), old_entries.exists()) == (1, [old_year.sam], False)
    assert (Plan.objects.count(), Snapshot.objects.count(), Assistant.objects.count()) == (0, 0, 0)
    page = as_admin.get(reverse("retention")).text
    assert ("assistants: 2, " in page, "plans: 1, pupils: 3" in page, "will be removed" in page) == (True, True, False)


def _change_terms(world):
    save_pupil(None, world.sam, world.sam.terms.get(scenario=world.scenario), [], ["hours"])


@pytest.mark.parametrize(
    "touch",
    [
        lambda world: audit.record(None, Action.CHANGED, world.scenario, fields=["ends_on"]),
        lambda world: audit.record(None, Action.IMPORTED, world.scenario),
        lambda world: audit.record(None, Action.CHANGED, world.pia, fields=["phone"]),
        lambda world: rename_plan(None, world.hand_plan, "Kept"),
        lambda world: Publication.objects.update(published_at=_days_ago(600)),
        lambda world: Publication.objects.update(starts_on=_days_ago(600).date()),
        _change_terms,
    ],
)
def test_what_was_changed_or_published_within_the_period_stays(old_year, sweep_after, as_admin, touch):
    Institute.objects.create(pk=1, retention_years=2)
    sweep_after(0)
    touch(old_year)
    assert "will be removed" not in as_admin.get(reverse("schools")).text
    assert (sweep_after(31), sweep_after(62), RetentionNotice.objects.count()) == (2, 2, 0)


def test_work_on_a_later_year_and_downloads_do_not_keep_an_old_one(old_year, sweep_after):
    Institute.objects.create(pk=1, retention_years=2)
    save_pupil(None, old_year.sam, PupilTerms.objects.get(scenario__name="Later"), [], ["hours"])
    audit.record(None, Action.DOWNLOADED, old_year.hand_plan)
    assert [sweep_after(0), sweep_after(31)] == [2, 1]
