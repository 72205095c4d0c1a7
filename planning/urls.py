from django.urls import include, path

_TOPICS = (
    "mail",
    "accounts",
    "people",
    "plans",
    "runs",
    "maps",
    "timetable",
    "visits",
    "claims",
    "contacts",
    "imports",
    "studies",
    "today",
    "privacy",
    "operation",
)

urlpatterns = [path("", include(f"planning.{topic}.urls")) for topic in _TOPICS]
