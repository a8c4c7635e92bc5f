"""Takes the toolkit's own admin pages away: a client is edited on its app's page."""

from django.contrib import admin
from oauth2_provider import admin as toolkit

admin.site.unregister(
    [
        toolkit.application_model,
        toolkit.access_token_model,
        toolkit.refresh_token_model,
        toolkit.grant_model,
        toolkit.id_token_model,
    ]
)
