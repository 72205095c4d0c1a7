"""The list of supports: who visits each and when, its totals, and the same as a sheet."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, Count, Exists, OuterRef, Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.formats.numbers import day_name
from planning.formats.snapshots import support_id
from planning.formats.spreadsheet import CONTENT_TYPE, DATE, Cell, Column, Sheet, write_workbook
from planning.models import Assistant, Audience, PupilTerms, Scenario
from planning.permissions import Actor, Request, for_planners
from planning.scenarios.limits import limit_of, within
from planning.scenarios.names import Names
from planning.scenarios.queries import pupil_terms_of, scenarios_for, school_on, with_week_hours
from planning.scenarios.years import earliest_start
from planning.web.fields import DAY_CHOICES
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import download

OF_PUPILS = Q(pupil__audience=Audience.PUPIL)
PUPIL_SEARCHED = (
    "pupil__code",
    "pupil__name",
    "school_name",
    "school_town",
    "enrolment__level__name",
    "need__name",
    "enrolment__class_name",
    "group",
)
_PUPIL_COLUMNS = (
    ListColumn(gettext_lazy("code"), "pupil__code"),
    ListColumn(gettext_lazy("name"), "pupil__name"),
    ListColumn(gettext_lazy("school"), "school_name"),
    ListColumn(gettext_lazy("level"), "enrolment__level_id"),
    ListColumn(gettext_lazy("need"), "need_id"),
    ListColumn(gettext_lazy("visits a week"), "visits", is_number=True),
    ListColumn(gettext_lazy("hours a visit"), "hours", is_number=True),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
)
_WEEK_COLUMNS = (ListColumn(gettext_lazy("assistant")), ListColumn(gettext_lazy("Days")))


class UsualWeek(NamedTuple):
    assistants: list[Assistant]
    days: list[int]


@for_planners
def pupils(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms=OuterRef("pk"))
    supports, is_staff = supports_for(request.user, scenario), request.GET.get("for") == "staff"
    rows = supports.filter(~OF_PUPILS if is_staff else OF_PUPILS).annotate(has_bars=Exists(bars))
    weeks, chosen = _usual_weeks(scenario), {name: request.POST.get(name, "") for name in ("assistant", "day")}
    if is_filtered := any(chosen.values()):
        rows = _visited_by(rows, weeks, **chosen)
    columns = [*_PUPIL_COLUMNS, *(_WEEK_COLUMNS if weeks else ()), ListColumn(_("rules"))]
    listing = list_rows(request, rows, columns, PUPIL_SEARCHED, team_of_support(scenario))
    title = _("Teachers and teams") if is_staff else _("Pupils")
    if "sheet" in request.POST:
        content = _list_sheet(title, listing.page.paginator.object_list, weeks)
        return download(request, scenario, content, CONTENT_TYPE, f"{title} {scenario}", "xlsx")
    for terms in listing.page:
        terms.week = weeks.get(terms.support_id)
    context = {
        "layout": "layouts/scenario.html",
        "title": title,
        "scenario": scenario,
        "listing": listing,
        "totals": _support_totals(scenario, listing.rows),
        "tabs": list_tabs(scenario, supports, "staff" if is_staff else "pupils"),
        "is_staff": is_staff,
        "visitors": sorted({one for week in weeks.values() for one in week.assistants}, key=str),
        "days": DAY_CHOICES,
        "chosen": chosen,
        "is_filtered": is_filtered,
    }
    return render(request, "people/pupils.html", context)


def supports_for(actor: Actor, scenario: Scenario) -> QuerySet[Any]:
    """The supports that the actor may see, each with the code, name and town of the pupil's present school."""
    day = _listed_day(scenario)
    school = {f"school_{name}": school_on(day, name, "enrolment__") for name in ("code", "name", "town")}
    return within(limit_of(actor), with_week_hours(pupil_terms_of(scenario)).annotate(**school))


def team_of_support(scenario: Scenario) -> Case:
    return school_on(_listed_day(scenario), "team_id", "enrolment__")


