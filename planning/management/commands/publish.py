"""`taarp publish`."""

import sys
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from planning.mail.sending import send_new_mail
from planning.management import dates
from planning.management.scenarios import scenario_named
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.merging import merge_for
from planning.plans.queries.plans import newest_plan_of
from planning.plans.queries.published import Timeline
from planning.plans.services.outdated import outdated
from planning.publishing.queries import Concern
from planning.publishing.services.notices import delivery_of
from planning.publishing.services.publishing import combine, concerns_about, publish
from planning.scenarios.queries.names import Names


class Command(BaseCommand):
    help = "Put a scenario's newest plan in force from a date."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        parser.add_argument("--from", dest="first", type=dates.day, required=True, metavar="DATE", help="the first day")
        parser.add_argument("--anyway", action="store_true", help="also if the plan breaks a rule")

    def handle(self, *args: Any, **options: Any) -> None:
        plan, starts_on, names = newest_plan_of(scenario_named(options["scenario"])), options["first"], Names()
        if plan is None:
            raise CommandError("this scenario has no plan; make one with `taarp plan`", returncode=2)
        if merge := merge_for(plan):
            if merge.clashes and not options["anyway"]:
                both = ", ".join(names.assistant(id_).code for ids in merge.clashes for id_ in ids)
                sys.exit(f"taarp: version {merge.version} changed {both} too. Choose in the browser, or give --anyway.")
            plan = combine(None, plan, plan.revision, merge.version)
        if plan.fault_rows and not options["anyway"]:
            self.stderr.write("\n".join(describe_faults(plan, names)))
            sys.exit(f"taarp: “{plan}” breaks rules, so nothing was published. Give --anyway to publish it.")
        replaced, concerns = Timeline().on(starts_on), concerns_about(plan, starts_on, outdated(plan))
        publication = publish(None, plan, starts_on, accept=Concern.values)
        self.stdout.write(f"“{plan}” is version {publication.version}, from {starts_on}.")
        for concern in concerns:
            self.stderr.write(str(concern.label))
        for school, sentences in schools_to_ring(replaced.plan if replaced else None, plan, names):
            self.stderr.write(f"Ring {school}. {' '.join(sentences)}")
        if plan.unserved:
            self.stderr.write(f"Not served: {', '.join(names.pupil(entry.pupil).code for entry in plan.unserved)}.")
        if settings.TAARP_MAIL_ENABLED:
            send_new_mail()
            sent, _waiting, failed, without_address = delivery_of(publication)
            self.stdout.write(f"Mail: {sent} sent, {failed} failed, {without_address} without an address.")
