"""The WSGI application that `phr-auth serve` runs."""

import os

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "phr_auth.settings")
django.setup(set_prefix=False)

from phr_auth.ops.gateway import Gateway  # noqa: E402

application = Gateway()
