from django.urls import path

from planning.agenda.views import absences, calendar, cover, feeds, week

urlpatterns = [
    path("week/", week.my_week, name="my_week"),
    path("week/week.pdf", week.my_week_pdf, name="my_week_pdf"),
    path("week/calendar/revoke/", feeds.revoke, name="revoke_feed"),
    path("calendar/<slug:token>.ics", feeds.calendar_feed, name="calendar_feed"),
    path("week/absence/", absences.report, name="report_absence"),
    path("absences/", absences.absence_list, name="absences"),
    path("absences/add/", absences.add, name="absence_add"),
    path("absences/<int:absence_id>/", cover.absence_page, name="absence"),
    path("absences/<int:absence_id>/edit/", absences.edit, name="absence_edit"),
    path("absences/<int:absence_id>/remove/", absences.remove, name="absence_remove"),
    path("absences/<int:absence_id>/decide/", cover.decide, name="absence_decide"),
    path("absences/<int:absence_id>/best/", cover.take_best, name="absence_best"),
    path("catch-ups/add/", cover.add_catch_up, name="catch_up_add"),
    path("catch-ups/<int:catch_up_id>/remove/", cover.remove_catch_up, name="catch_up_remove"),
    path("manage/calendar/", calendar.school_calendar, name="school_calendar"),
    path("manage/calendar/fill/", calendar.fill, name="holidays_fill"),
    path("manage/calendar/unfill/", calendar.unfill, name="holidays_unfill"),
    path("manage/calendar/add/", calendar.edit, name="holiday_add"),
    path("manage/calendar/<int:holiday_id>/", calendar.edit, name="holiday_edit"),
    path("manage/calendar/<int:holiday_id>/remove/", calendar.remove, name="holiday_remove"),
]
