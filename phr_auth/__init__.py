"""The Django project, and one package for each way in."""
