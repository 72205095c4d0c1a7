from django.urls import path

from planning.views import health, runs

urlpatterns = [
    path("healthz", health.healthz, name="healthz"),
    path("scenarios/<int:scenario_id>/make-plan/", runs.make_plan, name="make_plan"),
    path("scenarios/<int:scenario_id>/make-plan/pupils/", runs.pupils_to_keep, name="make_plan_pupils"),
    path("runs/<int:run_id>/", runs.show_run, name="run"),
    path("runs/<int:run_id>/progress/", runs.progress, name="run_progress"),
    path("runs/<int:run_id>/stop/", runs.stop, name="run_stop"),
    path("runs/<int:run_id>/widen/", runs.widen, name="run_widen"),
]
