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
    "visits",
    "claims",
    "contacts",
    "imports",
    "studies",
    "overview",
    "today",
    "privacy",
    "operation",
)

urlpatterns = [path("", include(f"planning.{topic}.urls")) for topic in _TOPICS]
urlpatterns.append(path("", include("planning.timetable_stand_in")))
