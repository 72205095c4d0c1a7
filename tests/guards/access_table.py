"""Who may use each route. Its arguments name Ann, her pupil Pia and the published plan; see tests/routes.py."""

# "school" is the contact of Pia's school, who has opened its link and given the code.
CAST = ("stranger", "school", "ann", "bart", "planner", "admin")
_EVERYONE = CAST
_LOGGED_IN = ("ann", "bart", "planner", "admin")
_ASSISTANTS = ("ann", "bart")
_ANN_AND_PLANNERS = ("ann", "planner", "admin")
_ANN_AND_ADMIN = ("ann", "admin")
_PLANNERS = ("planner", "admin")
_ADMIN = ("admin",)
_NOBODY = ()

_GET, _POST, _BOTH = ("GET",), ("POST",), ("GET", "POST")

# Who, the methods that must work for them, and the routes.
_ROWS = [
    (_EVERYONE, _GET, "sign_on sign_on_done calendar_feed healthz"),
    (_EVERYONE, _POST, "language logout"),
    (_EVERYONE, _BOTH, "login password_forgotten password_set"),
    (_NOBODY, _BOTH, "first_admin"),
    (_LOGGED_IN, _GET, "home my_week my_statement main_roads"),
    (_LOGGED_IN, _BOTH, "my_account password_change"),
    (_LOGGED_IN, _BOTH, "second_factor second_factor_add second_factor_remove recovery_codes"),
    (_ASSISTANTS, _GET, "my_week_map my_week_pdf"),
    (_ASSISTANTS, _POST, "strike_day"),
    (_ASSISTANTS, _BOTH, "revoke_feed"),
    (_ANN_AND_PLANNERS, _GET, "plan_map_frame roster_pdf"),
    (_ANN_AND_ADMIN, _GET, "statement_file"),
    (_ASSISTANTS, _BOTH, "ask_for_change"),
    # Schools' links
    (_EVERYONE, _GET, "school_link"),
    (("school",), _BOTH, "school_answer school_times school_pupil"),
    (("school",), _POST, "school_code"),
    (_PLANNERS, _BOTH, "enquiries enquiries_send enquiry_send enquiry enquiry_revoke change_request"),
    (_PLANNERS, _POST, "enquiry_code"),
    (_ADMIN, _BOTH, "enquiries_turn_on"),
    (_PLANNERS, _BOTH, "my_teams"),
    # Data
    (_PLANNERS, _GET, "scenario qualifications"),
    (_PLANNERS, _POST, "year_switch"),
    (_PLANNERS, _BOTH, "timetable"),
    (_PLANNERS, _BOTH, "scenarios scenario_add scenario_edit scenario_remove scenario_copy next_year change_pupils"),
    (_PLANNERS, _BOTH, "assistants assistant_add assistant_edit assistant_remove"),
    (_PLANNERS, _BOTH, "pupils pupil_add pupil_edit pupil_remove waiting_list waiting_start"),
    (_PLANNERS, _BOTH, "contact_add contact_edit contact_remove"),
    (_PLANNERS, _GET, "meetings classes"),
    (_PLANNERS, _BOTH, "meeting_add meeting_edit meeting_remove class_add class_edit class_remove"),
    (_PLANNERS, _BOTH, "schools school_add school_edit school_remove campus_list campus_list_upload"),
    (_PLANNERS, _BOTH, "diplomas levels needs qualification_add qualification_edit qualification_remove"),
    # Import and export. An upload is its uploader's alone, here the admin's.
    (_PLANNERS, _GET, "import_template export_workbook export_plan_workbook"),
    (_PLANNERS, _BOTH, "import import_new import_complete"),
    (_ADMIN, _BOTH, "import_preview import_match"),
    (_ADMIN, _POST, "import_cancel"),
    # Places
    (_PLANNERS, _GET, "scenario_map scenario_distances plan_map positions"),
    (_PLANNERS, _POST, "roads_fetch positions_look_up"),
    (_PLANNERS, _BOTH, "position distances_remove"),
    # Runs and studies
    (_PLANNERS, _GET, "make_plan_pupils run run_progress questions study report_pdf report_workbook compare"),
    (_PLANNERS, _POST, "make_plan try_clock run_stop run_widen ask plan_keep"),
    (_PLANNERS, _BOTH, "split study_remove"),
    # Plans
    (_PLANNERS, _GET, "plan roster rosters_pdf board_offers history"),
    (_PLANNERS, _GET, "hand_plan rosters_sheet plan_bound"),
    (_PLANNERS, _POST, "board_find accept_rules drop_changes timetable_rosters timetable_map timetable_pdf"),
    (_PLANNERS, _BOTH, "plan_rename plan_remove rosters school_rosters pupil_rosters"),
    (_PLANNERS, _BOTH, "timetable improve repair place_new_pupil take_plan publish publication hand_week"),
    (_PLANNERS, _GET, "profile letters_pdf letter_pdf"),
    (_PLANNERS, _BOTH, "search letters letters_told letters_mail letter"),
    # The year
    (_ASSISTANTS, _BOTH, "report_absence"),
    (_ANN_AND_PLANNERS, _BOTH, "absence_remove"),
    (("ann",), _BOTH, "back_early"),
    (_ANN_AND_PLANNERS, _BOTH, "move_visit appointment_add appointment_edit appointment_remove"),
    (_PLANNERS, _POST, "move_settle"),
    (_PLANNERS, _BOTH, "free_days offices office_edit"),
    (_PLANNERS, _GET, "today absences"),
    (_PLANNERS, _POST, "absence_decide absence_best catch_up_add"),
    (_PLANNERS, _BOTH, "absence absence_add absence_edit catch_up_remove"),
    (_ANN_AND_PLANNERS, _BOTH, "register_day register_add"),
    (_ANN_AND_PLANNERS, _POST, "register_confirm"),
    (_PLANNERS, _GET, "hours hours_file subject_hours subject_hours_file claims claim_file"),
    (_PLANNERS, _BOTH, "claim"),
    (_ASSISTANTS, _POST, "claim_submit"),
    (_ASSISTANTS, _BOTH, "trip_add statement_legs"),
    (("ann",), _BOTH, "trip_remove"),
    (_PLANNERS, _POST, "passed_holidays"),
    (_PLANNERS, _GET, "behind"),
    # Managing
    (_ADMIN, _GET, "audit person_export school_calendar statements statements_sheet"),
    (_ADMIN, _GET, "backups"),
    (_ADMIN, _BOTH, "mail road_map"),
    (_ADMIN, _POST, "road_map_download"),
    (_PLANNERS, _POST, "mail_settle"),
    (_ADMIN, _BOTH, "sign_on_roles account_sign_on"),
    (_ADMIN, _POST, "account_link holidays_fill holidays_unfill"),
    (_ADMIN, _BOTH, "accounts accounts_invite second_factor_roles"),
    (_ADMIN, _BOTH, "account_add account_edit account_remove account_second_factor"),
    (_ADMIN, _GET, "teams"),
    (_ADMIN, _BOTH, "team_add team_edit team_remove"),
    (_ADMIN, _BOTH, "institute rate_add rate_edit rate_remove holiday_add holiday_edit holiday_remove geocoder"),
    (_ADMIN, _BOTH, "privacy privacy_assistants person_erase retention"),
]
TABLE = {route: (allowed, methods) for allowed, methods, routes in _ROWS for route in routes.split()}

# A planner who is limited to another team than Ann's and Pia's is served by these alone, and sees no such pupil there.
_OTHER_TEAM = """
    sign_on sign_on_done calendar_feed healthz language logout login password_forgotten password_set school_link
    home my_week my_statement my_account password_change second_factor second_factor_add second_factor_remove
    year_switch
    recovery_codes search scenarios scenario assistants assistant_add pupils pupil_add schools school_add
    meetings meeting_add classes class_add scenario_map scenario_distances positions plan_map plan_map_frame main_roads
    make_plan make_plan_pupils run run_progress run_widen plan plan_bound compare rosters school_rosters pupil_rosters
    rosters_pdf rosters_sheet timetable board_offers board_find improve repair take_plan history publish
    timetable_rosters timetable_map timetable_pdf accept_rules drop_changes
    publication letters letters_pdf letters_told letters_mail waiting_list absences absence_add catch_up_add
    free_days offices
    enquiries enquiries_send hours hours_file claims mail_settle today behind
"""
OTHER_TEAM = frozenset(_OTHER_TEAM.split())
