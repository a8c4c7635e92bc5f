"""The Django project, and one package for each way in."""

__version__ = "0.1.0"
