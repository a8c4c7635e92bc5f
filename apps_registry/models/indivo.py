from django.db import models

from apps_registry import addresses
from apps_registry.models.apps import App


class IndivoManifest(models.Model):
    """The fields of an app's Indivo manifest that we only hand on to chrome apps."""

    app = models.OneToOneField(App, models.CASCADE, related_name="indivo_manifest")
    icon = models.CharField(max_length=2000, blank=True, validators=[addresses.validate_link])
    requires = models.JSONField(default=dict, blank=True)
    indivo_version = models.CharField(max_length=50, blank=True)
    smart_version = models.CharField(max_length=50, blank=True)

    class Meta:
        verbose_name = "Indivo manifest"
        default_permissions = ()

    def __str__(self) -> str:
        return self.app_id
