import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError

from planning.management.options import see_through
from planning.maps.roads import receive_file
from planning.models import RunStatus
from planning.places.road_cache import newest_map


class Command(BaseCommand):
    help = "Take roads and addresses from an OpenStreetMap file, and wait for it. No server need be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", type=Path, help=".osm.pbf, .osm, .osm.gz or .osm.bz2")

    def handle(self, *args: Any, **options: Any) -> None:
        with options["file"].open("rb") as file:
            run = receive_file(None, file)
        assert run is not None
        self.stdout.write("Preparing the map. For all of Belgium this takes up to a quarter of an hour.")
        see_through(run)
        if run.status == RunStatus.FAILED:
            if run.failure["code"] in ("map_damaged", "map_no_roads"):
                raise CommandError(run.cause)
            sys.exit(f"taarp: {run.cause}")
        prepared = newest_map()
        assert prepared is not None
        self.stdout.write("The map is in use. Roads: {roads}. Addresses: {addresses}.".format(**prepared.counts))
        self.stdout.write(f"Homes and schools that got a better position: {run.result['placed']}.")
