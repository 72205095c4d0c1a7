"""What each question's template needs beside the study itself, which has at least one answer."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from django.http import QueryDict
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.charts import Pair, paired_bars
from planning.formats.colours import colour_of
from planning.plans.queries.comparisons import label_of
from planning.plans.queries.savings import Saving
from planning.studies.queries import curves, fairness
from planning.studies.queries.staffing import describe_request
from planning.studies.queries.studies import Question, Study
from solver.studies.findings import FindingKind

Context = dict[str, Any]

_SORTS = {
    "total_m": _("Km a week"),
    "moves": _("Pupils who change assistant"),
    "spread_m_per_hour": _("Spread in km per teaching hour"),
    "longest_day_m": _("Longest day, km"),
    "assistants_per_school": _("Assistants per school"),
}


def _curve(study: Study, query: QueryDict) -> Context:
    points = curves.full_points(study)
    return {
        "chart": curves.curve_chart(study),
        "steps": list(curves.steps_of(study)),
        "highlights": curves.highlights(study) if study.run.is_finished else [],
        "points": [(point, curves.describe_point(point)) for point in points if point.plan_id],
        "halfway": curves.halfway_point(study),
        "first_full": points[0] if len(points) < len(study.answers) else None,
        "best": points[-1],
        "forced_note": points[0].comparison and points[0].comparison.forced_note,
    }


def _fairness(study: Study, query: QueryDict) -> Context:
    columns = fairness.columns_of(study)
    rows = fairness.rows_of(study, columns)
    plans = [(answer, fairness.name_of(study, answer)) for answer in study.answers]
    context = {
        "plans": plans,
        "blames": [(*plan, lines) for plan in plans if (lines := fairness.ceilings_to_blame(study, plan[0]))],
        "has_evener": bool(study.of_kind(FindingKind.EVENER) or study.of_kind(FindingKind.EVENEST)),
        "columns": columns,
        "rows": rows,
    }
    if len(columns) < 2:
        return context
    shown = {str(index): index for index in range(1, len(columns))}.get(query.get("show", ""), len(columns) - 1)
    bars = [
        Pair(label_of(assistant), _km(weeks[0].m_per_hour), _km(weeks[shown].m_per_hour), colour_of(assistant.pk))
        for assistant, weeks in rows
    ]
    title = gettext("Km per teaching hour")
    chart = paired_bars(bars, title=title, before=columns[0].name, after=columns[shown].name, decimals=1)
    return context | {"chart": chart, "shown": shown}


def _km(metres: float | None) -> float | None:
    return None if metres is None else metres / 1000


def _staffing(study: Study, query: QueryDict) -> Context:
    team = study.answers[0]
    without = [
        (study.names.assistant(one.details["assistant"]), one, one.figures.unserved_hours - team.figures.unserved_hours)
        for one in study.of_kind(FindingKind.WITHOUT)
    ]
    context = {"team": team, "without": sorted(without, key=lambda row: (row[2], row[1].figures.total_m))}
    for answer in study.of_kind(FindingKind.MORE_HOURS):
        requests = [describe_request(request, study.names) for request in answer.details["requests"]]
        context |= {"with_hours": answer, "requests": requests}
    for answer in study.of_kind(FindingKind.SMALLEST_TEAM):
        absent = [study.names.assistant(id_) for id_ in answer.details["absent"]]
        size = len(without) - len(absent)
        context |= {"smallest": answer, "absent": absent, "smallest_size": size}
    return context


def _hire(study: Study, query: QueryDict) -> Context:
    team, *hired = study.answers
    hire = study.run.options["hire"]
    context = {"team": team, "hire": hire, "week_hours": sum(hire["hours"])}
    if not hired:
        return context
    return context | {"hired": hired[0], "saving": Saving(team.figures, hired[0].figures, study.tariff)}


def _alternatives(study: Study, query: QueryDict) -> Context:
    sort = query.get("sort", "")
    if sort.removeprefix("-") not in _SORTS:
        sort = "total_m"
    column = sort.removeprefix("-")
    answers = sorted(study.answers, key=attrgetter(f"figures.{column}"), reverse=sort != column)
    sorts = {name: label for name, label in _SORTS.items() if study.now or name != "moves"}
    return {"answers": answers, "sorts": sorts, "sort": sort, "sorted_by": column}


CONTEXTS: dict[Question, Callable[[Study, QueryDict], Context]] = {
    Question.CURVE: _curve,
    Question.FAIRNESS: _fairness,
    Question.STAFFING: _staffing,
    Question.HIRE: _hire,
    Question.ALTERNATIVES: _alternatives,
}
