"""What the report for management says: a curve, and one of its plans in detail. It names no pupil."""

from dataclasses import dataclass

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext, ngettext

from planning.formats.numbers import euros, km, percent
from planning.formats.periods import periods
from planning.models import Institute, Plan, PlanKind
from planning.plans.queries.comparisons import Comparison
from planning.plans.queries.savings import SavedPart
from planning.studies.queries.counterparts import caveat_of
from planning.studies.queries.studies import Answer, Study


@dataclass(frozen=True)
class Report:
    curve: Study
    point: Answer
    comparison: Comparison
    plan: Plan
    metres_by_part: dict[str, int]

    @property
    def title(self) -> str:
        return gettext("Driving: what a new plan saves")

    @property
    def subtitle(self) -> str:
        parts = (Institute.load().name, self.plan.scenario.name, date_format(timezone.localdate()))
        return " · ".join(filter(None, parts))

    @property
    def parts(self) -> list[SavedPart]:
        """Empty if the curve was stopped before it came to the split, or if there is no saving to split."""
        saving = self.comparison.saving
        return [] if saving.hours_lost else saving.parts(self.metres_by_part)

    @property
    def summary(self) -> list[str]:
        comparison, saving = self.comparison, self.comparison.saving
        moves = ngettext(
            "In the plan of this report, %(count)s of the %(pupils)s pupils changes assistant.",
            "In the plan of this report, %(count)s of the %(pupils)s pupils change assistant.",
            comparison.moves,
        )
        more = ngettext(
            "%(count)s of the %(assistants)s assistants drives more than now.",
            "%(count)s of the %(assistants)s assistants drive more than now.",
            comparison.driving_more,
        )
        if saving.hours_lost:
            effect = gettext("The plan teaches %(hours)s h a week less, so the difference in km is not a saving.")
        elif saving.metres >= 0:
            effect = gettext("The assistants drive %(km)s km a week less than now (%(share)s).")
        else:
            effect = gettext("The assistants drive %(km)s km a week more than now (%(share)s).")
        return [
            moves % {"count": comparison.moves, "pupils": comparison.after.pupils},
            *filter(None, [comparison.forced_note]),
            effect
            % {
                "hours": periods(saving.hours_lost),
                "km": km(saving.size.metres),
                "share": percent(saving.size.share or 0),
            },
            more % {"count": comparison.driving_more, "assistants": len(comparison.rows)},
        ]

    @property
    def assumptions(self) -> list[str]:
        tariff, before, after = self.curve.tariff, self.comparison.before, self.comparison.after
        now = self.curve.current_plan
        is_published = now is not None and now.kind != PlanKind.HAND
        hours = gettext("The assistants teach %(before)s h a week now, and %(after)s h in the new plan.")
        lines = [
            gettext("“Now” is the timetable.") if is_published else gettext("“Now” is the hand-made plan."),
            tariff.describe(),
            gettext("The yearly budget is %(amount)s.") % {"amount": euros(tariff.budget_eur)}
            if tariff.budget_eur
            else gettext("No yearly budget is set, so the saving is not shown as a share of it."),
            gettext("Each day runs from the assistant's home and back. Driving does not count as teaching."),
            hours % {"before": periods(before.hours), "after": periods(after.hours)},
            gettext("Every new plan keeps hours, qualifications, pins and a day gap of %(gap)s.")
            % {"gap": self.comparison.later.problem.min_day_gap},
            gettext("Each plan is the shortest that was found in the time given; a slightly shorter one may exist."),
        ]
        if self.comparison.later.problem.clock:
            lines.append(gettext("Every new plan keeps the clock. Km include meetings, and are the mean of two weeks."))
        if caveat := caveat_of(self.curve.current_plan):
            lines.append(caveat)
        if after.unserved_hours:
            lines.append(
                gettext("The new plan leaves %(hours)s h a week unserved.") % {"hours": periods(after.unserved_hours)}
            )
        if needs := ", ".join(map(str, self.curve.kept_needs)):
            lines.append(gettext("Pupils with these needs keep their assistant: %(needs)s.") % {"needs": needs})
        if self.curve.run.result.get("stopped"):
            lines.append(gettext("The search was stopped early, so the curve is not complete."))
        return lines
