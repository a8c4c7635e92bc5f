"""The views of the Indivo API. The route reference in the docs is made of their docstrings."""
