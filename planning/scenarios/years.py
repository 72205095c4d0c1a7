"""School years, their dates and their official holidays.

A scenario becomes a school year, and gets its first day, when its first plan is published. Years never overlap, so a
what-if's plan is published into the year that holds the date. Callers that change a year's dates also reconcile.
"""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple
from uuid import uuid4

from django.core.exceptions import ValidationError
from django.db.models import Max, Min, Q, QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning import audit
from planning.audit import remove_row, save_row, take_turn
from planning.formats.school_holidays import (
    Break,
    community_of,
    current_or_next_year,
    missing_breaks,
    official_year,
    school_days,
    school_year_of,
)
from planning.models import Action, Holiday, Institute, Place, Publication, Scenario, School
from planning.permissions import Actor
from planning.places.distances import describe_sources, measure

_DAY = timedelta(days=1)
_FURTHEST = timedelta(days=2 * 366)
_TURN = "changing school years"


def own_community() -> str:
    """The institute's community or, until it has one, that in which most schools lie."""
    return Institute.load().community or community_of(School.objects.values_list("postcode", "lat", "lon"))


def lock_scenario(scenario_id: int) -> None:
    """Lock a scenario until the transaction ends. Whoever changes it or its plans locks first, and then reads."""
    list(Scenario.objects.select_for_update(no_key=True).filter(pk=scenario_id).values_list("pk"))


def renew_revision(scenario: Scenario | None = None) -> None:
    """Mark the terms of this scenario, or of all, as changed. This is enough if no visit or workday depends on them."""
    for each in [scenario] if scenario else Scenario.objects.only("pk").order_by("pk"):
        each.revision = uuid4()
        Scenario.objects.filter(pk=each.pk).update(revision=each.revision)


def km_sources_of(places: Sequence[Place]) -> str:
    """Where a new plan's km would come from, or what stands in the way."""
    try:
        return describe_sources(measure(places).sources)
    except ValidationError as error:
        return " ".join(error.messages)


class YearDates(NamedTuple):
    year: Scenario
    first_day: date
    last_day: date


def real_scenarios() -> QuerySet[Scenario]:
    """School years, and scenarios that are being prepared as one: all but the what-ifs."""
    return Scenario.objects.filter(Q(original=None) | Q(starts_on__isnull=False))


def school_years() -> QuerySet[Scenario]:
    return Scenario.objects.exclude(starts_on=None).order_by("starts_on")


def year_in_use(day: date) -> Scenario | None:
    """The school year that holds the day, or else the next one."""
    return school_years().filter(ends_on__gte=day).first()


def year_holding(day: date) -> Scenario | None:
    return school_years().filter(starts_on__lte=day, ends_on__gte=day).first()


def year_of(scenario: Scenario) -> Scenario | None:
    """The scenario itself if it is a school year, else the year in which its plan was published, if any."""
    if scenario.starts_on:
        return scenario
    last = Publication.objects.filter(plan__scenario=scenario).select_related("year").first()
    return last.year if last else None


def earliest_start(scenario: Scenario) -> date:
    """The first day of the school year that the scenario is meant for, as far as that is known."""
    if year := year_of(scenario):
        return year.starts_on or date.min
    return official_year(school_year_of(scenario.ends_on), own_community())[0] if scenario.ends_on else date.min


