from importlib import import_module
from pathlib import Path
from uuid import uuid4

from django.apps import apps

from planning import migrations
from planning.models import Scenario


def test_an_upgrade_gives_each_scenario_a_revision_of_its_own(db):
    same, [file] = uuid4(), Path(migrations.__file__).parent.glob("*_scenario_revision.py")
    Scenario.objects.bulk_create(Scenario(name=name, revision=same) for name in "ab")
    import_module(f"planning.migrations.{file.stem}").give_each_its_own(apps, None)
    assert Scenario.objects.values("revision").order_by().distinct().count() == 2
