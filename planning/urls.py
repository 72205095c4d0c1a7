from django.urls import include, path

_TOPICS = (
    "mail",
    "accounts",
    "people",
    "plans",
    "runs",
    "maps",
    "editing",
    "publishing",
    "agenda",
    "register",
    "claims",
    "contacts",
    "imports",
    "studies",
    "overview",
    "privacy",
    "operation",
)

urlpatterns = [path("", include(f"planning.{topic}.urls")) for topic in _TOPICS]
urlpatterns.append(path("", include("planning.timetable_stand_in")))
