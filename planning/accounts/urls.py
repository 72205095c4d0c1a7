from django.urls import path

from planning.accounts import login_views, sign_on, views

_ACCOUNT = "manage/accounts/<int:account_id>"

urlpatterns = [
    path("accounts/setup/<str:token>/", login_views.first_admin, name="first_admin"),
    path("accounts/login/", login_views.login_page, name="login"),
    path("accounts/logout/", login_views.log_out, name="logout"),
    path("accounts/sign-on/", sign_on.start, name="sign_on"),
    path("accounts/sign-on/done/", sign_on.done, name="sign_on_done"),
    path("accounts/language/", login_views.language, name="language"),
    path("accounts/password/", login_views.password_forgotten, name="password_forgotten"),
    path("accounts/password/<slug:token>/", login_views.password_set, name="password_set"),
    path("accounts/code/", views.ask_code, name="second_factor"),
    path("accounts/me/", views.my_account, name="my_account"),
    path("accounts/me/teams/", views.my_teams, name="my_teams"),
    path("accounts/me/password/", views.password_change, name="password_change"),
    path("accounts/me/second-factor/", views.add_second_factor, name="second_factor_add"),
    path("accounts/me/second-factor/codes/", views.renew_codes, name="recovery_codes"),
    path("accounts/me/second-factor/remove/", views.remove_own_second_factor, name="second_factor_remove"),
    path("manage/accounts/", views.accounts, name="accounts"),
    path("manage/accounts/new/", views.add, name="account_add"),
    path("manage/accounts/invite/", views.invite, name="accounts_invite"),
    path("manage/accounts/second-factor/", views.second_factor_roles, name="second_factor_roles"),
    path("manage/accounts/sign-on/", views.sign_on_roles, name="sign_on_roles"),
    path(f"{_ACCOUNT}/", views.edit, name="account_edit"),
    path(f"{_ACCOUNT}/remove/", views.remove, name="account_remove"),
    path(f"{_ACCOUNT}/sign-on/remove/", views.disconnect_account, name="account_sign_on"),
    path(f"{_ACCOUNT}/link/", views.new_link, name="account_link"),
    path(f"{_ACCOUNT}/second-factor/remove/", views.reset_second_factor, name="account_second_factor"),
]
