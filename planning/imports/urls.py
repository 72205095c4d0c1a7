from django.urls import path

from planning.imports import views

urlpatterns = [
    path("import/", views.upload, name="import_new"),
    path("import/template.xlsx", views.template, name="import_template"),
    path("import/<int:upload_id>/", views.preview, name="import_preview"),
    path("import/<int:upload_id>/match/", views.match, name="import_match"),
    path("import/<int:upload_id>/cancel/", views.cancel, name="import_cancel"),
    path("scenarios/<int:scenario_id>/import/", views.upload, name="import"),
    path("scenarios/<int:scenario_id>/import/complete/", views.to_complete, name="import_complete"),
    path("scenarios/<int:scenario_id>/export.xlsx", views.workbook, name="export_workbook"),
    path("plans/<int:plan_id>/export.xlsx", views.plan_workbook, name="export_plan_workbook"),
    path("schools/campus-list/", views.campus_list, name="campus_list"),
    path("schools/campus-list/load/", views.upload_campus_list, name="campus_list_upload"),
]
