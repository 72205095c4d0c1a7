from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("scenarios/<int:scenario_id>/map/", unbuilt, name="scenario_map"),
    path("plans/<int:plan_id>/map/", unbuilt, name="plan_map"),
    path("plans/<int:plan_id>/map/frame/", unbuilt, name="plan_map_frame"),
    path("positions/", unbuilt, name="positions"),
    path("positions/<str:kind>/<int:place_id>/", unbuilt, name="position"),
    path("manage/geocoder/", unbuilt, name="geocoder"),
]
