from django.urls import path

from planning.views import plans, rosters

_PLAN = "plans/<int:plan_id>"

urlpatterns = [
    path(f"{_PLAN}/", plans.plan, name="plan"),
    path(f"{_PLAN}/bound/", plans.plan_bound, name="plan_bound"),
    path(f"{_PLAN}/rename/", plans.plan_rename, name="plan_rename"),
    path(f"{_PLAN}/remove/", plans.plan_remove, name="plan_remove"),
    path(f"{_PLAN}/rosters/", rosters.rosters, {"by": "assistant"}, name="rosters"),
    path(f"{_PLAN}/rosters/schools/", rosters.rosters, {"by": "school"}, name="school_rosters"),
    path(f"{_PLAN}/rosters/pupils/", rosters.rosters, {"by": "pupil"}, name="pupil_rosters"),
    path(f"{_PLAN}/rosters/<int:assistant_id>/", rosters.roster, name="roster"),
]
