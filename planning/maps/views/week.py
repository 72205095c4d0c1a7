"""The map of an assistant's own week, from her workdays."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

from django.http import Http404, HttpResponse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.formats.colours import colour_of
from planning.formats.maps import Group, Line, MapContent, Marker
from planning.formats.numbers import day_name, km, short_day_name
from planning.maps.queries.place_maps import home_badge
from planning.maps.services.road_lines import along_roads
from planning.maps.views.maps import note_on_lines, render_with_map
from planning.models import Assistant, School, Workday
from planning.models.week import DAYS
from planning.permissions import Request
from planning.web.dates import date_or_404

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
