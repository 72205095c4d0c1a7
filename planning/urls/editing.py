from django.urls import path

from planning.views import board, hand_plans, placing, publishing, revising

urlpatterns = [
    path("plans/<int:plan_id>/edit/", board.board, name="board"),
    path("plans/<int:plan_id>/edit/offers/", board.offers, name="board_offers"),
    path("plans/<int:plan_id>/edit/improve/", revising.improve, name="improve"),
    path("plans/<int:plan_id>/edit/changes/", revising.plan_changes, name="plan_changes"),
    path("plans/<int:plan_id>/repair/", revising.repair, name="repair"),
    path("plans/<int:plan_id>/pupils/<int:pupil_id>/place/", placing.place_pupil, name="place_pupil"),
    path("plans/<int:plan_id>/publish/", publishing.publish, name="publish"),
    path("published/", publishing.publication_list, name="publications"),
    path("published/<int:version>/", publishing.publication, name="publication"),
    path("published/<int:version>/mail/", publishing.resend, name="publication_mail"),
    path("scenarios/<int:scenario_id>/hand-plan/", hand_plans.hand_plan, name="hand_plan"),
    path("scenarios/<int:scenario_id>/hand-plan/<int:assistant_id>/", hand_plans.hand_week, name="hand_week"),
]
