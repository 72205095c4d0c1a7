from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("scenarios/<int:scenario_id>/questions/", unbuilt, name="questions"),
    path("scenarios/<int:scenario_id>/copy/", unbuilt, name="scenario_copy"),
    path("studies/<int:run_id>/", unbuilt, name="study"),
    path("plans/<int:plan_id>/compare/", unbuilt, name="compare"),
]
