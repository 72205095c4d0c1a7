"""`taarp publish`."""

import sys
from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError
from django.db import transaction

from planning.formats.school_holidays import COMMUNITIES
from planning.mail.sending import send_new_mail
from planning.management.options import day as parse_day
from planning.management.options import scenario_named
from planning.models import Mail, MailFailure, Plan, Publication, Scenario
from planning.plans.queries import newest_plan_of
from planning.scenarios.years import own_community
from planning.timetable.publishing import publish
from planning.timetable.taking import needed_terms, proposal_for, year_and_day_for


class Command(BaseCommand):
    help = "Put a scenario's newest plan into the timetable from a date."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        parser.add_argument("--from", dest="first", type=parse_day, required=True, metavar="DATE", help="the first day")
        parser.add_argument("--anyway", action="store_true", help="accept every point that the page asks to tick")

    def handle(self, *args: Any, **options: Any) -> None:
        plan = newest_plan_of(scenario_named(options["scenario"]))
        if plan is None:
            raise CommandError("this scenario has no plan; make one with `taarp plan`", returncode=2)
        try:
            year, day = year_and_day_for(plan, options["first"])
        except ValidationError as error:
            raise CommandError(f"--from {options['first']}: {' '.join(error.messages)}", returncode=2) from None
        is_new_year, last_mail = year.starts_on is None, Mail.objects.values_list("pk", flat=True).last() or 0
        publication = self._publish(plan, year, day, options["anyway"])
        self.stdout.write(f"“{plan}” is version {publication.version}, from {publication.starts_on}.")
        if is_new_year:
            holidays = f"the holidays of the {COMMUNITIES[own_community()]}"
            self.stdout.write(f"School year: {year.starts_on} to {year.ends_on}, with {holidays}.")
        if settings.TAARP_MAIL_ENABLED:
            send_new_mail()
            mails = Mail.objects.filter(pk__gt=last_mail)
            sent, unsent = mails.exclude(sent_at=None).count(), mails.filter(sent_at=None).exclude(failure="")
            unreachable = unsent.filter(failure=MailFailure.NO_ADDRESS).count()
            self.stdout.write(
                f"Mail: {sent} sent, {unsent.count() - unreachable} failed, {unreachable} without an address."
            )

    @transaction.atomic
    def _publish(self, plan: Plan, year: Scenario, day: date, anyway: bool) -> Publication:
        """A refusal leaves nothing behind, not even the terms that a what-if brought along."""
        brought = [term.sentence for term in needed_terms(plan, year)]
        proposal = proposal_for(None, plan, year, day)
        proposal.require_possible(None)
        for concern, sentences in proposal.concerns.items():
            for line in (concern.label, *sentences):
                self.stderr.write(str(line))
        if proposal.unserved:
            self.stderr.write(f"Not served: {', '.join(pupil.code for pupil in proposal.unserved)}.")
        if proposal.concerns and not anyway:
            sys.exit(f"taarp: nothing was published. Give --anyway to accept this and publish “{plan}”.")
        for line in brought:
            self.stdout.write(line)
        if faults := proposal.clock_faults:
            self.stdout.write(f"This plan counts hours alone. Times that cannot be kept: {len(faults)}.")
            self.stdout.write("\n".join(faults))
        return publish(None, proposal, proposal.concerns)
