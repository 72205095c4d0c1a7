from django.urls import path

from planning.maps.views import distances, geocoder, map_files, maps, positions, week

urlpatterns = [
    path("scenarios/<int:scenario_id>/map/", maps.scenario_map, name="scenario_map"),
    path("scenarios/<int:scenario_id>/map/distances/", distances.scenario_distances, name="scenario_distances"),
    path("scenarios/<int:scenario_id>/map/distances/fetch/", distances.fetch_roads, name="roads_fetch"),
    path("scenarios/<int:scenario_id>/map/distances/remove/", distances.remove_imported, name="distances_remove"),
    path("plans/<int:plan_id>/map/", maps.plan_map, name="plan_map"),
    path("plans/<int:plan_id>/map/frame/", maps.plan_map_frame, name="plan_map_frame"),
    path("week/map/", week.my_week_map, name="my_week_map"),
    path("positions/", positions.positions, name="positions"),
    path("positions/look-up/", geocoder.look_up_addresses, name="positions_look_up"),
    path("positions/<str:kind>/<int:place_id>/", positions.position, name="position"),
    path("manage/geocoder/", geocoder.geocoder, name="geocoder"),
    path("manage/map/", map_files.road_map, name="road_map"),
    path("manage/map/download/", map_files.download_map, name="road_map_download"),
    path("map/roads/", map_files.main_roads, name="main_roads"),
]