def list_tabs(scenario: Scenario, supports: QuerySet[PupilTerms], current: str) -> list[tuple[str, str, bool]]:
    """The label and link of each list that is in use, and whether it is the current one."""
    counts = supports.aggregate(waiting=Count("waiting_since"), staff=Count("pk", filter=~OF_PUPILS))
    tabs = {
        "pupils": (_("Pupils"), reverse("pupils", args=[scenario.pk])),
        "staff": (_("Teachers and teams"), reverse("pupils", args=[scenario.pk], query={"for": "staff"})),
        "waiting": (_("Waiting list"), reverse("waiting_list", args=[scenario.pk])),
    }
    return [(*tab, name == current) for name, tab in tabs.items() if counts.get(name, 1) or name == current]


def _usual_weeks(scenario: Scenario) -> dict[str, UsualWeek]:
    """Who visits each support and when, in today's timetable. A support that starts later shows its first week."""
    today, slots, names = _listed_day(scenario), defaultdict(list), Names()
    fields = "pupil", "support", "first_day", "assistant", "weekday"
    for pupil_id, number, first_day, *visit in scenario.slots.filter(last_day__gte=today).values_list(*fields):
        slots[support_id(pupil_id, number)].append((max(first_day, today), *visit))
    found = {}
    for id_, own in slots.items():
        week = [(assistant_id, day) for since, assistant_id, day in own if since == min(own)[0]]
        staff, days = (sorted(set(column)) for column in zip(*week, strict=True))
        found[id_] = UsualWeek(list(map(names.assistant, staff)), days)
    for pupil_id, number in scenario.pupil_terms.filter(ends_on__lt=today).values_list("pupil", "number"):
        found.pop(support_id(pupil_id, number), None)
    return found


def _visited_by(rows: QuerySet[Any], weeks: Mapping[str, UsualWeek], assistant: str, day: str) -> QuerySet[Any]:
    """The supports that this assistant visits, on this weekday. Either may be empty, for any."""
    ids = {
        id_
        for id_, week in weeks.items()
        if assistant in ("", *(str(one.pk) for one in week.assistants)) and day in ("", *map(str, week.days))
    }
    keys = rows.values_list("pk", "pupil", "number")
    return rows.filter(pk__in=[pk for pk, pupil_id, number in keys if support_id(pupil_id, number) in ids])


def _support_totals(scenario: Scenario, rows: QuerySet[Any]) -> dict[str, float]:
    """A week's visits and hours, as a plan counts them: a group's once, and none that wait or have ended."""
    running, lessons = rows.filter(waiting_since=None).exclude(ends_on__lt=_listed_day(scenario)), {}
    fields = "pk", "group", "total_hours", "visits", "every_other_week", "school_code", "hours", "split"
    for pk, group, hours, visits, is_fortnightly, *alike in running.values_list(*fields):
        key = (group.casefold(), visits, is_fortnightly, repr(alike)) if group else pk
        lessons[key] = visits / (2 if is_fortnightly else 1), hours
    return {
        "pupils": rows.aggregate(count=Count("pupil", distinct=True))["count"],
        "week_visits": sum(visits for visits, _hours in lessons.values()),
        "week_hours": sum(hours for _visits, hours in lessons.values()),
    }


def _list_sheet(title: str, rows: Iterable[Any], weeks: Mapping[str, UsualWeek]) -> bytes:
    titles = [_("code"), _("name"), _("school"), _("class"), _("class teacher"), _("level"), _("need")]
    titles += [_("visits a week"), _("hours a week"), _("assistant"), _("Days"), _("group")]
    titles += [_("hours for the year"), _("note")]
    dates = _("from"), _("until"), _("waiting since")
    columns = [*(Column(capfirst(each)) for each in titles), *(Column(capfirst(each), DATE) for each in dates)]

    def cells(terms: Any) -> list[Cell]:
        enrolment, week = terms.enrolment, weeks.get(terms.support_id, UsualWeek([], []))
        return [
            *(terms.pupil.code, terms.pupil.name, terms.school_name, enrolment.class_name, enrolment.teacher),
            *(str(enrolment.level), str(terms.need), terms.visits, terms.week_hours),
            *(", ".join(map(str, week.assistants)), ", ".join(map(day_name, week.days))),
            *(terms.group, terms.budget_hours, enrolment.note, terms.starts_on, terms.ends_on, terms.waiting_since),
        ]

    return write_workbook([Sheet(title, columns, list(map(cells, rows)))])


def _listed_day(scenario: Scenario) -> date:
    """Today, or the nearest day of another school year."""
    return min(max(timezone.localdate(), earliest_start(scenario)), scenario.ends_on or date.max)
