from django.urls import path

from planning.directory import views

urlpatterns = [
    path("search/", views.search, name="search"),
    path("about/<slug:kind>/<int:subject_id>/", views.profile, name="profile"),
]
