"""OAuth 1.0a, in Indivo's profile and in Dossia's."""
