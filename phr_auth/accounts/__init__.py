"""Signing up, signing in and second factors."""
