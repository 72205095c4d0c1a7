"""The curve as it is drawn and read, on its page and in the report."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from django.utils.safestring import SafeString
from django.utils.translation import gettext, ngettext

from planning.formats.charts import Point, Reference, line_chart
from planning.formats.numbers import euros, km, percent
from planning.plans.queries.savings import Saving
from planning.studies.queries.studies import Answer, Study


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
