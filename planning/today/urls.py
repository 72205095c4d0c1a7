from django.urls import path

from planning.today import views

urlpatterns = [
    path("today/", views.today_page, name="today"),
    path("today/behind/", views.behind_page, name="behind"),
    path("today/holidays/", views.answer_passed_holidays, name="passed_holidays"),
    path("absences/", views.absence_list, name="absences"),
]
