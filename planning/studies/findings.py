"""The curve as it is drawn and read, on its page and in the report.

A fairness study's plans by name, and who drives how much in each.

Requests for hours, as sentences that an admin can act on.
"""

from collections.abc import Iterator
from decimal import Decimal
from math import ceil
from typing import Any, NamedTuple

from django.utils.safestring import SafeString
from django.utils.translation import gettext, ngettext

from planning.formats.charts import Point, Reference, line_chart
from planning.formats.numbers import day_name, euros, km, percent, periods
from planning.models import Assistant
from planning.plans.comparisons import Saving
from planning.scenarios.names import Names
from planning.studies.queries import Answer, Study
from solver.studies.figures import Workload
from solver.studies.findings import FindingKind


class Step(NamedTuple):
    """A point, and what each pupil who moves since the point before it is worth."""

    point: Answer
    saving: Saving | None  # None where fewer km would be no saving
    year_eur_a_move: Decimal | None


def steps_of(study: Study) -> Iterator[Step]:
    earlier = None
    for point in study.answers:
        worth = None
        if earlier and not earlier.is_short and point.figures.moves > earlier.figures.moves:
            gain_eur = study.tariff.year_eur(earlier.figures.total_m - point.figures.total_m)
            worth = gain_eur and gain_eur / (point.figures.moves - earlier.figures.moves)
        yield Step(point, _plain_saving(point), worth)
        earlier = point


def full_points(study: Study) -> list[Answer]:
    """Those that serve as much as any. A plan that leaves pupils out is shorter for the wrong reason."""
    return [point for point in study.answers if not point.is_short]


def halfway_point(study: Study) -> Answer | None:
    """The first point that saves at least half of what can be saved."""
    points = full_points(study)
    if not (points and study.now):
        return None
    halfway_m = (max(study.now.total_m, points[-1].figures.total_m) + points[-1].figures.total_m) / 2
    return next(point for point in points if point.figures.total_m <= halfway_m)


def highlights(study: Study) -> list[Answer]:
    """No change, half the saving and all of it, as far as those are different plans that do save."""
    points = full_points(study)
    wanted = [*points[:1], halfway_point(study), *points[-1:]]
    return [point for point in points if point in wanted and (saving := _plain_saving(point)) and saving.metres > 0]


def curve_chart(study: Study, *, width: int | None = None, height: int = 360) -> SafeString:
    """On a page each point is a link. A `width` makes it a drawing for print."""
    points = [
        Point(point.figures.moves, point.figures.total_m / 1000, _label(point), describe_point(point), point.url)
        for point in full_points(study)
    ]
    now_m = study.now.total_m if study.now else 0
    return line_chart(
        [point._replace(href="") for point in points] if width else points,
        title=gettext("Km a week against the number of pupils who change assistant"),
        x_title=gettext("Pupils who change assistant"),
        y_title=gettext("Km a week, and the saving a year") if study.tariff.rate else gettext("Km a week"),
        reference=Reference(now_m / 1000, gettext("Now: %(km)s km") % {"km": km(now_m, 0)}),
        x_end=5,  # so that no tick stands at part of a pupil
        width=width,
        height=height,
    )


def describe_point(point: Answer) -> str:
    moves = point.figures.moves
    text = ngettext(
        "%(count)s pupil changes assistant: %(km)s km a week",
        "%(count)s pupils change assistant: %(km)s km a week",
        moves,
    )
    return text % {"count": moves, "km": km(point.figures.total_m)}


def _plain_saving(point: Answer) -> Saving | None:
    return point.saving if point.saving and not point.saving.hours_lost else None


def _label(point: Answer) -> str:
    saving = _plain_saving(point)
    if saving is None or saving.metres <= 0:
        return ""
    return percent(saving.share or 0) if saving.year_eur is None else euros(saving.year_eur)


class FairnessColumn(NamedTuple):
    name: str
    answer: Answer | None  # None for the current plan
    weeks: dict[str, Workload]


def name_of(study: Study, answer: Answer) -> str:
    options = study.run.options
    match answer.kind:
        case FindingKind.NO_MORE_THAN_NOW if options["margin"]:
            return gettext("Nobody drives over %(margin)s more than now") % {"margin": percent(options["margin"], 0)}
        case FindingKind.NO_MORE_THAN_NOW:
            return gettext("Nobody drives more than now")
        case FindingKind.ONE_CEILING:
            [(id_, metres)] = options["ceilings"].items()
            return gettext("At most %(km)s km for %(name)s") % {"km": km(metres, 0), "name": study.names.assistant(id_)}
        case FindingKind.RAISED_CEILINGS:
            return gettext("The same, with ceilings raised")
        case FindingKind.EVENER:
            return gettext("Evener")
        case FindingKind.EVENEST:
            return gettext("Much evener")
    return gettext("Shortest")


def ceilings_to_blame(study: Study, answer: Answer) -> list[str]:
    text = gettext("The ceiling of %(ceiling)s km for %(name)s is in the way. A ceiling of %(enough)s km is enough.")
    return [
        text
        % {
            "name": study.names.assistant(row["assistant"]),
            "ceiling": km(row["ceiling_m"]),
            "enough": km(-(-row["enough_m"] // 1000) * 1000, 0),
        }
        for row in answer.details.get("ceilings", ())
    ]


def columns_of(study: Study) -> list[FairnessColumn]:
    """The current plan, if there is one, and each plan of the study that is still stored."""
    now = [FairnessColumn(gettext("Now"), None, study.current.workloads)] if study.current else []
    return now + [
        FairnessColumn(name_of(study, answer), answer, study.costed(answer.plan_id).workloads)
        for answer in study.answers
        if answer.plan_id
    ]


def rows_of(study: Study, columns: list[FairnessColumn]) -> list[tuple[Assistant, list[Workload]]]:
    """The assistant who drives most for an hour of teaching comes first."""
    first = (columns[-1].weeks | columns[0].weeks) if columns else {}
    order = sorted(first, key=lambda id_: -(first[id_].m_per_hour or 0))
    return [(study.names.assistant(id_), [column.weeks.get(id_, Workload()) for column in columns]) for id_ in order]


def describe_request(request: dict[str, Any], names: Names) -> str:
    days = {day: hours for day, hours in enumerate(request["hours"]) if hours}
    total = sum(days.values())
    count = ceil(total)
    if request["assistant"]:
        text = ngettext("%(count)s more hour for %(name)s", "%(count)s more hours for %(name)s", count)
        what = text % {"count": periods(total), "name": names.assistant(request["assistant"])}
    else:
        text = ngettext("%(count)s more hour of %(skill)s", "%(count)s more hours of %(skill)s", count)
        what = text % {"count": periods(total), "skill": names.skill(request["skill"])}
    week = ", ".join(
        gettext("%(day)s %(hours)s h") % {"day": day_name(day), "hours": periods(days[day])} for day in days
    )
    values = {"hours": what, "count": len(days), "gap": request["day_gap"], "week": week}
    if request["day_gap"] and len(days) == 2:
        return gettext("%(hours)s, on two days at least %(gap)s days apart (%(week)s).") % values
    return (
        ngettext("%(hours)s, on %(count)s day (%(week)s).", "%(hours)s, on %(count)s days (%(week)s).", len(days))
        % values
    )
