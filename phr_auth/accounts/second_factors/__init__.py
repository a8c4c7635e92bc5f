"""Authenticator apps, passkeys and recovery codes: allauth's, under our limits and audit."""
