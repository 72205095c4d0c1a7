"""Maps of a scenario's places and of a plan's routes.

Where a scenario's km come from.

The map of an assistant's own week, from her workdays.
"""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from csp.decorators import csp_update
from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_POST, require_safe

from planning.formats.charts import colour_of
from planning.formats.maps import Group, Line, MapContent, Marker, draw_map
from planning.formats.numbers import day_name, km, short_day_name
from planning.maps.forms import RouteFilter
from planning.maps.queries import home_badge, map_of_plan, map_of_positions, map_of_roster, remarks_on
from planning.maps.roads import along_roads
from planning.models import Assistant, ImportedDistances, Institute, Plan, RunKind, School, Workday
from planning.models.week import DAYS
from planning.people.institute import drop_distance_sheet
from planning.permissions import Request, for_planners
from planning.places.distances import measure
from planning.places.positions import places_of, positions_of
from planning.places.road_cache import newest_map, number_in_use
from planning.plans.queries import plans_for, plans_with_roster_for
from planning.plans.rosters import Roster, roster_of, rosters_of
from planning.runs.services import queue_run
from planning.scenarios.queries import scenarios_for
from planning.tasks import dispatch
from planning.web.fields import date_or_404
from planning.web.responses import confirm, show_errors


def render_with_map(request: Request, template: str, content: MapContent, **context: Any) -> HttpResponse:
    """Only pages with a map may load images from the tile server."""
    tile_url = Institute.load().tile_url
    tiles = urlsplit(tile_url)
    origins = [f"{tiles.scheme}://{tiles.netloc.replace('{s}', '*')}"] if tiles.netloc else []
    context |= {"map": draw_map(content, tile_url), "draws_roads": not tile_url and newest_map() is not None}
    response = render(request, template, context)
    # The decorator marks the response that it is handed.
    csp_update({"img-src": origins})(lambda request: response)(request)
    return response


