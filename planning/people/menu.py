"""A planner's menu: its entries, the one that a page belongs to, and the school year that they work on."""

import re
from functools import cached_property

from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.models import Scenario
from planning.scenarios.years import real_scenarios
from planning.web.fields import CHOSEN_YEAR

_OF_A_YEAR = "assistants|pupils|classes|meetings|ask-schools|map|import|edit|next-year"
_OF_ALL_YEARS = "schools|letters|positions|qualifications|import|about|answers|change-requests"
_LABELS = {
    "today": _("Today"),
    "timetable": _("Timetable"),
    "people": _("People"),
    "hours": _("Hours and km"),
    "savings": _("Savings"),
}
# The first that matches the start of a page's path is its section.
_PATHS = {
    "manage": "/manage/",
    "today": "/(today|absences)/",
    "hours": "/register/",
    "timetable": r"/scenarios/\d+/timetable/|/published/",
    "people": rf"/scenarios/\d+/({_OF_A_YEAR})/|/({_OF_ALL_YEARS})/",
    "savings": "/(scenarios|plans|runs|studies)/",
}


class Menu:
    """It asks the database only once a page shows it."""

    def __init__(self, request: HttpRequest) -> None:
        self._request = request
        arguments = request.resolver_match.kwargs if request.resolver_match else {}
        self._scenario_id = arguments.get("year_id") or arguments.get("scenario_id")

    @cached_property
    def years(self) -> list[Scenario]:
        return list(real_scenarios().only("name", "starts_on", "ends_on", "has_clock", "original"))

    @cached_property
    def year(self) -> Scenario | None:
        """That of the page, else the one that was switched to, else the running or next one, else the newest."""
        by_id, today = {str(year.pk): year for year in self.years}, timezone.localdate()
        chosen = by_id.get(str(self._scenario_id)) or by_id.get(self._request.session.get(CHOSEN_YEAR, ""))
        coming = [year for year in self.years if year.starts_on and (year.ends_on or today) >= today]
        return chosen or min(coming, key=lambda year: year.starts_on or today, default=next(iter(self.years), None))

    @cached_property
    def section(self) -> str:
        found = next((name for name, path in _PATHS.items() if re.match(path, self._request.path_info)), "")
        is_of_what_if = self._scenario_id and all(year.pk != self._scenario_id for year in self.years)
        return "savings" if is_of_what_if else found

    @cached_property
    def links(self) -> dict[str, str]:
        """By section. Until there is a year, or a timetable, they lead to the page that makes one."""
        links = dict.fromkeys(_LABELS, reverse("scenarios")) | {"today": reverse("today"), "hours": reverse("hours")}
        if year := self.year:
            links["people"], links["savings"] = reverse("pupils", args=[year.pk]), year.get_absolute_url()
            links["timetable"] = reverse("timetable", args=[year.pk]) if year.starts_on else links["savings"]
        return links

    @property
    def entries(self) -> list[tuple[str, str, bool]]:
        """The label and link of each, and whether the page belongs to it."""
        return [(str(label), self.links[name], name == self.section) for name, label in _LABELS.items()]


def menu(request: HttpRequest) -> dict[str, Menu]:
    """The context processor."""
    return {"menu": Menu(request)}
