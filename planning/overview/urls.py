from django.urls import path

from planning.overview import today, views

_SCENARIO = "scenarios/<int:scenario_id>"

urlpatterns = [
    path("", views.home, name="home"),
    path("today/", today.today_page, name="today"),
    path("today/holidays/", today.answer_passed_holidays, name="passed_holidays"),
    path(f"{_SCENARIO}/", views.scenario, name="scenario"),
]
