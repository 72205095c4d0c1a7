from django.urls import path

from planning.contacts import enquiry_views, letter_views, profile_views, school_views

_ASK = "scenarios/<int:scenario_id>/ask-schools"

urlpatterns = [
    path("search/", profile_views.search, name="search"),
    path("about/<slug:kind>/<int:subject_id>/", profile_views.profile, name="profile"),
    path("letters/<slug:kind>/", letter_views.letter_list, name="letters"),
    path("letters/<slug:kind>.pdf", letter_views.print_letters, name="letters_pdf"),
    path("letters/<slug:kind>/mail/", letter_views.send, name="letters_mail"),
    path("letters/<slug:kind>/told/", letter_views.tell, name="letters_told"),
    path("letters/<slug:kind>/<int:reader_id>/", letter_views.reader, name="letter"),
    path("letters/<slug:kind>/<int:reader_id>.pdf", letter_views.print_letters, name="letter_pdf"),
    path("for-schools/", school_views.overview, name="school_answer"),
    path("for-schools/link/<slug:token>/", school_views.open_link, name="school_link"),
    path("for-schools/code/", school_views.send_code, name="school_code"),
    path("for-schools/times/", school_views.times, name="school_times"),
    path("for-schools/pupils/<int:pupil_id>/", school_views.pupil, name="school_pupil"),
    path("manage/school-links/", enquiry_views.turn_on, name="enquiries_turn_on"),
    path(f"{_ASK}/", enquiry_views.enquiry_list, name="enquiries"),
    path(f"{_ASK}/send/", enquiry_views.ask_schools, name="enquiries_send"),
    path(f"{_ASK}/send/<int:school_id>/", enquiry_views.ask_schools, name="enquiry_send"),
    path("answers/<int:enquiry_id>/", enquiry_views.review, name="enquiry"),
    path("answers/<int:enquiry_id>/code/", enquiry_views.pass_on_code, name="enquiry_code"),
    path("answers/<int:enquiry_id>/revoke/", enquiry_views.revoke, name="enquiry_revoke"),
    path("week/ask/", enquiry_views.request_change, name="ask_for_change"),
    path("change-requests/<int:request_id>/", enquiry_views.review_request, name="change_request"),
]
