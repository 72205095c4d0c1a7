"""`taarp publish`."""

import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError
from django.db import transaction

from planning.formats.school_holidays import COMMUNITIES
from planning.mail.sending import send_new_mail
from planning.management import dates
from planning.management.scenarios import scenario_named
from planning.models import Plan, Publication
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.merging import merge_for
from planning.plans.queries.plans import newest_plan_of
from planning.plans.queries.published import Timeline
from planning.plans.services.outdated import outdated
from planning.publishing.queries import left_out
from planning.publishing.services.notices import delivery_of
from planning.publishing.services.publishing import combine, concerns_about, is_in_force, publish
from planning.scenarios.holidays import own_community
from planning.scenarios.queries.names import Names
from planning.scenarios.years import year_for


class Command(BaseCommand):
    help = "Put a scenario's newest plan in force from a date."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        parser.add_argument("--from", dest="first", type=dates.day, required=True, metavar="DATE", help="the first day")
        parser.add_argument("--anyway", action="store_true", help="accept every point that the page asks to tick")

    def handle(self, *args: Any, **options: Any) -> None:
        plan = newest_plan_of(scenario := scenario_named(options["scenario"]))
        if plan is None:
            raise CommandError("this scenario has no plan; make one with `taarp plan`", returncode=2)
        try:
            year = year_for(scenario, options["first"])
        except ValidationError as error:
            raise CommandError(f"--from {options['first']}: {' '.join(error.messages)}", returncode=2) from None
        publication = self._publish(plan, max(options["first"], year.first_day), options["anyway"])
        self.stdout.write(f"“{publication.plan}” is version {publication.version}, from {publication.starts_on}.")
        if not year.year.starts_on:
            holidays = f"the holidays of the {COMMUNITIES[own_community()]}"
            self.stdout.write(f"School year: {year.first_day} to {year.last_day}, with {holidays}.")
        if settings.TAARP_MAIL_ENABLED:
            send_new_mail()
            sent, _waiting, failed, without_address = delivery_of(publication)
            self.stdout.write(f"Mail: {sent} sent, {failed} failed, {without_address} without an address.")

    @transaction.atomic
    def _publish(self, plan: Plan, starts_on: date, anyway: bool) -> Publication:
        """A refusal leaves nothing behind, not even a combined draft."""
        if merge := merge_for(plan):
            if merge.clashes and not anyway:
                both = ", ".join(Names().assistant(id_).code for ids in merge.clashes for id_ in ids)
                sys.exit(f"taarp: version {merge.version} changed {both} too. Choose in the browser, or give --anyway.")
            plan = combine(None, plan, plan.revision, merge.version)
        concerns = [] if is_in_force(plan, starts_on) else concerns_about(plan, starts_on, outdated(plan))
        for line in (*(concern.label for concern in concerns), *_details(plan, starts_on)):
            self.stderr.write(str(line))
        if concerns and not anyway:
            sys.exit(f"taarp: nothing was published. Give --anyway to accept this and publish “{plan}”.")
        return publish(None, plan, starts_on, accept=concerns)


def _details(plan: Plan, starts_on: date) -> Iterator[str]:
    names, replaced = Names(), Timeline().on(starts_on)
    yield from describe_faults(plan, names)
    for school, sentences in schools_to_ring(replaced.plan if replaced else None, plan, names):
        yield f"Ring {school}. {' '.join(sentences)}"
    if plan.unserved:
        yield f"Not served: {', '.join(names.pupil(entry.pupil).code for entry in plan.unserved)}."
    if pupils := left_out(plan, starts_on):
        yield f"Losing their visits: {', '.join(pupil.code for pupil in pupils)}."
