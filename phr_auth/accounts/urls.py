from allauth.account import views
from django.urls import path
from django.views.generic import TemplateView

from phr_auth.accounts import login, passwords, signup
from phr_auth.accounts.second_factors import urls as second_factors

mail_sent = TemplateView.as_view(template_name="account/mail_sent.html")

pages = [
    path("login", login.login, name="account_login"),
    path("logout", views.logout, name="account_logout"),
    path("admin/login/", login.admin_login),
    path("signup", signup.ask_for_account, name="account_signup"),
    path("invitation", signup.invitation, name="account_invitation"),
    path("account/mail-sent", mail_sent, name="account_mail_sent"),
    path("account/password", passwords.change, name="account_change_password"),
    path("account/password/forgot", passwords.ask_for_reset, name="account_reset_password"),
    path("account/password/new", passwords.reset, name="account_new_password"),
    path("account/confirm", views.reauthenticate, name="account_reauthenticate"),
    *second_factors.pages,
]
