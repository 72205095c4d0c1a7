"""The pages of an absence: entering and changing it, and deciding what becomes of the visits that it hits."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from planning.formats.clock import DAY_MINUTES
from planning.models import Absence, Assistant, Enrolment, Pupil, School, Visit, VisitKind, VisitStatus
from planning.permissions import Request, for_planners
from planning.scenarios.limits import request_limit, within
from planning.scenarios.names import Names
from planning.scenarios.queries import listed_for
from planning.scenarios.years import school_years
from planning.visits import cover
from planning.visits.absences import (
    absence_lines,
    absences_for,
    add_absence,
    add_free_days,
    change_absence,
    come_back,
    confirmed_during,
    is_open,
    lessons_hit_by,
    remove_absence,
    token_of,
)
from planning.visits.choices import ChoiceFinder
from planning.visits.cover import Booking
from planning.visits.days import visits_for
from planning.visits.facts import Lesson, has_begun, next_school_day
from planning.visits.mails import out_of_reach, planners_to_tell
from planning.visits.register import registers_for
from planning.visits.workdays import ChangedDays
from planning.web.fields import DayField, choose_from, date_or_404
from planning.web.forms import VersionMixin
from planning.web.responses import accepted, confirm, posted, refusal_of, show_errors

_FREE_DAYS_AT_ONCE = 9
_DAYS_SHOWN, _STAND_INS_SHOWN, _CATCH_UPS_SHOWN, _LAST_RESORTS_SHOWN = 5, 3, 2, 2


class AbsenceDatesForm(VersionMixin, forms.ModelForm):
    spans = {"first_day": "half", "last_day": "half", "from_noon": "half", "until_noon": "half"}
    first_day = DayField(label=_("first day"), years_back=1, years_ahead=1)
    last_day = DayField(
        label=_("last day"),
        required=False,
        years_back=1,
        years_ahead=2,
        help_text=_("Leave it empty for a single day."),
    )

    class Meta:
        model = Absence
        fields = ["first_day", "last_day", "from_noon", "until_noon"]

    def clean_last_day(self) -> date | None:
        return self.cleaned_data["last_day"] or self.cleaned_data.get("first_day")


class AbsenceForm(AbsenceDatesForm):
    field_order = ["who"]
    who = forms.ChoiceField(label=_("who is away"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        scenarios = list(school_years().filter(ends_on__gte=timezone.localdate()))
        taking_part = {"terms__scenario__in": scenarios} if scenarios else {}
        groups = (
            (_("Assistants"), _options(Assistant.objects.filter(**taking_part))),
            (_("Schools"), _options(School.objects.filter(is_office=False))),
            (_("Classes"), _class_options(Enrolment.objects.filter(scenario__in=scenarios))),
            (_("Pupils"), _options(Pupil.objects.filter(**taking_part))),
        )
        self.fields["who"].choices = [("", ""), *(group for group in groups if group[1])]  # type: ignore[attr-defined]

    def clean_who(self) -> str:
        who, __, self.instance.class_name = self.cleaned_data["who"].partition("/")
        kind, __, id_ = who.partition("-")
        setattr(self.instance, f"{kind}_id", int(id_))
        return self.cleaned_data["who"]


class FreeDaysForm(forms.Form):
    school = forms.ModelChoiceField(School.objects.none(), label=_("school"))
    spans = {f"day_{number}": "third" for number in range(1, _FREE_DAYS_AT_ONCE + 1)}

    def __init__(self, request: Request) -> None:
        super().__init__(posted(request), initial={"school": request.GET.get("school")})
        choose_from(self.fields["school"], listed_for(request.user, School).order_by("name"))
        for number, name in enumerate(self.spans, 1):
            label = gettext("free day %(number)s") % {"number": number}
            self.fields[name] = DayField(label=label.capitalize(), required=False, years_back=1, years_ahead=1)

    def clean(self) -> dict[str, Any]:
        self.days = sorted({day for name in self.spans if (day := self.cleaned_data.get(name))})
        if not (self.days or self.errors.keys() & self.spans.keys()):
            self.add_error("day_1", gettext("Give at least one date."))
        return self.cleaned_data


class BackForm(forms.Form):
    day = DayField(label=_("first day back"), years_back=0, years_ahead=2)
    at_noon = forms.BooleanField(label=_("only from noon"), required=False)


class ReplacementForm(forms.Form):
    spans = {"replacement": "half", "until": "half"}
    replacement = forms.ModelChoiceField(
        Assistant.objects.none(),
        label=_("who stands in"),
        required=False,
        empty_label=_("Share it out among the colleagues"),
    )
    until = DayField(label=_("until"))

    def __init__(self, data: Any, absence: Absence) -> None:
        super().__init__(data, initial={"until": absence.last_day})
        staff = Assistant.objects.filter(terms__scenario__in=school_years().filter(ends_on__gte=absence.first_day))
        colleagues = within(request_limit.get(), staff).exclude(pk=absence.assistant_id or 0)
        choose_from(self.fields["replacement"], colleagues.distinct().order_by("name"))


def _class_options(enrolments: Any) -> list[tuple[str, str]]:
    """An option for each class that has a pupil, at the pupil's school of today."""
    today, limit, found = timezone.localdate(), request_limit.get(), {}
    for each in enrolments.exclude(class_name="").select_related("school", "next_school"):
        school = each.school if each.school_id_on(today) == each.school_id else each.next_school
        if limit is None or school.pk in limit.ids(School):
            option = f"school-{school.pk}/{each.class_name}", f"{school.name} ({school.code}), {each.class_name}"
            found[option[1].casefold()] = option
    return [found[label] for label in sorted(found)]


