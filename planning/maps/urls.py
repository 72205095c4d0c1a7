from django.urls import path

from planning.maps import views

urlpatterns = [
    path("scenarios/<int:scenario_id>/map/", views.scenario_map, name="scenario_map"),
    path("scenarios/<int:scenario_id>/map/distances/", views.scenario_distances, name="scenario_distances"),
    path("scenarios/<int:scenario_id>/map/distances/fetch/", views.fetch_roads, name="roads_fetch"),
    path("scenarios/<int:scenario_id>/map/distances/remove/", views.remove_imported, name="distances_remove"),
    path("plans/<int:plan_id>/map/", views.plan_map, name="plan_map"),
    path("plans/<int:plan_id>/map/frame/", views.plan_map_frame, name="plan_map_frame"),
    path("week/map/", views.my_week_map, name="my_week_map"),
    path("positions/", views.positions, name="positions"),
    path("positions/look-up/", views.look_up_addresses, name="positions_look_up"),
    path("positions/<str:kind>/<int:place_id>/", views.position, name="position"),
    path("manage/geocoder/", views.geocoder, name="geocoder"),
    path("manage/map/", views.road_map, name="road_map"),
    path("manage/map/download/", views.download_map, name="road_map_download"),
    path("map/roads/", views.main_roads, name="main_roads"),
]
