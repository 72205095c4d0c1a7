from django.urls import path

from planning.operation import views

urlpatterns = [
    path("healthz", views.healthz, name="healthz"),
    path("manage/backups/", views.backups, name="backups"),
]
