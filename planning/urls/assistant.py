from django.urls import path

from planning.views import roster_pdfs
from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("week/", unbuilt, name="my_week"),
    path("statement/", unbuilt, name="my_statement"),
    path("plans/<int:plan_id>/rosters.pdf", roster_pdfs.all_rosters, name="rosters_pdf"),
    path("plans/<int:plan_id>/rosters/<int:assistant_id>.pdf", roster_pdfs.one_roster, name="roster_pdf"),
    path("plans/<int:plan_id>/times/", unbuilt, name="plan_times"),
    path("manage/calendar/", unbuilt, name="school_calendar"),
    path("manage/statements/", unbuilt, name="statements"),
]
