from django.urls import path

from planning.mail import views

urlpatterns = [
    path("manage/mail/", views.mail_page, name="mail"),
    path("mail/unsent/", views.settle, name="mail_settle"),
]