def year_for(scenario: Scenario, day: date) -> YearDates:
    """The school year into which a plan of this scenario goes from that day. A day in summer means the coming year."""
    if abs(day - timezone.localdate()) > _FURTHEST:
        raise ValidationError(_("Choose a date within two years of today."), "implausible")
    if day > (scenario.ends_on or date.max):
        message = _("This school year ends before that date. Choose an earlier one, or move the end.")
        raise ValidationError(message, "year_over")
    community, earliest = own_community(), earliest_start(scenario)
    number = current_or_next_year(day, community)
    if day < earliest and number < current_or_next_year(earliest, community):
        message = _("This plan is for the school year that starts on %(day)s. Choose a date in that year.")
        raise ValidationError(message % {"day": date_format(earliest)}, "year_not_begun")
    first, last = official_year(min(number, school_year_of(scenario.ends_on or date.max)), community)
    last = scenario.ends_on or last
    overlapping = school_years().filter(starts_on__lte=last, ends_on__gte=max(day, earliest))
    if year := year_of(scenario) or overlapping.first():
        return YearDates(year, year.starts_on or first, year.ends_on or last)
    if before := school_years().filter(starts_on__lte=last).last():
        first = max(first, (before.ends_on or first) + _DAY)
    return YearDates(scenario, first, last)


def enter_year(actor: Actor, scenario: Scenario, day: date) -> date:
    """Give the scenario its school year, and a new year its holidays. Returns the year's first day from `day` on.

    The caller, which is publishing, checks the role and holds the transaction.
    """
    take_turn(_TURN)
    scenario.refresh_from_db(fields=["starts_on", "ends_on"])
    year, first, last = year_for(scenario, day)
    if year.starts_on is None:
        community = own_community()
        Institute.objects.update_or_create(pk=1, defaults={"community": community})
        fill_unless_filled(actor, community, school_year_of(last))
    _store_dates(actor, scenario, starts_on=first if year == scenario else None, ends_on=last)
    return max(day, first)


def check_year_dates(scenario: Scenario, agreed_end: str = "") -> None:
    """Check the unsaved dates of a school year against its timetable and the other years.

    A last day that stops visits, or brings past ones back, is refused unless `agreed_end` is its ISO date.
    """
    take_turn(_TURN)
    year = Scenario.objects.get(pk=scenario.pk)
    scenario.starts_on = scenario.starts_on or year.starts_on
    if year.starts_on is None:
        return
    starts = year.slots.aggregate(first=Min("first_day"), latest=Max("first_day"))
    if scenario.starts_on and scenario.starts_on != year.starts_on:
        _check_first_day(year, scenario.starts_on, starts["first"] or year.ends_on or date.max)
    if scenario.ends_on != year.ends_on:
        last = _checked_last_day(year, scenario.ends_on, starts["latest"] or scenario.starts_on or date.min)
        if agreed_end != last.isoformat() and (text := _consequences(year, year.ends_on, last)):
            text += " " + _("Nothing changes until you confirm the new last day under Name and rules.")
            raise ValidationError({"ends_on": ValidationError(text, "not_agreed")})


def change_community(actor: Actor, old: str, new: str) -> None:
    """Holidays, first days and last days that are still to come follow, unless someone has set them by hand."""
    if old in ("", new):
        return
    take_turn(_TURN)
    today = timezone.localdate()
    if coming := list(Holiday.objects.filter(community=old, first_day__gte=today).order_by("first_day")):
        for holiday in coming:
            remove_row(actor, holiday)
        add_official_holidays(actor, new, today, date(school_year_of(coming[-1].first_day) + 1, 8, 31))
    years = school_years().annotate(first=Min("slots__first_day"), latest=Max("slots__first_day"))
    for scenario in years.filter(ends_on__gte=today):
        number = school_year_of(scenario.ends_on or today)
        (old_first, old_last), (first, last) = official_year(number, old), official_year(number, new)
        if scenario.starts_on == old_first and today <= min(first, old_first):
            _store_dates(actor, scenario, starts_on=min(first, scenario.first or first))
        if scenario.ends_on == old_last and max(today, scenario.latest or today) <= last:
            _store_dates(actor, scenario, ends_on=last)


def _store_dates(actor: Actor, scenario: Scenario, **dates: date | None) -> None:
    if changed := [name for name, day in dates.items() if getattr(scenario, name) != day]:
        vars(scenario).update(dates)
        scenario.save(update_fields=changed)
        renew_revision(scenario)
        audit.record(actor, Action.CHANGED, scenario, fields=changed)


