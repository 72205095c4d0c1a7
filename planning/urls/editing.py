from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("plans/<int:plan_id>/edit/", unbuilt, name="board"),
    path("plans/<int:plan_id>/repair/", unbuilt, name="repair"),
    path("plans/<int:plan_id>/pupils/<int:pupil_id>/place/", unbuilt, name="place_pupil"),
    path("plans/<int:plan_id>/publish/", unbuilt, name="publish"),
    path("published/", unbuilt, name="publications"),
    path("scenarios/<int:scenario_id>/hand-plan/", unbuilt, name="hand_plan"),
]
