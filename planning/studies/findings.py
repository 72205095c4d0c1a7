"""What the answer to each question shows. Every function here takes a study that has at least one answer."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from math import ceil
from operator import attrgetter
from typing import Any, NamedTuple

from django.http import QueryDict
from django.utils.safestring import SafeString
from django.utils.translation import gettext, gettext_lazy, ngettext

from planning.formats.charts import Pair, Point, Reference, colour_of, line_chart, paired_bars
from planning.formats.numbers import day_name, euros, km, percent, periods
from planning.plans.comparisons import Saving, label_of
from planning.scenarios.names import Names
from planning.studies.queries import Answer, Question, Study
from solver.studies import FindingKind
from solver.studies.figures import Workload

Context = dict[str, Any]

_SORTS = {
    "total_m": gettext_lazy("Km a week"),
    "moves": gettext_lazy("Pupils who change assistant"),
    "spread_m_per_hour": gettext_lazy("Spread in km per teaching hour"),
    "longest_day_m": gettext_lazy("Longest day, km"),
    "assistants_per_school": gettext_lazy("Assistants per school"),
}


class CurveStep(NamedTuple):
    """A point of the curve, and what each further pupil who moves since the point before it saves."""

    point: Answer
    saving: Saving | None  # None where fewer km would be no saving
    year_eur_a_move: Decimal | None


def steps_of(study: Study) -> Iterator[CurveStep]:
    earlier = None
    for point in study.answers:
        worth = None
        if earlier and not earlier.is_short and point.figures.moves > earlier.figures.moves:
            gain_eur = study.tariff.year_eur(earlier.figures.total_m - point.figures.total_m)
            worth = gain_eur and gain_eur / (point.figures.moves - earlier.figures.moves)
        yield CurveStep(point, _plain_saving(point), worth)
        earlier = point


def full_points(study: Study) -> list[Answer]:
    """The points that serve as much as any. A plan that leaves pupils out is shorter for the wrong reason."""
    return [point for point in study.answers if not point.is_short]


def halfway_point(study: Study) -> Answer | None:
    """The first point that saves at least half of what can be saved."""
    points = full_points(study)
    if not (points and study.now):
        return None
    halfway_m = (max(study.now.total_m, points[-1].figures.total_m) + points[-1].figures.total_m) / 2
    return next(point for point in points if point.figures.total_m <= halfway_m)


def curve_chart(study: Study, *, width: int | None = None, height: int = 360) -> SafeString:
    """The curve, with each point a link to its plan. A `width` makes it a drawing for print, without links."""
    points = [
        Point(point.figures.moves, point.figures.total_m / 1000, _label(point), _describe_point(point), point.url)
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


def _describe_point(point: Answer) -> str:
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


def _curve(study: Study, query: QueryDict) -> Context:
    points, halfway = full_points(study), halfway_point(study)
    # No change, half the saving and all of it, as far as those are different plans that do save.
    notable = (one for one in points if one in (points[0], halfway, points[-1]) and study.run.is_finished)
    return {
        "chart": curve_chart(study),
        "steps": list(steps_of(study)),
        "highlights": [point for point in notable if (saving := _plain_saving(point)) and saving.metres > 0],
        "points": [(point, _describe_point(point)) for point in points if point.plan_id],
        "halfway": halfway,
        "first_full": points[0] if len(points) < len(study.answers) else None,
        "best": points[-1],
        "forced_note": points[0].comparison and points[0].comparison.forced_note,
    }


def _fairness(study: Study, query: QueryDict) -> Context:
    """The table of assistants has a column for the current plan, and for each plan that is still stored."""
    plans = [(answer, _name_of(study, answer)) for answer in study.answers]
    columns = [(gettext("Now"), study.current.workloads)] if study.current else []
    columns += [(name, study.costed(answer.plan_id).workloads) for answer, name in plans if answer.plan_id]
    titles, weeks = [title for title, _ in columns], [own for _, own in columns]
    # The assistant who drives most for an hour of teaching comes first.
    first = weeks[-1] | weeks[0] if weeks else {}
    order = sorted(first, key=lambda id_: -(first[id_].m_per_hour or 0))
    rows = [(study.names.assistant(id_), [own.get(id_, Workload()) for own in weeks]) for id_ in order]
    context = {
        "plans": plans,
        "blames": [(answer, name, lines) for answer, name in plans if (lines := _ceilings_to_blame(study, answer))],
        "has_evener": bool(study.of_kind(FindingKind.EVENER) or study.of_kind(FindingKind.EVENEST)),
        "columns": titles,
        "rows": rows,
    }
    if len(titles) < 2:
        return context
    shown = {str(index): index for index in range(1, len(titles))}.get(query.get("show", ""), len(titles) - 1)
    bars = [
        Pair(label_of(assistant), _km(own[0].m_per_hour), _km(own[shown].m_per_hour), colour_of(assistant.pk))
        for assistant, own in rows
    ]
    chart = paired_bars(bars, title=gettext("Km per teaching hour"), before=titles[0], after=titles[shown], decimals=1)
    return context | {"chart": chart, "shown": shown}


def _km(metres: float | None) -> float | None:
    return None if metres is None else metres / 1000


def _name_of(study: Study, answer: Answer) -> str:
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


def _ceilings_to_blame(study: Study, answer: Answer) -> list[str]:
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


def _staffing(study: Study, query: QueryDict) -> Context:
    team = study.answers[0]
    without = [
        (study.names.assistant(one.details["assistant"]), one, one.figures.unserved_hours - team.figures.unserved_hours)
        for one in study.of_kind(FindingKind.WITHOUT)
    ]
    context = {"team": team, "without": sorted(without, key=lambda row: (row[2], row[1].figures.total_m))}
    for answer in study.of_kind(FindingKind.MORE_HOURS):
        requests = [_describe_request(request, study.names) for request in answer.details["requests"]]
        context |= {"with_hours": answer, "requests": requests}
    for answer in study.of_kind(FindingKind.SMALLEST_TEAM):
        absent = [study.names.assistant(id_) for id_ in answer.details["absent"]]
        size = len(without) - len(absent)
        context |= {"smallest": answer, "absent": absent, "smallest_size": size}
    return context


def _describe_request(request: dict[str, Any], names: Names) -> str:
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
    text = ngettext("%(hours)s, on %(count)s day (%(week)s).", "%(hours)s, on %(count)s days (%(week)s).", len(days))
    return text % values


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
