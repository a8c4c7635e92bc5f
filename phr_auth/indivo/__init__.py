"""The Indivo API."""
