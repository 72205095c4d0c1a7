"""The page on which a planner or the assistant moves a visit, and the planner's buttons on Today."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from planning.formats.clock import clock, minutes_of
from planning.formats.numbers import date_text
from planning.models import Assistant, User, Visit
from planning.permissions import Request, for_planners
from planning.scenarios.names import Names
from planning.timetable.onward import answer_request, move_onward
from planning.visits.absence_views import tell
from planning.visits.cover import Booking, group_of
from planning.visits.days import visits_for
from planning.visits.moves import BREAKS_A_RULE, MoveFinder, move_once, undo_move, why_it_stays
from planning.visits.register import registers_for
from planning.web.fields import DayField, TimeOfDayField, choose_from
from planning.web.responses import accepted, preview_holds, refusal_of, show_errors

_COLLEAGUES_SHOWN = 3


class MoveForm(forms.Form):
    spans = {"day": "half", "start": "half"}
    day = DayField(label=_("date"), years_back=0, years_ahead=1)
    start = TimeOfDayField(label=_("starts at"))
    assistant = forms.ModelChoiceField(Assistant.objects.none(), label=_("assistant"), empty_label=None)
    onward = forms.BooleanField(label=_("From now on"), required=False)
    anyway = forms.BooleanField(label=_("Move it anyway"), required=False)

    def __init__(self, data: Any, user: User, visit: Visit) -> None:
        initial = {"day": visit.day, "start": clock(visit.start), "assistant": visit.assistant_id}
        # A button of an offered time stands for the three fields.
        if data and "choice" in data:
            data = data.copy()
            data.update(dict(zip(("assistant", "day", "start"), data["choice"].split(" "), strict=False)))
        super().__init__(data, initial=initial)
        staff = Assistant.objects.filter(
            terms__scenario__starts_on__lte=visit.day, terms__scenario__ends_on__gte=visit.day
        )
        choose_from(self.fields["assistant"], registers_for(user).filter(pk__in=staff.values("pk")).order_by("name"))
        if not user.may_plan:
            self.fields["onward"].label = gettext("Ask the planner to keep this from now on")
            del self.fields["assistant"], self.fields["anyway"]


def move_page(request: Request, assistant_id: int, visit_id: int) -> HttpResponse:
    user, assistant = request.user, get_object_or_404(registers_for(request.user), pk=assistant_id)
    visit, is_own = get_object_or_404(assistant.visits, pk=visit_id), user.assistant_id == assistant_id
    is_as_shown = preview_holds(request, [f"{date_text(visit.day)}, {visit.span}, {assistant.name}"])
    form = MoveForm(request.POST if is_as_shown else None, user, visit)
    back = reverse("profile", args=["assistants", assistant_id])
    if is_own:
        back = reverse("my_week", query={"date": visit.day.isoformat()})
    may_overrule = False

    def move() -> None:
        nonlocal may_overrule
        try:
            _move(request, visit, **form.cleaned_data)
        except forms.ValidationError as error:
            may_overrule = error.error_list[0].code == BREAKS_A_RULE
            raise

    if accepted(form, move):
        day = form.cleaned_data["day"].isoformat()
        return redirect(reverse("my_week", query={"date": day}) if is_own else back)
    if not may_overrule:
        form.fields.pop("anyway", None)
    group = list(group_of(visit).filter(kind=visit.kind, is_decided=visit.is_decided))
    finder = None if (stays := why_it_stays(user, visit)) else MoveFinder(group)
    context = {
        "title": gettext("Move a visit"),
        "visit": visit,
        "lesson": group,
        "names": Names(None, [each.pupil_id or 0 for each in group], [visit.school_id]),
        "stays": stays,
        "times": [(each, clock(each.start)) for each in finder.own_times()] if finder else [],
        "form": form,
        "back": back,
    }
    if finder and user.may_plan:
        context["colleagues"] = [(each, clock(each.start)) for each in finder.colleagues()[:_COLLEAGUES_SHOWN]]
    return render(request, "timetable/move.html", context)


def _move(request: Request, visit: Visit, onward: bool, anyway: bool = False, **to: Any) -> None:
    offer = Booking(to["assistant"].pk if "assistant" in to else visit.assistant_id, to["day"], minutes_of(to["start"]))
    if onward and request.user.may_plan:
        move_onward(request.user, visit, offer, anyway=anyway)
        messages.success(request, gettext("The visit was moved from now on. Let the school know."))
        return
    changed = move_once(request.user, visit, offer, anyway=anyway, ask_onward=onward)
    messages.success(request, gettext("The visit was moved. Let the school know."))
    if onward:
        messages.success(request, gettext("The planner is asked about the weeks after it."))
    tell(request, changed)


@for_planners
@require_POST
def settle(request: Request, visit_id: int) -> HttpResponse:
    """Undo a move, or answer the request to keep it. A request that breaks a rule asks once more."""
    user, visit = request.user, get_object_or_404(visits_for(request.user), pk=visit_id)
    act = request.POST.get("act", "")
    acts: dict[str, tuple[Callable[[], object], str]] = {
        "undo": (lambda: tell(request, undo_move(user, visit)), gettext("The move was undone.")),
        "decline": (lambda: answer_request(user, visit, is_accepted=False), gettext("The request was turned down.")),
    }
    acts["accept"] = acts["anyway"] = (
        lambda: answer_request(user, visit, is_accepted=True, anyway=act == "anyway"),
        gettext("The visit was moved from now on. Let the school know."),
    )
    if act not in acts:
        raise BadRequest
    if (error := refusal_of(acts[act][0])) is None:
        messages.success(request, acts[act][1])
    elif error.error_list[0].code == BREAKS_A_RULE:
        return render(
            request, "timetable/move_anyway.html", {"title": gettext("Move a visit"), "lines": error.messages}
        )
    else:
        show_errors(request, error)
    return redirect("today")
