from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("week/", unbuilt, name="my_week"),
    path("statement/", unbuilt, name="my_statement"),
    path("plans/<int:plan_id>/rosters.pdf", unbuilt, name="rosters_pdf"),
    path("plans/<int:plan_id>/rosters/<int:assistant_id>.pdf", unbuilt, name="roster_pdf"),
    path("plans/<int:plan_id>/times/", unbuilt, name="plan_times"),
    path("manage/calendar/", unbuilt, name="school_calendar"),
    path("manage/statements/", unbuilt, name="statements"),
]
