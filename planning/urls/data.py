from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("", unbuilt, name="home"),
    path("scenarios/", unbuilt, name="scenarios"),
    path("scenarios/<int:scenario_id>/", unbuilt, name="scenario"),
    path("scenarios/<int:scenario_id>/assistants/", unbuilt, name="assistants"),
    path("scenarios/<int:scenario_id>/assistants/<int:assistant_id>/", unbuilt, name="assistant_edit"),
    path("scenarios/<int:scenario_id>/pupils/", unbuilt, name="pupils"),
    path("scenarios/<int:scenario_id>/pupils/<int:pupil_id>/", unbuilt, name="pupil_edit"),
    path("schools/", unbuilt, name="schools"),
    path("schools/<int:school_id>/", unbuilt, name="school_edit"),
    path("qualifications/", unbuilt, name="qualifications"),
    path("manage/settings/", unbuilt, name="institute"),
]
