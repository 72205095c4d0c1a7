from django.urls import path

from planning.scenarios.views import assistants, institute, pupils, qualifications, scenarios, schools, timetables

_SCENARIO = "scenarios/<int:scenario_id>"

urlpatterns = [
    path("scenarios/", scenarios.scenarios, name="scenarios"),
    path("scenarios/new/", scenarios.scenario_edit, name="scenario_add"),
    path(f"{_SCENARIO}/edit/", scenarios.scenario_edit, name="scenario_edit"),
    path(f"{_SCENARIO}/remove/", scenarios.scenario_remove, name="scenario_remove"),
    path(f"{_SCENARIO}/assistants/", assistants.assistants, name="assistants"),
    path(f"{_SCENARIO}/assistants/new/", assistants.assistant_edit, name="assistant_add"),
    path(f"{_SCENARIO}/assistants/<int:assistant_id>/", assistants.assistant_edit, name="assistant_edit"),
    path(f"{_SCENARIO}/assistants/<int:assistant_id>/remove/", assistants.assistant_remove, name="assistant_remove"),
    path(f"{_SCENARIO}/pupils/", pupils.pupils, name="pupils"),
    path(f"{_SCENARIO}/pupils/new/", pupils.pupil_edit, name="pupil_add"),
    path(f"{_SCENARIO}/pupils/<int:pupil_id>/", pupils.pupil_edit, name="pupil_edit"),
    path(f"{_SCENARIO}/pupils/<int:pupil_id>/remove/", pupils.pupil_remove, name="pupil_remove"),
    path(f"{_SCENARIO}/meetings/", timetables.meetings, name="meetings"),
    path(f"{_SCENARIO}/meetings/new/", timetables.meeting_edit, name="meeting_add"),
    path(f"{_SCENARIO}/meetings/<int:meeting_id>/", timetables.meeting_edit, name="meeting_edit"),
    path(f"{_SCENARIO}/meetings/<int:meeting_id>/remove/", timetables.meeting_remove, name="meeting_remove"),
    path(f"{_SCENARIO}/classes/", timetables.classes, name="classes"),
    path(f"{_SCENARIO}/classes/new/", timetables.class_edit, name="class_add"),
    path(f"{_SCENARIO}/classes/<int:class_id>/", timetables.class_edit, name="class_edit"),
    path(f"{_SCENARIO}/classes/<int:class_id>/remove/", timetables.class_remove, name="class_remove"),
    path("schools/", schools.schools, name="schools"),
    path("schools/new/", schools.school_edit, name="school_add"),
    path("schools/<int:school_id>/", schools.school_edit, name="school_edit"),
    path("schools/<int:school_id>/remove/", schools.school_remove, name="school_remove"),
    path("qualifications/", qualifications.qualifications, name="qualifications"),
    path("qualifications/diplomas/", qualifications.diplomas, name="diplomas"),
    path("qualifications/levels/", qualifications.terms, {"kind": "levels"}, name="levels"),
    path("qualifications/needs/", qualifications.terms, {"kind": "needs"}, name="needs"),
    path("qualifications/<str:kind>/new/", qualifications.qualification_edit, name="qualification_add"),
    path("qualifications/<str:kind>/<int:row_id>/", qualifications.qualification_edit, name="qualification_edit"),
    path(
        "qualifications/<str:kind>/<int:row_id>/remove/",
        qualifications.qualification_remove,
        name="qualification_remove",
    ),
    path("manage/settings/", institute.institute, name="institute"),
    path("manage/settings/rates/new/", institute.rate_edit, name="rate_add"),
    path("manage/settings/rates/<int:rate_id>/", institute.rate_edit, name="rate_edit"),
    path("manage/settings/rates/<int:rate_id>/remove/", institute.rate_remove, name="rate_remove"),
]
