from django.urls import path

from planning.overview import views

_SCENARIO = "scenarios/<int:scenario_id>"

urlpatterns = [
    path("", views.home, name="home"),
    path(f"{_SCENARIO}/", views.scenario, name="scenario"),
]
