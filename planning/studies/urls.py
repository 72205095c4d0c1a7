from django.urls import path

from planning.studies import comparison_views, overview_views, views

urlpatterns = [
    path("scenarios/<int:scenario_id>/", overview_views.scenario, name="scenario"),
    path("scenarios/<int:scenario_id>/questions/", views.questions, name="questions"),
    path("scenarios/<int:scenario_id>/questions/<slug:question>/", views.ask, name="ask"),
    path("scenarios/<int:scenario_id>/copy/", views.copy_scenario, name="scenario_copy"),
    path("scenarios/<int:scenario_id>/next-year/", views.copy_scenario, {"is_next_year": True}, name="next_year"),
    path("scenarios/<int:scenario_id>/pupils/change-many/", views.change_pupils, name="change_pupils"),
    path("studies/<int:run_id>/", views.study, name="study"),
    path("studies/<int:run_id>/remove/", views.remove_study, name="study_remove"),
    path("studies/<int:run_id>/report.pdf", views.report, {"ext": "pdf"}, name="report_pdf"),
    path("studies/<int:run_id>/report.xlsx", views.report, {"ext": "xlsx"}, name="report_workbook"),
    path("plans/<int:plan_id>/compare/", comparison_views.compare, name="compare"),
    path("plans/<int:plan_id>/compare/<int:other_id>/split/", comparison_views.split, name="split"),
    path("plans/<int:plan_id>/keep/", comparison_views.keep_plan, name="plan_keep"),
]
