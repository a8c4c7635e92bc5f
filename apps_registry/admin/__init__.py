from apps_registry.admin import apps, consents

__all__ = ["apps", "consents"]
