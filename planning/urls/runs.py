from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("healthz", unbuilt, name="healthz"),
    path("scenarios/<int:scenario_id>/make-plan/", unbuilt, name="make_plan"),
    path("runs/<int:run_id>/", unbuilt, name="run"),
    path("runs/<int:run_id>/stop/", unbuilt, name="run_stop"),
]
