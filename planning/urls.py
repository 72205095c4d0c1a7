from django.urls import include, path

_TOPICS = (
    "mail",
    "accounts",
    "scenarios",
    "plans",
    "runs",
    "maps",
    "editing",
    "publishing",
    "visits",
    "claims",
    "letters",
    "directory",
    "enquiries",
    "imports",
    "studies",
    "overview",
    "today",
    "privacy",
    "operation",
)

urlpatterns = [path("", include(f"planning.{topic}.urls")) for topic in _TOPICS]
