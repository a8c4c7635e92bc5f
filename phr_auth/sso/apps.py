from django.apps import AppConfig


class SsoConfig(AppConfig):
    name = "phr_auth.sso"
    verbose_name = "Single sign-on"
