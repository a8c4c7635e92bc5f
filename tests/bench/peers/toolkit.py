"""Stock django-oauth-toolkit as a peer, in one file. Run it to create its tables and its client.

It is given every advantage: an unhashed secret, no middleware and lasting connections.
"""

import json
import os

import dj_database_url
from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.urls import include, path

config = json.loads(os.environ["PEER_CONFIG"])
settings.configure(
    ALLOWED_HOSTS=["127.0.0.1"],
    DATABASES={"default": dj_database_url.config(conn_max_age=None)},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"],
    OAUTH2_PROVIDER={"SCOPES": {config["scope"]: ""}, "ACCESS_TOKEN_EXPIRE_SECONDS": 300},
    ROOT_URLCONF=__name__,
    SECRET_KEY=config["secret"],
)
application = get_wsgi_application()
urlpatterns = [
    path("", include("oauth2_provider.urls")),
]

if __name__ == "__main__":
    from oauth2_provider.models import Application

    call_command("migrate", verbosity=0)
    Application.objects.create(
        client_id=config["client_id"],
        client_secret=config["secret"],
        hash_client_secret=False,
        client_type=Application.CLIENT_CONFIDENTIAL,
        authorization_grant_type=Application.GRANT_CLIENT_CREDENTIALS,
    )
