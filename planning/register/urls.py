from django.urls import path

from planning.register.views import days, hours

urlpatterns = [
    path("week/<int:assistant_id>/register/", days.day_page, name="register_day"),
    path("week/<int:assistant_id>/register/confirm/", days.confirm, name="register_confirm"),
    path("week/<int:assistant_id>/register/add/", days.visit_add, name="register_add"),
    path("register/", hours.hours_page, name="hours"),
    path("register/hours.<slug:ext>", hours.hours_file, name="hours_file"),
    path("register/hours/<slug:kind>/<int:subject_id>/", hours.hours_page, name="subject_hours"),
    path("register/hours/<slug:kind>/<int:subject_id>.<slug:ext>", hours.hours_file, name="subject_hours_file"),
]
