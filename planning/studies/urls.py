from django.urls import path

from planning.studies.views import comparisons, copies, studies

urlpatterns = [
    path("scenarios/<int:scenario_id>/questions/", studies.questions, name="questions"),
    path("scenarios/<int:scenario_id>/questions/<slug:question>/", studies.ask, name="ask"),
    path("scenarios/<int:scenario_id>/copy/", copies.copy_scenario, name="scenario_copy"),
    path("scenarios/<int:scenario_id>/next-year/", copies.copy_scenario, {"is_next_year": True}, name="next_year"),
    path("scenarios/<int:scenario_id>/pupils/change-many/", copies.change_pupils, name="change_pupils"),
    path("studies/<int:run_id>/", studies.study, name="study"),
    path("studies/<int:run_id>/remove/", studies.remove_study, name="study_remove"),
    path("studies/<int:run_id>/report.pdf", studies.report, {"ext": "pdf"}, name="report_pdf"),
    path("studies/<int:run_id>/report.xlsx", studies.report, {"ext": "xlsx"}, name="report_workbook"),
    path("plans/<int:plan_id>/compare/", comparisons.compare, name="compare"),
    path("plans/<int:plan_id>/compare/<int:other_id>/split/", comparisons.split, name="split"),
    path("plans/<int:plan_id>/keep/", comparisons.keep_plan, name="plan_keep"),
]
