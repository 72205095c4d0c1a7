from django.urls import path

from planning.plans import views

_PLAN = "plans/<int:plan_id>"

urlpatterns = [
    path("plans/<int:plan_id>/rosters.pdf", views.all_rosters, name="rosters_pdf"),
    path("plans/<int:plan_id>/rosters.xlsx", views.rosters_sheet, name="rosters_sheet"),
    path("plans/<int:plan_id>/rosters/<int:assistant_id>.pdf", views.one_roster, name="roster_pdf"),
    path("scenarios/<int:scenario_id>/hand-plan/", views.hand_plan, name="hand_plan"),
    path("scenarios/<int:scenario_id>/hand-plan/<int:assistant_id>/", views.hand_week, name="hand_week"),
    path(f"{_PLAN}/", views.plan, name="plan"),
    path(f"{_PLAN}/bound/", views.plan_bound, name="plan_bound"),
    path(f"{_PLAN}/rename/", views.plan_rename, name="plan_rename"),
    path(f"{_PLAN}/remove/", views.plan_remove, name="plan_remove"),
    path(f"{_PLAN}/rosters/", views.rosters, {"by": "assistant"}, name="rosters"),
    path(f"{_PLAN}/rosters/schools/", views.rosters, {"by": "school"}, name="school_rosters"),
    path(f"{_PLAN}/rosters/pupils/", views.rosters, {"by": "pupil"}, name="pupil_rosters"),
    path(f"{_PLAN}/rosters/<int:assistant_id>/", views.roster, name="roster"),
]
