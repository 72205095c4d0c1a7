from django.urls import path

from planning.enquiries.views import change_requests, contact, planner

_ASK = "scenarios/<int:scenario_id>/ask-schools"

urlpatterns = [
    path("for-schools/", contact.overview, name="school_answer"),
    path("for-schools/link/<slug:token>/", contact.open_link, name="school_link"),
    path("for-schools/code/", contact.send_code, name="school_code"),
    path("for-schools/times/", contact.times, name="school_times"),
    path("for-schools/pupils/<int:pupil_id>/", contact.pupil, name="school_pupil"),
    path("manage/school-links/", planner.turn_on, name="enquiries_turn_on"),
    path(f"{_ASK}/", planner.enquiry_list, name="enquiries"),
    path(f"{_ASK}/send/", planner.ask_schools, name="enquiries_send"),
    path(f"{_ASK}/send/<int:school_id>/", planner.ask_schools, name="enquiry_send"),
    path("answers/<int:enquiry_id>/", planner.review, name="enquiry"),
    path("answers/<int:enquiry_id>/code/", planner.pass_on_code, name="enquiry_code"),
    path("answers/<int:enquiry_id>/revoke/", planner.revoke, name="enquiry_revoke"),
    path("week/ask/", change_requests.ask, name="ask_for_change"),
    path("change-requests/<int:request_id>/", change_requests.review, name="change_request"),
]
