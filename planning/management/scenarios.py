"""The --scenario option."""

from django.core.management import CommandError

from planning.models import Scenario


def scenario_named(name: str) -> Scenario:
    if name.isprintable() and (scenario := Scenario.objects.filter(name=name.strip()).first()):
        return scenario
    known = ", ".join(Scenario.objects.values_list("name", flat=True)) or "none yet; make one with `taarp load`"
    raise CommandError(f"there is no scenario {name!r}. Scenarios: {known}", returncode=2)
