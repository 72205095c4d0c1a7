from django.urls import path

from planning.privacy.views import audit, privacy, retention

urlpatterns = [
    path("manage/audit/", audit.audit, name="audit"),
    path("manage/privacy/", privacy.people, {"kind": "pupils"}, name="privacy"),
    path("manage/privacy/assistants/", privacy.people, {"kind": "assistants"}, name="privacy_assistants"),
    path("manage/privacy/retention/", retention.retention, name="retention"),
    path("manage/privacy/<str:kind>/<int:person_id>.xlsx", privacy.person_export, name="person_export"),
    path("manage/privacy/<str:kind>/<int:person_id>/erase/", privacy.person_erase, name="person_erase"),
]
