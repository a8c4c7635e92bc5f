"""Accounts, passwords and sessions."""

AUTH_USER_MODEL = "records.Account"
AUTHENTICATION_BACKENDS = ["records.logins.PasswordBackend"]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.Argon2PasswordHasher"]

SESSION_ENGINE = "records.sessions"
SESSION_COOKIE_NAME = "phr_session"
SESSION_COOKIE_AGE = 2 * 60 * 60

LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "portal:home"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "username*", "password1*"]
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_RATE_LIMITS = False  # `records.logins` counts guesses in Postgres, for every way in.
