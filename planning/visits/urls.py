from django.urls import path

from planning.visits import absence_views, appointments, holidays, hours_views, register_views, week_views

_APPOINTMENTS = "week/<int:assistant_id>/appointments"

urlpatterns = [
    path("week/", week_views.my_week, name="my_week"),
    path("week/week.pdf", week_views.my_week_pdf, name="my_week_pdf"),
    path("week/calendar/revoke/", week_views.revoke, name="revoke_feed"),
    path("calendar/<slug:token>.ics", week_views.calendar_feed, name="calendar_feed"),
    path("week/absence/", absence_views.report, name="report_absence"),
    path("week/absence/<int:absence_id>/back/", absence_views.back_early, name="back_early"),
    path(f"{_APPOINTMENTS}/", appointments.edit, name="appointment_add"),
    path(f"{_APPOINTMENTS}/<int:appointment_id>/", appointments.edit, name="appointment_edit"),
    path(f"{_APPOINTMENTS}/<int:appointment_id>/remove/", appointments.remove, name="appointment_remove"),
    path("places/", appointments.offices, name="offices"),
    path("places/<int:school_id>/", appointments.offices, name="office_edit"),
    path("absences/free-days/", absence_views.free_days, name="free_days"),
    path("absences/add/", absence_views.add, name="absence_add"),
    path("absences/<int:absence_id>/", absence_views.absence_page, name="absence"),
    path("absences/<int:absence_id>/edit/", absence_views.edit, name="absence_edit"),
    path("absences/<int:absence_id>/remove/", absence_views.remove, name="absence_remove"),
    path("absences/<int:absence_id>/decide/", absence_views.decide, name="absence_decide"),
    path("absences/<int:absence_id>/best/", absence_views.take_best, name="absence_best"),
    path("catch-ups/add/", absence_views.add_catch_up, name="catch_up_add"),
    path("catch-ups/<int:catch_up_id>/remove/", absence_views.remove_catch_up, name="catch_up_remove"),
    path("manage/calendar/", holidays.school_calendar, name="school_calendar"),
    path("manage/calendar/fill/", holidays.fill, name="holidays_fill"),
    path("manage/calendar/unfill/", holidays.unfill, name="holidays_unfill"),
    path("manage/calendar/add/", holidays.edit, name="holiday_add"),
    path("manage/calendar/<int:holiday_id>/", holidays.edit, name="holiday_edit"),
    path("manage/calendar/<int:holiday_id>/remove/", holidays.remove, name="holiday_remove"),
    path("week/<int:assistant_id>/register/", register_views.day_page, name="register_day"),
    path("week/<int:assistant_id>/register/confirm/", register_views.confirm, name="register_confirm"),
    path("week/<int:assistant_id>/register/add/", register_views.visit_add, name="register_add"),
    path("register/", hours_views.hours_page, name="hours"),
    path("register/hours.<slug:ext>", hours_views.hours_file, name="hours_file"),
    path("register/hours/<slug:kind>/<int:subject_id>/", hours_views.hours_page, name="subject_hours"),
    path("register/hours/<slug:kind>/<int:subject_id>.<slug:ext>", hours_views.hours_file, name="subject_hours_file"),
]
