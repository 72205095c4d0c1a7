"""The start page and a planner's menu: its entries, the one that a page belongs to, and their school year."""

import re
from functools import cached_property

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from planning.models import Institute, Scenario
from planning.permissions import Request, for_planners
from planning.plans.current import published_plan_of
from planning.scenarios.queries import scenarios_for
from planning.scenarios.years import real_scenarios, year_holding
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
# A page belongs to the first section whose pattern matches the start of its path.
_PATHS = {
    "manage": "/manage/",
    "today": "/(today|absences)/",
    "hours": "/register/",
    "timetable": r"/scenarios/\d+/(timetable|pupils/\d+/place)/|/published/",
    "people": rf"/scenarios/\d+/({_OF_A_YEAR})/|/({_OF_ALL_YEARS})/",
    "savings": "/(scenarios|plans|runs|studies)/",
}


class Menu:
    """What the menu and the tabs show. The database is asked only when a page uses a value."""

    def __init__(self, request: HttpRequest) -> None:
        self._request = request
        arguments = request.resolver_match.kwargs if request.resolver_match else {}
        self._scenario_id = arguments.get("year_id") or arguments.get("scenario_id")

    @cached_property
    def years(self) -> list[Scenario]:
        return list(real_scenarios().only("name", "starts_on", "ends_on", "has_clock", "original"))

    @cached_property
    def year(self) -> Scenario | None:
        """The page's own year, else the one that was switched to, else the running or next one, else the newest."""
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
        """The link of each section. Until there is a year, or a timetable, it leads to the page that makes one."""
        links = dict.fromkeys(_LABELS, reverse("scenarios")) | {"today": reverse("today"), "hours": reverse("hours")}
        if year := self.year:
            links["people"], links["savings"] = reverse("pupils", args=[year.pk]), year.get_absolute_url()
            links["timetable"] = reverse("timetable", args=[year.pk]) if year.starts_on else links["savings"]
        return links

    @cached_property
    def takes_answers(self) -> bool:
        return Institute.load().takes_answers

    @property
    def entries(self) -> list[tuple[str, str, bool]]:
        """The label and link of each section, and whether the page belongs to it."""
        return [(str(label), self.links[name], name == self.section) for name, label in _LABELS.items()]


def menu(request: HttpRequest) -> dict[str, Menu]:
    """The context processor."""
    return {"menu": Menu(request)}


@require_safe
def home(request: Request) -> HttpResponse:
    if not request.user.may_plan:
        return redirect("my_week")
    if (year := year_holding(timezone.localdate())) and year.slots.exists():
        plan = published_plan_of(year) if Institute.load().is_demo else None
        return redirect(plan or "today")
    scenarios = list(scenarios_for(request.user)[:2])
    return redirect(scenarios[0] if len(scenarios) == 1 else "scenarios")


@for_planners
@require_POST
def switch_year(request: Request) -> HttpResponse:
    request.session[CHOSEN_YEAR] = request.POST.get("year", "")[:20]
    links = Menu(request).links
    return redirect(links.get(request.POST.get("section", ""), links["timetable"]))
