from django.apps import AppConfig


class RegistryConfig(AppConfig):
    name = "apps_registry"
    verbose_name = "App registry"
