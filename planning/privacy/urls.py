from django.urls import path

from planning.privacy import views

urlpatterns = [
    path("manage/audit/", views.audit, name="audit"),
    path("manage/privacy/", views.people, {"kind": "pupils"}, name="privacy"),
    path("manage/privacy/assistants/", views.people, {"kind": "assistants"}, name="privacy_assistants"),
    path("manage/privacy/retention/", views.retention, name="retention"),
    path("manage/privacy/<str:kind>/<int:person_id>.xlsx", views.person_export, name="person_export"),
    path("manage/privacy/<str:kind>/<int:person_id>/erase/", views.person_erase, name="person_erase"),
]
