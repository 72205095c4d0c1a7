from django.urls import path

from planning.runs import views

urlpatterns = [
    path("scenarios/<int:scenario_id>/make-plan/", views.make_plan, name="make_plan"),
    path("scenarios/<int:scenario_id>/make-plan/pupils/", views.pupils_to_keep, name="make_plan_pupils"),
    path("scenarios/<int:scenario_id>/try-clock/", views.try_clock, name="try_clock"),
    path("runs/<int:run_id>/", views.show_run, name="run"),
    path("runs/<int:run_id>/progress/", views.progress, name="run_progress"),
    path("runs/<int:run_id>/stop/", views.stop, name="run_stop"),
    path("runs/<int:run_id>/widen/", views.widen, name="run_widen"),
]
