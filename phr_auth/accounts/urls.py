from allauth.account import views
from django.urls import path

from phr_auth.accounts.login import login

pages = [
    path("login", login, name="account_login"),
    path("logout", views.logout, name="account_logout"),
]