def _check_first_day(year: Scenario, day: date, timetable_starts: date) -> None:
    if day > timetable_starts:
        message = _("The timetable starts on %(day)s. The school year cannot start after that.")
        raise ValidationError({"starts_on": message % {"day": date_format(timetable_starts)}})
    _refuse_overlap(year, "starts_on", day, year.starts_on or day)


def _checked_last_day(year: Scenario, day: date | None, last_change: date) -> date:
    if day is None:
        raise ValidationError({"ends_on": _("A school year with a published plan needs a last day.")})
    if day < last_change:
        message = _("The timetable changes on %(day)s. The school year cannot end before that.")
        raise ValidationError({"ends_on": message % {"day": date_format(last_change)}})
    if school_year_of(day) > school_year_of(year.ends_on or day):
        raise ValidationError({"ends_on": _("That date is in a later school year. Start next school year instead.")})
    _refuse_overlap(year, "ends_on", year.ends_on or day, day)
    return day


def _refuse_overlap(year: Scenario, field: str, first: date, last: date) -> None:
    if other := school_years().exclude(pk=year.pk).filter(starts_on__lte=last, ends_on__gte=first).first():
        raise ValidationError({field: _("The school year would overlap with %(name)s.") % {"name": other}})


def _consequences(scenario: Scenario, old: date | None, new: date) -> str:
    """What a new last day does to the visits, if that needs a planner's consent."""
    today, holidays = timezone.localdate(), list(Holiday.objects.values_list("first_day", "last_day"))
    old = old or date(school_year_of(max(today, new)) + 1, 8, 31)
    days = school_days(min(old, new) + _DAY, max(old, new), holidays)
    sentences = []
    if days and new < old:
        message = _(
            "All visits would stop from %(day)s, in the assistants’ weeks, calendars and km statements. "
            "School days lost: %(days)s. Pupils: %(pupils)s. Assistants: %(assistants)s."
        )
        pupils = scenario.pupil_terms.exclude(ends_on__lt=days[0]).values("pupil").distinct().count()
        counts = {"days": len(days), "pupils": pupils, "assistants": scenario.assistant_terms.count()}
        sentences.append(message % {"day": date_format(days[0]), **counts})
    if days and days[0] < today:
        message = _("This changes the hours and km since %(day)s. An approved month gets a correction.")
        sentences.append(message % {"day": date_format(days[0])})
    return " ".join(sentences)


def passed_holidays(institute: Institute) -> list[Break]:
    """Official holidays that counted as school days, because their year began without them."""
    if (last := institute.unfilled_until) is None:
        return []
    if (year := Scenario.objects.filter(starts_on__lte=last).order_by("starts_on").last()) is None:
        return []
    first = year.slots.aggregate(day=Min("first_day"))["day"]
    return _missing_holidays(institute.community, first, min(last, year.ends_on or last)) if first else []


def add_official_holidays(actor: Actor, community: str, first: date, last: date) -> int:
    """Add the holidays between these dates that the calendar lacks, and count them. Callers have checked the role."""
    take_turn("filling in holidays")
    missing = _missing_holidays(community, first, last)
    add_breaks(actor, community, missing)
    return len(missing)


def add_breaks(actor: Actor, community: str, breaks: Iterable[Break]) -> None:
    for entry in breaks:
        save_row(actor, Holiday(**entry._asdict(), community=community))


def fill_unless_filled(actor: Actor, community: str, school_year: int) -> None:
    """Give a school year its official holidays. A year that an admin has filled in stays as she left it."""
    first, last = date(school_year, 9, 1), date(school_year + 1, 8, 31)
    if not Holiday.objects.exclude(community="").filter(first_day__range=(first, last)).exists():
        add_official_holidays(actor, community, first, last)


def _missing_holidays(community: str, first: date, last: date) -> list[Break]:
    return missing_breaks(community, first, last, Holiday.objects.values_list("first_day", "last_day"))