@for_planners
@require_safe
def scenario_map(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    positions = positions_of(places_of(scenario))
    doubtful = sum(position.doubt is not None for position in positions)
    content = map_of_positions(positions)
    return render_with_map(
        request, "maps/scenario.html", content, scenario=scenario, positions=positions, doubtful=doubtful
    )


@for_planners
@require_safe
def plan_map(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return _routes(request, "maps/plan.html", plan, rosters_of(plan), remarks=remarks_on(plan.snapshot.sources))


@require_safe
def plan_map_frame(request: Request, plan_id: int) -> HttpResponse:
    """For an iframe. An assistant must ask for her own routes."""
    asked = request.GET.get("assistant", "")
    if not asked:
        plan = get_object_or_404(plans_for(request.user), pk=plan_id)
        return _routes(request, "maps/frame.html", plan, rosters_of(plan))
    if not (asked.isdecimal() and len(asked) < 10):
        raise Http404
    plan = get_object_or_404(plans_with_roster_for(request.user, int(asked)), pk=plan_id)
    if roster := roster_of(plan, int(asked)):
        return _routes(request, "maps/frame.html", plan, [roster])
    # A comparison shows one assistant in two plans, of which one may be without her.
    return render_with_map(request, "maps/frame.html", MapContent([]), map_note=gettext("No routes to show."))


def _routes(request: Request, template: str, plan: Plan, rosters: list[Roster], **context: Any) -> HttpResponse:
    form = RouteFilter(request.GET, [roster.assistant for roster in rosters])
    if not form.is_valid():
        raise Http404
    week, day = form.cleaned_data["week"] or "A", form.cleaned_data["day"]
    chosen = next((roster for roster in rosters if roster.assistant.pk == form.cleaned_data["assistant"]), None)
    content = map_of_roster(plan, chosen, week, day) if chosen else map_of_plan(plan, rosters, week, day)
    if any(roster.has_two_weeks for roster in ([chosen] if chosen else rosters)):
        context["shown_week"] = week
    lines, straight = along_roads(content.lines)
    note = note_on_lines(len(lines), straight)
    return render_with_map(
        request, template, replace(content, lines=lines), plan=plan, form=form, map_note=note, **context
    )


def note_on_lines(count: int, straight: int) -> str:
    if not count:
        return gettext("No routes to show.")
    if not (settings.TAARP_OSRM_URL or newest_map()):
        return gettext("Routes are drawn as straight lines.")
    if not straight:
        return gettext("Routes follow the roads.")
    text = ngettext(
        "%(count)s route is drawn straight: no way was found, or not in time.",
        "%(count)s routes are drawn straight: no way was found, or not in time.",
        straight,
    )
    return text % {"count": straight}


@for_planners
@require_safe
def scenario_distances(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    context: dict[str, Any] = {
        "scenario": scenario,
        "has_road_server": bool(settings.TAARP_OSRM_URL),
        "has_map": bool(number_in_use()),
        "has_imported": ImportedDistances.objects.exists(),
    }
    try:
        sources = measure(places_of(scenario)).sources
    except ValidationError as error:
        context["obstacle"] = error.messages[0]
    else:
        pairs = {key: sources.get(key, 0) for key in ("imported", "roads", "estimate")}
        shares = {key: count / max(sum(pairs.values()), 1) for key, count in pairs.items()}
        context |= {"sources": sources, "shares": shares, "remarks": remarks_on(sources)}
    return render(request, "maps/positions/distances.html", context)


@for_planners
@require_POST
def fetch_roads(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    try:
        run = queue_run(request.user, RunKind.ROADS, scenario, anew="anew" in request.POST)
    except ValidationError as error:
        show_errors(request, error)
        return redirect("scenario_distances", scenario.pk)
    dispatch(run)
    return redirect(run)


@for_planners
def remove_imported(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    back = reverse("scenario_distances", args=[scenario.pk])
    return confirm(
        request,
        lambda: drop_distance_sheet(request.user),
        gettext("The imported distances are removed."),
        back,
        title=gettext("Remove the imported distances"),
        question=gettext("Roads or estimates are used from now on. Submitted months and existing plans keep their km."),
        button=gettext("Remove"),
        back=back,
    )


# Her days share her colour.
_DASHES = ("", "12 8", "1 8", "14 8 1 8", "5 7")


@require_safe
def my_week_map(request: Request) -> HttpResponse:
    """For an iframe: the week that begins on `date`, or that day alone."""
    if (assistant := request.user.assistant) is None:
        raise Http404
    first = date_or_404(request.GET["date"]) if "date" in request.GET else timezone.localdate()
    last = first + timedelta(days=0 if "alone" in request.GET else DAYS - 1 - first.weekday())
    workdays = Workday.objects.filter(assistant=assistant, day__range=(first, last), is_struck=False).order_by("day")
    content = _content(assistant, [workday for workday in workdays if workday.stop_rows])
    lines, straight = along_roads(content.lines)
    note = note_on_lines(len(lines), straight)
    return render_with_map(request, "maps/frame.html", replace(content, lines=lines), map_note=note)


def _content(assistant: Assistant, workdays: list[Workday]) -> MapContent:
    schools = School.objects.in_bulk({stop.school_id for workday in workdays for stop in workday.stops} - {None})
    colour, lines, calls = colour_of(assistant.pk), [], defaultdict(list)
    for workday in workdays:
        weekday, stops = workday.day.weekday(), [stop for stop in workday.stops if stop.school_id in schools]
        title = gettext("%(day)s, %(km)s km") % {"day": day_name(weekday), "km": km(workday.distance_m)}
        points = [assistant.point, *(schools[stop.school_id].point for stop in stops), assistant.point]
        lines.append(Line(list(filter(None, points)), capfirst(title), colour, weekday, _DASHES[weekday % DAYS]))
        for stop in stops:
            calls[schools[stop.school_id]].append((weekday, stop.span))
    markers = [
        Marker(
            *(school.point, "school", school.name),
            details=(school.address, *(f"{capfirst(short_day_name(day))} {span}" for day, span in times)),
            badge=", ".join(dict.fromkeys(short_day_name(day) for day, _span in times)),
            label=school.name,
            colour=colour,
            groups=tuple({day for day, _span in times}),
        )
        for school, times in calls.items()
        if school.point
    ]
    if assistant.point:
        title, days = gettext("Home of %(name)s") % {"name": assistant.name}, tuple(line.group for line in lines)
        markers.insert(
            0,
            Marker(
                assistant.point,
                "home",
                title,
                badge=home_badge(assistant),
                label=assistant.name,
                colour=colour,
                groups=days,
            ),
        )
    legend = [Group(line.group, line.title, colour, line.dashes) for line in lines]
    return MapContent(markers, [line for line in lines if len(line.points) > 1], legend)
