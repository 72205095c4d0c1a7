from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from planning.views.setup import first_admin
from planning.views.unbuilt import unbuilt

urlpatterns = [
    path("accounts/setup/<str:token>/", first_admin, name="first_admin"),
    path("accounts/login/", LoginView.as_view(template_name="accounts/login.html"), name="login"),
    path("accounts/logout/", LogoutView.as_view(), name="logout"),
    path("accounts/me/", unbuilt, name="my_account"),
    path("manage/accounts/", unbuilt, name="accounts"),
]
