"""Keeps a limited planner to her own teams. A route that is not named here refuses her, and so does a new one."""

from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from planning.models import Absence, Assistant, Meeting, Pupil, PupilTerms, School, SchoolClass, User, Visit
from planning.permissions import View
from planning.scenarios.limits import TeamLimit, limit_of, request_limit

# A planner's own account, and her own week if she also teaches. There she sees whomever she visits.
_PERSONAL = """
    my_account password_change second_factor second_factor_add second_factor_remove recovery_codes
    my_week my_week_map my_week_pdf revoke_feed report_absence back_early ask_for_change
    my_statement statement_file statement_legs strike_day claim_submit trip_add trip_remove
"""
# These routes get pupils from `Names` or `listed_for`, and their services change nothing of another team.
_TEAM_AWARE = """
    home year_switch timetable today behind mail_settle search profile scenarios scenario
    assistants assistant_add assistant_edit assistant_remove pupils pupil_add pupil_edit pupil_remove
    waiting_list waiting_start schools school_add school_edit school_remove contact_add contact_edit contact_remove
    meetings meeting_add meeting_edit meeting_remove classes class_add class_edit class_remove
    scenario_map scenario_distances positions position plan_map plan_map_frame main_roads
    make_plan make_plan_pupils run run_progress run_stop run_widen
    plan plan_bound compare rosters school_rosters pupil_rosters roster roster_pdf rosters_pdf rosters_sheet
    timetable timetable_rosters timetable_map timetable_pdf board_offers board_find improve repair place_new_pupil
    accept_rules drop_changes take_plan history
    publish publication letters letters_pdf letters_told letters_mail letter letter_pdf
    absences absence absence_add absence_edit absence_remove absence_decide absence_best catch_up_add catch_up_remove
    enquiries enquiries_send enquiry_send enquiry enquiry_code enquiry_revoke change_request
    hours hours_file subject_hours subject_hours_file claims claim claim_file
    move_settle free_days offices office_edit
"""
_REGISTER = (
    *("register_day", "register_confirm", "register_add"),
    *("move_visit", "appointment_add", "appointment_edit", "appointment_remove"),
)
_PERSONAL_ROUTES = frozenset(_PERSONAL.split())
OPEN_ROUTES = _PERSONAL_ROUTES | {*_TEAM_AWARE.split(), *_REGISTER}
_ARGUMENTS = {
    "assistant_id": Assistant,
    "pupil_id": Pupil,
    "school_id": School,
    "meeting_id": Meeting,
    "class_id": SchoolClass,
    "absence_id": Absence,
    "catch_up_id": Visit,
}


class TeamLimitMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        token = request_limit.set(None)
        try:
            return self._get_response(request)
        finally:
            request_limit.reset(token)

    def process_view(
        self, request: HttpRequest, view: View, _args: Any, arguments: dict[str, Any]
    ) -> HttpResponseBase | None:
        if not (getattr(view, "login_required", True) and isinstance(request.user, User)):
            return None
        route = request.resolver_match and request.resolver_match.url_name
        is_own_register = route in _REGISTER and arguments["assistant_id"] == request.user.assistant_id
        if route in _PERSONAL_ROUTES or is_own_register or (limit := limit_of(request.user)) is None:
            return None
        request_limit.set(limit)
        if route in OPEN_ROUTES and _names_only_own_rows(limit, arguments):
            return None
        return render(request, "scenarios/limited.html", {"is_of_other_team": route in OPEN_ROUTES}, status=403)


def _names_only_own_rows(limit: TeamLimit, arguments: dict[str, Any]) -> bool:
    """Whether every row that the address names is of the planner's teams."""
    named: list[tuple[Any, int]] = [(model, arguments[name]) for name, model in _ARGUMENTS.items() if name in arguments]
    if "place_id" in arguments:
        named.append((Assistant if arguments["kind"] == Assistant.kind else School, arguments["place_id"]))
    if not all(id_ in limit.ids(model) for model, id_ in named):
        return False
    if "pupil_id" in arguments and "scenario_id" in arguments:
        terms = PupilTerms.objects.filter(pupil=arguments["pupil_id"], scenario=arguments["scenario_id"])
        return limit.ids(PupilTerms).issuperset(terms.values_list("pk", flat=True))
    return True
