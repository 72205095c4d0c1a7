"""How long the server takes over the board's edits, publishing and the best places, on invented institutes.

python -m benchmarks.editing [--institutes 1] [--pupils 10] [--data FOLDER]
"""

import argparse
import os
import random
import tempfile
from uuid import uuid4

import django

_parser = argparse.ArgumentParser(description=__doc__)
_parser.add_argument("--institutes", type=int, default=1)
_parser.add_argument("--pupils", type=int, default=10, help="how many are moved, and how many are placed")
_parser.add_argument("--data", help="a folder that keeps the invented institutes for the next run")
_arguments, _folder = _parser.parse_args(), tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ |= {"TAARP_DATA_DIR": _arguments.data or _folder.name, "DJANGO_SETTINGS_MODULE": "taarp_site.settings"}
django.setup()

from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402
from django.urls import reverse  # noqa: E402

from benchmarks.clicks import Stopwatch, client_of, drop_a_pupil, publish  # noqa: E402
from planning.models import Publication, Pupil, Scenario, User  # noqa: E402
from planning.operation.demo import add_demo  # noqa: E402
from planning.scenarios.terms import coming_monday  # noqa: E402
from planning.timetable.changes import Desk  # noqa: E402


def _place_new_pupil(watch: Stopwatch, client: Client, year: Scenario, rng: random.Random) -> None:
    terms = rng.choice(list(year.pupil_terms.filter(number=0, group="").order_by("pk")))
    terms.pk, terms.pupil = None, Pupil.objects.create(code="NEW", name="Invented newcomer")
    enrolment = terms.enrolment
    enrolment.pk, enrolment.pupil = None, terms.pupil
    enrolment.save()
    terms.enrolment = enrolment
    terms.save()
    Scenario.objects.update(revision=uuid4())
    watch.time("Best places for a new pupil", client.get, reverse("place_new_pupil", args=[year.pk, terms.pupil_id]))
    terms.pupil.delete()
    Scenario.objects.update(revision=uuid4())


def main() -> None:
    call_command("migrate", verbosity=0)
    add_demo("only for this benchmark", _arguments.institutes)
    year, planner = Publication.objects.latest("version").year, User.objects.get(username="planner")
    assert year is not None
    client, rng, watch = client_of(planner), random.Random(1), Stopwatch()
    for _ in range(_arguments.pupils):
        drop_a_pupil(watch, client, desk := Desk(planner, year, coming_monday()), rng)
        publish(watch, client, desk)
    for _ in range(_arguments.pupils):
        _place_new_pupil(watch, client, year, rng)
    print(f"{year.pupil_terms.count()} supports")
    watch.report()


if __name__ == "__main__":
    main()
