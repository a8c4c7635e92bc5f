"""The product's settings, with password hashing that costs next to nothing."""

from phr_auth.settings import *  # noqa: F403

PASSWORD_HASHERS = ["tests.harness.hashers.CheapArgon2"]
