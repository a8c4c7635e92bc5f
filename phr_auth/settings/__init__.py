"""Django's settings, one module for each concern."""

from phr_auth.settings.accounts import *  # noqa: F403
from phr_auth.settings.base import *  # noqa: F403
from phr_auth.settings.deployment import *  # noqa: F403
from phr_auth.settings.nuts import *  # noqa: F403
from phr_auth.settings.oauth2 import *  # noqa: F403
from phr_auth.settings.operations import *  # noqa: F403
