from django.shortcuts import redirect
from django.urls import path

from planning.permissions import for_planners

urlpatterns = [
    path(
        "scenarios/<int:year_id>/timetable/",
        for_planners(lambda request, year_id: redirect("publications")),
        name="timetable",
    )
]
