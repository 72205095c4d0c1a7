"""The published versions, and when each of them counts."""

from datetime import date, timedelta
from typing import NamedTuple

from planning.models import Publication
from planning.queries.plans import publications


class Span(NamedTuple):
    publication: Publication
    ends_on: date | None  # the last day before a later version takes over, or of its school year

    @property
    def is_overruled(self) -> bool:
        return self.ends_on is not None and self.ends_on < self.publication.starts_on

    def reaches(self, day: date) -> bool:
        """Whether it counts on this day or on a later one."""
        return not self.is_overruled and (self.ends_on is None or day <= self.ends_on)


def spans() -> list[Span]:
    """Newest first."""
    found, ends_on = [], None
    for publication in publications().defer("plan__route_rows"):
        ends = (day for day in (ends_on, publication.plan.scenario.ends_on) if day)
        found.append(Span(publication, min(ends, default=None)))
        ends_on = min(ends_on or date.max, publication.starts_on - timedelta(1))
    return found


def version_before(publication: Publication) -> Publication | None:
    """The version that was to count on this one's first day."""
    return publications().filter(version__lt=publication.version, starts_on__lte=publication.starts_on).first()
