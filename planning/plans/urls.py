from django.urls import path

from planning.plans.views import hand_plans, plans, roster_pdfs, rosters

_PLAN = "plans/<int:plan_id>"

urlpatterns = [
    path("plans/<int:plan_id>/rosters.pdf", roster_pdfs.all_rosters, name="rosters_pdf"),
    path("plans/<int:plan_id>/rosters.xlsx", roster_pdfs.rosters_sheet, name="rosters_sheet"),
    path("plans/<int:plan_id>/rosters/<int:assistant_id>.pdf", roster_pdfs.one_roster, name="roster_pdf"),
    path("scenarios/<int:scenario_id>/hand-plan/", hand_plans.hand_plan, name="hand_plan"),
    path("scenarios/<int:scenario_id>/hand-plan/<int:assistant_id>/", hand_plans.hand_week, name="hand_week"),
    path(f"{_PLAN}/", plans.plan, name="plan"),
    path(f"{_PLAN}/bound/", plans.plan_bound, name="plan_bound"),
    path(f"{_PLAN}/rename/", plans.plan_rename, name="plan_rename"),
    path(f"{_PLAN}/remove/", plans.plan_remove, name="plan_remove"),
    path(f"{_PLAN}/rosters/", rosters.rosters, {"by": "assistant"}, name="rosters"),
    path(f"{_PLAN}/rosters/schools/", rosters.rosters, {"by": "school"}, name="school_rosters"),
    path(f"{_PLAN}/rosters/pupils/", rosters.rosters, {"by": "pupil"}, name="pupil_rosters"),
    path(f"{_PLAN}/rosters/<int:assistant_id>/", rosters.roster, name="roster"),
]
