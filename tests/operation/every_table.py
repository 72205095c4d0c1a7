"""A small institute with a row in every table of ours. All people are invented.

A new table gets a made-up row by itself. Only if its constraints refuse that does it need a line in `add_by_hand`.
"""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
from django.apps import apps
from django.db import IntegrityError, transaction
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning import models
from planning.accounts.password_links import issue_link
from planning.operation.backups import PASSING_TABLES
from planning.places.imported_distances import store_distances
from planning.runs.solving import queue_plan
from planning.tasks import perform_run
from tests.world import PASSWORD, put_in_force, qualification, small_world

_SAMPLES = {
    "BinaryField": b"\0\xff",
    "BooleanField": True,
    "CharField": "é",
    "DateField": date(2025, 9, 9),
    "DateTimeField": datetime(2025, 9, 9, 8, 30, 1, 234567, UTC),
    "DecimalField": Decimal(1),
    "DurationField": timedelta(days=1, minutes=50),
    "JSONField": [],
    "TextField": "é\n",
    "TimeField": time(8, 30),
}


def fill_every_table():
    """With a plan that the solver made, as the fixtures of a release need."""
    _add_plans(add_by_hand())
    fill_empty_tables()


def fill_empty_tables():
    left = None
    # A row may have to wait for the one that it points to.
    while left != (left := _empty_models()):
        for model in left:
            _add_row(model)
    assert not left, f"add a row for each of these in add_by_hand, in {__file__}: {left}"


def add_by_hand():
    w = small_world()
    models.Institute.objects.create(pk=1, name="Invented Institute", budget_eur=Decimal("400000.50"))
    for role in models.Role.values:
        user = models.User.objects.create_user(
            role, PASSWORD, role=role, assistant=w.ann if role == "assistant" else None
        )
        models.FeedRevocation.objects.create(user=user, salt="salt")
    _add_access(user)
    # A gap in the ids, which a restore must not fill. In a new database this is the id 50.
    w.erased_id = w.sam.pk + 46
    models.Pupil.objects.create(pk=w.erased_id, code="erased").delete()
    _add_terms(w)
    _add_places(w)
    _add_dated_facts(w)
    models.Holiday.objects.create(name="Autumn", first_day=date(2025, 10, 27), last_day=date(2025, 10, 31))
    models.Match.objects.create(what="value", among="need", key="ass", meaning="autism")
    models.LoadedRow.objects.create(scenario=w.scenario, pupil=w.pia, digests={"name": "0123abcd"})
    models.Contact.objects.create(school=w.west, role="head", name="Ida Iven")
    return w


def _empty_models():
    own = apps.get_app_config("planning").get_models(include_auto_created=True)
    return [model for model in own if model._meta.db_table not in PASSING_TABLES and not model.objects.exists()]


def _add_row(model):
    """With all its optional fields if it can, else with one of them, else with none."""
    fields = [field for field in model._meta.concrete_fields if not (field.auto_created or field.has_default())]
    optional = [field for field in fields if field.null]
    for chosen in (optional, *([field] for field in optional), []):
        given = [field for field in fields if field in chosen or not field.null]
        with suppress(IntegrityError), transaction.atomic():
            model.objects.bulk_create([model(**{field.name: _sample(field) for field in given})])
            return


def _sample(field):
    if field.is_relation:
        return field.related_model.objects.order_by("pk").last()
    return field.choices[0][0] if field.choices else _SAMPLES.get(field.get_internal_type(), 1)


def _add_access(user):
    issue_link(None, user)
    TOTPDevice.objects.create(user=user, name="app", key="00" * 20)
    models.RecoveryCode.objects.create(user=user, digest="0" * 64)


def _add_terms(w):
    diploma = models.Diploma.objects.create(name="Bachelor", full_time_hours=22)
    diploma.qualifications.add(qualification("nursery", "language"))
    models.AssistantTerms.objects.filter(assistant=w.ann).update(diploma=diploma)
    models.Assumption.objects.create(terms=w.bart.terms.get(), digests={})
    models.RemovedSupport.objects.create(scenario=w.scenario, pupil=w.pia, number=1)
    w.pia.terms.get().barred_assistants.add(w.bart)


def _add_places(w):
    store_distances([w.ann, w.west], np.array([[0, 2100], [2300, 0]], np.int32))
    point = models.RoadPoint.objects.create(lat=50.5, lon=4.5, snapped_m=12)
    models.RoadBlock.objects.create(origins=[point.pk], destinations=[point.pk], cells=bytes(8))
    models.RoadMap.objects.create(pk=1, number=1, since=datetime(2026, 1, 5, tzinfo=UTC))
    models.GeocoderSettings.objects.create(pk=1)
    models.Campus.objects.create(code="1-1", name="École Inventée", postcode="1000", lat=50.85, lon=4.35)


def _add_plans(w):
    # The newest plan is by hours, so that a later release has a timetable and such a plan to open.
    for has_clock in (True, False):
        w.scenario.has_clock = has_clock
        w.scenario.save()
        run = queue_plan(None, w.scenario, iterations=4000)
        perform_run(run.pk)
    plan = run.plans.get()
    put_in_force(plan)
    who = {"year": w.scenario, "pupil": w.pia}
    models.PinnedPupil.objects.create(**who)
    models.Change.objects.create(**who, user=models.User.objects.earliest("pk"), support=0, visits=[], step=1)
    models.AcceptedRule.objects.create(year=w.scenario, digest="0" * 16)


def _add_dated_facts(w):
    day = date(2025, 9, 15)
    models.Absence.objects.create(assistant=w.ann, first_day=day, last_day=day, until_noon=True)
    whom = {"pupil": w.pia, "school": w.west, "assistant": w.bart}
    times = {"start": 510, "end": 560, "minutes": 50}
    slot = models.Slot.objects.create(
        scenario=w.scenario, support=0, weekday=0, first_day=day, last_day=day, **whom, **times
    )
    visit = whom | times | {"own_assistant": w.ann, "period_minutes": 50}
    missed = models.Visit.objects.create(day=day, slot=slot, status="cancelled", cause="assistant_away", **visit)
    models.Visit.objects.create(day=date(2025, 9, 16), kind="catch_up", makes_up_for=missed, **visit)
    models.Workday.objects.create(assistant=w.bart, day=date(2025, 9, 13), is_struck=True)
    models.UnplacedDay.objects.create(day=date(2025, 9, 13), pupil=w.pia, support=0, school=w.west, owed_hours=0.4)
