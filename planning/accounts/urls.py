from django.urls import path

from planning.accounts.views import accounts, logins, my_account, second_factor, setup, sign_on

_ACCOUNT = "manage/accounts/<int:account_id>"

urlpatterns = [
    path("accounts/setup/<str:token>/", setup.first_admin, name="first_admin"),
    path("accounts/login/", logins.login_page, name="login"),
    path("accounts/logout/", logins.log_out, name="logout"),
    path("accounts/sign-on/", sign_on.start, name="sign_on"),
    path("accounts/sign-on/done/", sign_on.done, name="sign_on_done"),
    path("accounts/language/", logins.language, name="language"),
    path("accounts/password/", logins.password_forgotten, name="password_forgotten"),
    path("accounts/password/<slug:token>/", logins.password_set, name="password_set"),
    path("accounts/code/", second_factor.ask_code, name="second_factor"),
    path("accounts/me/", my_account.my_account, name="my_account"),
    path("accounts/me/teams/", my_account.my_teams, name="my_teams"),
    path("accounts/me/password/", my_account.password_change, name="password_change"),
    path("accounts/me/second-factor/", second_factor.add, name="second_factor_add"),
    path("accounts/me/second-factor/codes/", second_factor.renew_codes, name="recovery_codes"),
    path("accounts/me/second-factor/remove/", second_factor.remove, name="second_factor_remove"),
    path("manage/accounts/", accounts.accounts, name="accounts"),
    path("manage/accounts/new/", accounts.add, name="account_add"),
    path("manage/accounts/invite/", accounts.invite, name="accounts_invite"),
    path("manage/accounts/second-factor/", accounts.second_factor_roles, name="second_factor_roles"),
    path("manage/accounts/sign-on/", sign_on.roles, name="sign_on_roles"),
    path(f"{_ACCOUNT}/", accounts.edit, name="account_edit"),
    path(f"{_ACCOUNT}/remove/", accounts.remove, name="account_remove"),
    path(f"{_ACCOUNT}/sign-on/remove/", sign_on.disconnect_account, name="account_sign_on"),
    path(f"{_ACCOUNT}/link/", accounts.new_link, name="account_link"),
    path(f"{_ACCOUNT}/second-factor/remove/", accounts.reset_second_factor, name="account_second_factor"),
]