def _options(rows: Any) -> list[tuple[str, str]]:
    people = set(within(request_limit.get(), rows).values_list("name", "code", "pk"))
    by_name = sorted(people, key=lambda row: row[0].casefold())
    return [(f"{rows.model._meta.model_name}-{pk}", f"{name} ({code})") for name, code, pk in by_name]


@for_planners
def add(request: Request) -> HttpResponse:
    initial = {"who": request.GET.get("who"), "first_day": next_school_day(timezone.localdate())}
    form = AbsenceForm(posted(request), initial=initial)
    if accepted(form, lambda: tell(request, add_absence(request.user, form.instance))):
        messages.success(request, gettext("The absence was saved."))
        return redirect("absence", form.instance.pk)
    context = {
        "title": gettext("Enter an absence"),
        "intro": gettext("Illness, an outing, exams or a school’s own free day. No reason is stored."),
        "form": form,
        "back": reverse("today"),
    }
    return render(request, "visits/absence_add.html", context)


@for_planners
def free_days(request: Request) -> HttpResponse:
    form = FreeDaysForm(request)
    if accepted(form, lambda: tell(request, add_free_days(request.user, form.cleaned_data["school"].pk, form.days))):
        messages.success(request, gettext("The free days were saved."))
        return redirect("absences")
    context = {"title": gettext("A school’s free days"), "form": form, "back": reverse("absences")}
    return render(request, "form.html", context)


@for_planners
def edit(request: Request, absence_id: int) -> HttpResponse:
    absence, back = get_object_or_404(absences_for(request.user), pk=absence_id), reverse("absence", args=[absence_id])
    [line] = absence_lines([absence])
    form = AbsenceDatesForm(posted(request), instance=absence)
    if accepted(form, lambda: tell(request, change_absence(request.user, form.instance))):
        messages.success(request, gettext("The absence was saved."))
        return redirect(back)
    context = {
        "title": gettext("%(name)s is away") % {"name": line.who},
        "intro": gettext("If you shorten it, cover and catch-ups go for the visits that it no longer hits."),
        "form": form,
        "back": back,
        "remove_url": reverse("absence_remove", args=[absence_id]),
    }
    return render(request, "form.html", context)


def remove(request: Request, absence_id: int) -> HttpResponse:
    absence, may_plan = get_object_or_404(absences_for(request.user), pk=absence_id), request.user.may_plan
    [line] = absence_lines([absence])
    question = gettext("Remove the absence of %(name)s (%(period)s)? Its cover and catch-ups go with it.")
    return confirm(
        request,
        lambda: tell(request, remove_absence(request.user, absence)),
        gettext("The absence was removed."),
        reverse("absences" if may_plan else "report_absence"),
        title=gettext("Remove an absence"),
        question=question % {"name": line.who, "period": line.period},
        back=reverse("absence", args=[absence_id]) if may_plan else reverse("report_absence"),
    )


