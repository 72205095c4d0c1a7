from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("plans/<int:plan_id>/", unbuilt, name="plan"),
    path("plans/<int:plan_id>/rosters/", unbuilt, name="rosters"),
    path("plans/<int:plan_id>/rosters/<int:assistant_id>/", unbuilt, name="roster"),
]
