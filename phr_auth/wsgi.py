"""The WSGI application. `phr-auth serve` runs it; another WSGI server needs `DATABASE_URL`."""

import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "phr_auth.settings")

application = get_wsgi_application()
