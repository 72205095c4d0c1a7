from django.urls import path

from planning.imports.views import campuses, exports, imports

urlpatterns = [
    path("import/", imports.upload, name="import_new"),
    path("import/template.xlsx", exports.template, name="import_template"),
    path("import/<int:upload_id>/", imports.preview, name="import_preview"),
    path("import/<int:upload_id>/match/", imports.match, name="import_match"),
    path("import/<int:upload_id>/cancel/", imports.cancel, name="import_cancel"),
    path("scenarios/<int:scenario_id>/import/", imports.upload, name="import"),
    path("scenarios/<int:scenario_id>/import/complete/", imports.to_complete, name="import_complete"),
    path("scenarios/<int:scenario_id>/export.xlsx", exports.workbook, name="export_workbook"),
    path("plans/<int:plan_id>/export.xlsx", exports.plan_workbook, name="export_plan_workbook"),
    path("schools/campus-list/", campuses.campus_list, name="campus_list"),
    path("schools/campus-list/load/", campuses.upload_campus_list, name="campus_list_upload"),
]
