from django.urls import path

from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("manage/audit/", unbuilt, name="audit"),
    path("manage/privacy/", unbuilt, name="privacy"),
]
