from django.urls import include, path

_TOPICS = (
    "mail",
    "accounts",
    "scenarios",
    "plans",
    "runs",
    "maps",
    "agenda",
    "timetable",
    "register",
    "claims",
    "letters",
    "directory",
    "enquiries",
    "imports",
    "studies",
    "overview",
    "privacy",
    "operation",
)

urlpatterns = [path("", include(f"planning.{topic}.urls")) for topic in _TOPICS]
