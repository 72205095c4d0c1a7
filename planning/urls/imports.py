from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("import/", unbuilt, name="import_new"),
    path("scenarios/<int:scenario_id>/import/", unbuilt, name="import"),
    path("scenarios/<int:scenario_id>/export.xlsx", unbuilt, name="export_workbook"),
    path("import/template.xlsx", unbuilt, name="import_template"),
    path("schools/campus-list/", unbuilt, name="campus_list"),
]
