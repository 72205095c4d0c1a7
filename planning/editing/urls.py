from django.urls import path

from planning.editing.views import board, placing, revising, times

urlpatterns = [
    path("plans/<int:plan_id>/times/", times.plan_times, name="plan_times"),
    path("plans/<int:plan_id>/times/<int:assistant_id>/", times.roster_times, name="roster_times"),
    path("plans/<int:plan_id>/edit/", board.board, name="board"),
    path("plans/<int:plan_id>/edit/offers/", board.offers, name="board_offers"),
    path("plans/<int:plan_id>/edit/find/", board.find, name="board_find"),
    path("plans/<int:plan_id>/edit/improve/", revising.improve, name="improve"),
    path("plans/<int:plan_id>/edit/changes/", revising.plan_changes, name="plan_changes"),
    path("plans/<int:plan_id>/repair/", revising.repair, name="repair"),
    path("plans/<int:plan_id>/pupils/<int:pupil_id>/place/", placing.place_pupil, name="place_pupil"),
    path("scenarios/<int:scenario_id>/pupils/<int:pupil_id>/place/", placing.place_new_pupil, name="place_new_pupil"),
]
