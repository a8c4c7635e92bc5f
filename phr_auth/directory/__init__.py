"""The app directory and developers' self-service."""