def report(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        raise Http404
    today = timezone.localdate()
    initial = {"first_day": next_school_day(today)}
    form = AbsenceDatesForm(posted(request), instance=Absence(assistant=assistant), initial=initial)
    if accepted(form, lambda: add_absence(request.user, form.instance)):
        if planners_to_tell(form.instance):
            messages.success(request, gettext("Your absence was saved, and a mail to the planner is on its way."))
        else:
            messages.success(request, gettext("Your absence was saved. The planner sees it when she opens TAARP."))
        return redirect(reverse("my_week", query={"date": form.instance.first_day.isoformat()}))
    context = {
        "title": gettext("Report an absence"),
        "intro": gettext("Give only the dates; no reason is stored. The planner arranges cover."),
        "form": form,
        "back": reverse("my_week"),
        "coming": absence_lines(list(assistant.absences.filter(last_day__gte=today))),
    }
    return render(request, "visits/report.html", context)


def back_early(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(Absence, pk=absence_id, assistant=request.user.assistant_id or 0)
    soonest = next_school_day(max(timezone.localdate(), absence.first_day) + date.resolution)
    form = BackForm(posted(request), initial={"day": min(soonest, absence.last_day)})
    if accepted(form, lambda: come_back(request.user, absence, **form.cleaned_data)):
        messages.success(request, gettext("Your absence was shortened, and your visits are yours again."))
        return redirect(reverse("my_week", query={"date": form.cleaned_data["day"].isoformat()}))
    context = {"title": gettext("Back early"), "intro": absence.period, "form": form}
    return render(request, "form.html", context | {"back": reverse("my_week")})


def tell(request: Request, changed: ChangedDays) -> None:
    """Name the assistants whose visits changed and whom the planner must tell herself."""
    if (missed := out_of_reach(request.user, changed)) and request.user.may_plan:
        names = ", ".join(assistant.name for assistant in missed)
        messages.warning(request, gettext("No mail reached %(names)s. Tell them yourself.") % {"names": names})


@for_planners
def absence_page(request: Request, absence_id: int) -> HttpResponse:
    absence, today = get_object_or_404(absences_for(request.user), pk=absence_id), timezone.localdate()
    form = ReplacementForm(posted(request), absence)
    if accepted(form, lambda: _hand_over(request, absence, today, **form.cleaned_data)):
        return redirect("absence", absence_id)
    lessons, [line] = lessons_hit_by(absence), absence_lines([absence])
    confirmed = confirmed_during(request.user, absence)
    may_register = set(registers_for(request.user).values_list("pk", flat=True)) if confirmed else set()
    days = list(dict.fromkeys(lesson[0].day for lesson in lessons))
    asked = date_or_404(request.GET["date"]) if "date" in request.GET else today
    page = next((at for at, day in enumerate(days) if day >= asked), 0) // _DAYS_SHOWN * _DAYS_SHOWN
    rows = list(_rows([lesson for lesson in lessons if lesson[0].day in days[page : page + _DAYS_SHOWN]]))
    shifts = [choice.shift.lesson for row in rows for choice in row["choices"] if choice.shift]
    named = [visit for lesson in (*lessons, *shifts) for visit in lesson]
    context = {
        "title": gettext("%(name)s is away") % {"name": line.who},
        "line": line,
        "names": Names(None, {visit.pupil_id or 0 for visit in named}, {visit.school_id for visit in named}),
        "rows": rows,
        "hit": len(lessons),
        "confirmed": [(day, id_, id_ in may_register) for day, id_ in sorted(confirmed)],
        "open": sum(map(is_open, lessons)),
        "has_open_ahead": any(is_open(lesson) and lesson[0].day >= today for lesson in lessons),
        "is_assistant": absence.assistant_id is not None,
        "form": form if absence.assistant_id and (len(days) > 1 or form.errors) else None,
        "earlier": days[page - 1] if page else None,
        "later": days[page + _DAYS_SHOWN] if days[page + _DAYS_SHOWN :] else None,
    }
    return render(request, "visits/absence.html", context)


def _rows(lessons: list[Lesson]) -> Iterator[dict[str, Any]]:
    """Each lesson with its best choices, or with the catch-up that was chosen."""
    stored = Visit.objects.filter(makes_up_for__in=[lesson[0] for lesson in lessons])
    catch_ups = {each.makes_up_for_id: each for each in stored.exclude(status=VisitStatus.CANCELLED)}
    finder = ChoiceFinder(lessons)
    for lesson in lessons:
        visit = lesson[0]
        choices = finder.stand_ins(lesson)[:_STAND_INS_SHOWN] if visit.needs_cover else []
        if visit.needs_cover and len(choices) < _STAND_INS_SHOWN:
            choices += [one for kind in finder.last_resorts(lesson) for one in kind[:_LAST_RESORTS_SHOWN]]
        choices += finder.catch_ups(lesson)[:_CATCH_UPS_SHOWN] if is_open(lesson) else []
        state = {"is_open": is_open(lesson), "has_begun": has_begun(visit), "catch_up": catch_ups.get(visit.pk)}
        yield {"lesson": lesson, "token": token_of(lesson), "choices": choices, **state}


@for_planners
@require_POST
def decide(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(absences_for(request.user), pk=absence_id)
    token, chosen = request.POST.get("visit", ""), request.POST.get("choice", "")
    try:
        day = date.fromisoformat(token.partition(" ")[0])
        when = None if chosen in ("cancel", "undo") else _offer_of(chosen)
    except ValueError:
        raise BadRequest from None
    if chosen == "undo":
        if lesson := next((each for each in lessons_hit_by(absence) if token_of(each) == token), None):
            _act(request, lambda: cover.undo(request.user, lesson[0]))
    else:
        _act(request, lambda: cover.decide(request.user, absence, token, when))
    return redirect(reverse("absence", args=[absence_id], query={"date": day.isoformat()}))


@for_planners
@require_POST
def take_best(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(absences_for(request.user), pk=absence_id)

    def act() -> ChangedDays:
        outcome = cover.cover_all(request.user, absence, timezone.localdate(), date.max, settle_rest=True)
        text = gettext("Given to a colleague: %(covered)s. Caught up later: %(caught_up)s. Cancelled: %(left)s.")
        messages.success(request, text % outcome._asdict())
        return outcome.changed

    _act(request, act)
    return redirect("absence", absence_id)


@for_planners
@require_POST
def add_catch_up(request: Request) -> HttpResponse:
    try:
        minutes, when = int(request.POST.get("minutes", "")), _offer_of(request.POST.get("choice", ""))
    except ValueError:
        raise BadRequest from None
    if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,4})?", support := request.POST.get("support", "")):
        raise BadRequest
    if _act(request, lambda: cover.plan_catch_up(request.user, support, minutes, when)):
        messages.success(request, gettext("The catch-up is planned. Let the school know."))
    return redirect("behind")


@for_planners
def remove_catch_up(request: Request, catch_up_id: int) -> HttpResponse:
    """Remove a catch-up, or cover that no longer holds."""
    arranged = visits_for(request.user).filter(kind__in=(VisitKind.CATCH_UP, VisitKind.COVER))
    visit = get_object_or_404(arranged, pk=catch_up_id)
    names = Names([visit.assistant_id], [visit.pupil_id or 0])
    who = {"pupil": names.pupil(visit.pupil_id or 0), "assistant": names.assistant(visit.assistant_id)}
    title, done = gettext("Remove a catch-up"), gettext("The catch-up was removed.")
    question = gettext("Remove the catch-up for %(pupil)s with %(assistant)s?")
    if not visit.is_catch_up:
        title, done = gettext("Remove cover"), gettext("The cover was removed.")
        question = gettext("Remove the cover for %(pupil)s by %(assistant)s?")
    return confirm(
        request,
        lambda: tell(request, cover.undo(request.user, visit)),
        done,
        reverse("today"),
        title=title,
        question=question % who,
        back=reverse("today"),
    )


def _act(request: Request, change: Callable[[], ChangedDays]) -> bool:
    """Whether the change was made. A refusal becomes a message."""
    if error := refusal_of(lambda: tell(request, change())):
        show_errors(request, error)
    return error is None


def _hand_over(request: Request, absence: Absence, today: date, replacement: Any, until: date) -> None:
    outcome = cover.cover_all(request.user, absence, today, until, replacement=replacement)
    messages.success(request, gettext("Given to a colleague: %(covered)s.") % outcome._asdict())
    if outcome.left:
        text = gettext("Still open: %(left)s. A stand-in must be qualified, have the hours and get there in time.")
        messages.warning(request, text % outcome._asdict())
    tell(request, outcome.changed)


def _offer_of(token: str) -> Booking:
    """Read a `Choice.token`. Raises ValueError."""
    found = re.fullmatch(r"([0-9]{1,18}) (\S+) ([0-9]{1,4})( extra)?(?: ([0-9]{1,18})@([0-9]{1,4}))?", token)
    if not (found and int(found[1]) and int(found[3]) < DAY_MINUTES):
        raise ValueError(token)
    shift = (int(found[5]), int(found[6])) if found[5] else None
    return Booking(int(found[1]), date.fromisoformat(found[2]), int(found[3]), bool(found[4]), shift)
