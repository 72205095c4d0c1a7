"""A fairness study's plans by name, and who drives how much in each."""

from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.numbers import km, percent
from planning.models import Assistant
from planning.studies.queries.studies import Answer, Study
from solver.studies.figures import Workload
from solver.studies.findings import FindingKind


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
