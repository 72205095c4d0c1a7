from django.urls import path

from planning.timetable import board_views, move_views, repair_views, views

_YEAR = "scenarios/<int:year_id>/timetable"

urlpatterns = [
    path(f"{_YEAR}/", board_views.timetable, name="timetable"),
    path(f"{_YEAR}/offers/", board_views.offers, name="board_offers"),
    path(f"{_YEAR}/find/", board_views.find, name="board_find"),
    path(f"{_YEAR}/rosters/", views.as_plan, {"page": "rosters"}, name="timetable_rosters"),
    path(f"{_YEAR}/map/", views.as_plan, {"page": "plan_map"}, name="timetable_map"),
    path(f"{_YEAR}/pdf/", views.as_plan, {"page": "rosters_pdf"}, name="timetable_pdf"),
    path(f"{_YEAR}/improve/", views.improve, name="improve"),
    path(f"{_YEAR}/repair/", repair_views.repair, name="repair"),
    path(f"{_YEAR}/accept/", views.accept, name="accept_rules"),
    path(f"{_YEAR}/drop/", views.drop, name="drop_changes"),
    path(f"{_YEAR}/publish/", views.publish, name="publish"),
    path(f"{_YEAR}/history/", views.history, name="history"),
    path("scenarios/<int:scenario_id>/pupils/<int:pupil_id>/place/", views.place, name="place_new_pupil"),
    path("plans/<int:plan_id>/publish/", views.take, name="take_plan"),
    path("week/<int:assistant_id>/move/<int:visit_id>/", move_views.move_page, name="move_visit"),
    path("moves/<int:visit_id>/", move_views.settle, name="move_settle"),
    path("published/<int:version>/", views.publication, name="publication"),
]
